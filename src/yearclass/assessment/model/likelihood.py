"""How far each series may stray from what it should show."""

import math
from typing import NamedTuple, cast

import numpy as np

from yearclass.arrays import ZERO, Array, log_sd, namespace, special
from yearclass.assessment.model.dynamics import cell
from yearclass.assessment.model.structure import Parameters, Series, SeriesShape, Structure
from yearclass.inference.densities import log_rising, stationary_ar1, student

_LARGEST_LOG_ODDS = 500.0  # Keeps their exponential finite, at half the cost of `logaddexp`.


class Spread(NamedTuple):
    """A lognormal series' errors: their scale in each cell, and their correlation between ages."""

    scale: Array  # [..., year or 1, column]
    correlation: Array | None  # [..., 1, 1]
    df: Array | None  # [..., 1, 1]; None for normal errors.


def year_effect_sd(shape: SeriesShape, p: Parameters) -> Array:
    return log_sd(cell(p[shape.year_effect])) if shape.year_effect else ZERO


def with_year_effects(shape: SeriesShape, p: Parameters, prediction: Array) -> Array:
    if shape.effects is None:
        return prediction
    return prediction + p["survey_year_effect"][..., slice(*shape.effects), None]


def year_effect_density(shape: SeriesShape, p: Parameters) -> Array:
    if shape.effects is None or shape.year_effect is None:
        return ZERO
    effects = p["survey_year_effect"][..., slice(*shape.effects)]
    memory = p.get(shape.parameter("year_autocorrelation"), ZERO)
    return stationary_ar1(effects, log_sd(p[shape.year_effect]), memory)


def spread_of(shape: SeriesShape, series: Series, p: Parameters) -> Spread:
    xp, columns = namespace(p[shape.spread[0]]), series.used.shape[1]
    youngest = np.arange(columns) == 0
    scale = log_sd(cell(p[shape.spread[0]]) * youngest + cell(p[shape.spread[-1]]) * ~youngest)

    def own(role: str) -> Array | None:
        name = shape.parameter(role)
        return cell(p[name]) if name in shape.extras else None

    if factors := [p[name] for name in shape.extras if "_cv_factor[" in name]:
        later = np.eye(len(factors), columns, columns - len(factors))
        scale = scale * xp.exp(xp.log(xp.stack(factors, axis=-1)) @ later)[..., None, :]
    for column, role in enumerate(("cv_power", "sample_size_power")):
        if (power := own(role)) is not None:
            scale = scale * xp.exp(power * series.imprecision[:, column, None])
    df = cell(p["error_df"]) if "error_df" in shape.extras else None
    return Spread(scale, own("age_correlation"), df)


def zero_log_odds(shape: SeriesShape, series: Series, p: Parameters, centre: Array) -> Array | None:
    """The log odds of a zero, which fall as the expected value rises. None without a hurdle."""
    if (odds := shape.parameter("zero_odds")) not in shape.extras:
        return None
    slope = cell(p[shape.parameter("zero_slope")])
    return cast(Array, namespace(centre).log(cell(p[odds])) - slope * (centre - series.scarce))


def innovations(series: Series, spread: Spread, centre: Array) -> tuple[Array, Array]:
    """Each error given that of the last positive younger age: its score, and the scale of that."""
    xp = namespace(centre)
    scores = series.used * (series.values - centre) / spread.scale
    if spread.correlation is None:
        return scores, spread.scale
    columns = np.arange(centre.shape[-1])
    gap = (series.previous * (columns[:, None] - columns)).sum(axis=-1)
    memory = (gap > 0) * xp.exp(gap * xp.log(spread.correlation))
    left = xp.sqrt(1 - memory**2)
    before = (series.previous * scores[..., None, :]).sum(axis=-1)
    return (scores - memory * before) / left, spread.scale * left


def error_density(scores: Array, scale: Array, df: Array | None) -> Array:
    density = -0.5 * scores**2 if df is None else student(scores, df)
    return cast(Array, density - namespace(scores).log(scale) - 0.5 * math.log(2 * math.pi))


def log_likelihood(
    structure: Structure, shape: SeriesShape, series: Series, p: Parameters, prediction: Array
) -> Array:
    """Of each year of one series, [..., year]. Compositions lack their multinomial coefficient."""
    xp = namespace(prediction)
    if shape.likelihood == "multinomial":
        return xp.sum(series.used * series.values * xp.log(prediction), axis=-1)
    if shape.likelihood == "dirichlet-multinomial":
        concentration, counts = cell(p[shape.spread[0]]), series.used * series.values
        cells = xp.sum(log_rising(concentration * prediction, counts), axis=-1)
        return cells - log_rising(concentration[..., 0], counts.sum(axis=1))
    centre = with_year_effects(shape, p, prediction)
    spread = spread_of(shape, series, p)
    cells = series.used * error_density(*innovations(series, spread, centre), spread.df)
    if structure.censored_zeros:
        return xp.sum(cells, axis=-1) + _censored_terms(shape, series, p, centre, spread.scale)
    if (odds := zero_log_odds(shape, series, p, centre)) is not None:
        odds = xp.minimum(odds, _LARGEST_LOG_ODDS)
        chances = series.zeros * odds - (series.used + series.zeros) * xp.log(1 + xp.exp(odds))
        cells = cells + chances
    return xp.sum(cells, axis=-1)


def _censored_terms(
    shape: SeriesShape, series: Series, p: Parameters, prediction: Array, sd: Array
) -> Array:
    """The model of format 1: year effects integrated out, and each zero censored on its own."""
    xp, residual = namespace(prediction), series.values - prediction
    variance, precision = year_effect_sd(shape, p) ** 2, series.used / sd**2
    inflation = 1 + variance * precision.sum(axis=-1, keepdims=True)
    shared = (precision * residual).sum(axis=-1, keepdims=True)
    below = special(residual).log_ndtr(residual / xp.sqrt(sd**2 + variance))
    rows = 0.5 * (variance * shared**2 / inflation - xp.log(inflation))
    return cast(Array, rows[..., 0] + xp.sum(series.zeros * below, axis=-1))
