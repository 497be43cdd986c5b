"""Data drawn from the observation models, and the checks that compare them with the real data."""

from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from scipy import special

from yearclass.arrays import ZERO, Array
from yearclass.assessment.forecast_residuals import forecast_residuals
from yearclass.assessment.model import dynamics
from yearclass.assessment.model.likelihood import Spread, spread_of, year_effect_sd
from yearclass.assessment.model.observation import expected
from yearclass.assessment.model.structure import Parameters, Series, SeriesShape
from yearclass.assessment.setup.design import Design
from yearclass.inference.densities import ar1_path


def new_year_effects(
    shape: SeriesShape, p: Parameters, rows: tuple[int, ...], random: np.random.Generator
) -> Array:
    """A fresh series of year effects [draw, year, 1]."""
    memory = p.get(shape.parameter("year_autocorrelation"), ZERO)
    return year_effect_sd(shape, p) * ar1_path(random.standard_normal(rows), memory)[..., None]


def new_errors(spread: Spread, seen: Array, random: np.random.Generator) -> Array:
    """Errors [draw, year, column], each given that of the last `seen` column before it."""
    errors = random.standard_normal(seen.shape)
    if spread.df is not None:
        errors /= np.sqrt(random.chisquare(spread.df, seen.shape) / spread.df)
    if spread.correlation is not None:
        last, memory = np.zeros((2, *seen.shape[:-1]))
        for column in range(seen.shape[-1]):
            errors[..., column] = memory * last + np.sqrt(1 - memory**2) * errors[..., column]
            last = np.where(seen[..., column], errors[..., column], last)
            memory = np.where(seen[..., column], 1.0, memory) * spread.correlation[..., 0]
    return spread.scale * errors


def replicate(
    shape: SeriesShape,
    series: Series,
    p: Parameters,
    prediction: Array,
    random: np.random.Generator,
) -> Array:
    """New values of a series [draw, year, column], on the scale of `Series.values`.

    A lognormal series gets new year effects, and positive values throughout.
    """
    if shape.likelihood == "lognormal":
        centre = prediction + new_year_effects(shape, p, prediction.shape[:-1], random)
        seen = np.broadcast_to(series.used > 0, centre.shape)
        return cast(Array, centre + new_errors(spread_of(shape, series, p), seen, random))
    shares = prediction * series.used
    if shape.likelihood == "dirichlet-multinomial":
        shares = random.gamma(dynamics.cell(p[shape.spread[0]]) * shares)
    shares = shares + 1e-300
    sizes = np.rint((series.values * series.used).sum(axis=-1)).astype(int)
    return random.multinomial(sizes, shares / shares.sum(axis=-1, keepdims=True)).astype(float)


class SeriesFit(NamedTuple):
    """Natural values [year, column] or [draw, year, column]; proportions for a composition.

    `residuals` are the normal scores of the observations among their replicates.
    """

    shape: SeriesShape
    years: Array
    ages: Array
    observed: Array
    fitted: Array
    replicated: Array
    residuals: Array
    p_value: float
    forecast_residuals: Array


def fit_series(design: Design, p: Parameters, random: np.random.Generator) -> list[SeriesFit]:
    structure, inputs, stock = design.structure, design.inputs, design.stock
    states = dynamics.population(structure, p, inputs)
    fits, forecasts = [], forecast_residuals(design, p)
    for index, (shape, series) in enumerate(zip(structure.series, inputs.series, strict=True)):
        prediction = expected(structure, p, inputs, states, index)
        new, used = replicate(shape, series, p, prediction, random), series.used > 0
        if shape.likelihood == "lognormal":
            centre, variance = prediction, spread_of(shape, series, p).scale ** 2
            natural = [np.exp(values) for values in (series.values, prediction, new)]
        else:
            size = np.maximum(series.values.sum(axis=-1, keepdims=True), 1e-9)
            centre = variance = prediction * size
            natural = [series.values / size, prediction, new / size]
        real, replicated = (
            ((v - centre) ** 2 / variance * used).sum(axis=(1, 2)) for v in (series.values, new)
        )
        rank = (new < series.values).sum(axis=0) + 0.5 * (new == series.values).sum(axis=0)
        scores = special.ndtri((rank + 0.5) / (len(new) + 1))
        years, ages = stock.years, stock.ages
        if shape.survey is not None:
            survey = structure.surveys[shape.survey]
            years, ages = years[slice(*survey.rows)], ages[slice(*survey.columns)]
        observed, residuals = (np.where(used, values, np.nan) for values in (natural[0], scores))
        ages = ages if used.shape[1] == len(ages) else np.array([-1])
        p_value = float((replicated >= real).mean())
        fits.append(
            SeriesFit(
                shape,
                years,
                ages,
                observed,
                natural[1],
                natural[2],
                residuals,
                p_value,
                forecasts[index],
            )
        )
    return fits


def autocorrelation(residuals: Array) -> float:
    """Between successive rows, around zero. Gaps count as zero."""
    known = np.nan_to_num(residuals)
    return float((known[1:] * known[:-1]).sum() / max((known**2).sum(), 1e-12))


def check_table(fits: list[SeriesFit]) -> pd.DataFrame:
    rows = []
    for fit in fits:
        known = fit.residuals[~np.isnan(fit.residuals)]
        forecast = pd.Series(fit.forecast_residuals.ravel())
        rows.append(
            {
                "series": fit.shape.name,
                "likelihood": fit.shape.likelihood,
                "observations": len(known),
                "p_value": fit.p_value,
                "share_inside_95": np.mean(np.abs(known) < 1.96),
                "residual_autocorrelation": autocorrelation(fit.residuals),
                "mean_residual": known.mean() if len(known) else np.nan,
                "forecast_mean": forecast.mean(),
                "forecast_sd": forecast.std(),
                "forecast_autocorrelation": autocorrelation(fit.forecast_residuals)
                if forecast.count()
                else np.nan,
            }
        )
    return pd.DataFrame(rows)


def residual_table(fits: list[SeriesFit]) -> pd.DataFrame:
    tables = []
    for fit in fits:
        years, ages = np.meshgrid(fit.years, fit.ages, indexing="ij")
        columns = {
            "year": years,
            "age": ages,
            "observed": fit.observed,
            "fitted": np.median(fit.fitted, axis=0),
            "residual": fit.residuals,
            "forecast_residual": fit.forecast_residuals,
        }
        table = pd.DataFrame(
            {"series": fit.shape.name, **{k: v.ravel() for k, v in columns.items()}}
        )
        tables.append(
            table.dropna(subset="residual").astype({"age": "Int64"}).replace({"age": {-1: pd.NA}})
        )
    return pd.concat(tables, ignore_index=True)
