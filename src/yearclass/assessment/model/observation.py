"""The observation models: what each series should show, and its likelihood."""

from typing import cast

import numpy as np

from yearclass.arrays import ZERO, Array, log_sd, namespace, special
from yearclass.assessment.model.dynamics import States, cell, log_steps, spawning_biomass
from yearclass.assessment.model.structure import Inputs, Parameters, Series, SeriesShape, Structure
from yearclass.biology.fishing import log_probit_curve
from yearclass.inference.densities import log_rising


def log_catchability(structure: Structure, p: Parameters, inputs: Inputs, number: int) -> Array:
    """Log of bias times selectivity of a survey, [..., year or 1, its ages or 1]."""
    survey = structure.surveys[number]
    bias = cell(p[f"survey_bias[{survey.name}]"])
    bias = namespace(bias).log(bias)
    if survey.by_length:
        return bias + log_probit_curve(
            inputs.conditions.length[slice(*survey.rows), slice(*survey.columns)],
            cell(p[f"survey_l50[{survey.name}]"]),
            cell(p[f"survey_spread[{survey.name}]"]),
            inputs.reference_length,
        )
    if survey.measures != "numbers":
        return bias
    ages = structure.ages[slice(*survey.columns)]
    steps = log_steps(p, [f"catchability_step[{survey.name}, {age}]" for age in ages[1:]])
    return cast(Array, bias + (steps - steps.mean(axis=-1, keepdims=True))[..., None, :])


def _log_present(structure: Structure, inputs: Inputs, states: States, number: int) -> Array:
    """Log of what a survey would see with full catchability, [..., year, column]."""
    survey, conditions = structure.surveys[number], inputs.conditions
    xp, rows = namespace(states.log_numbers), slice(*survey.rows)
    if survey.measures == "ssb":
        return xp.log(spawning_biomass(conditions, states.spawners))[..., rows, None]
    dead = inputs.survey_timing[number] * (states.fishing_mortality + states.natural_mortality)
    alive = (states.log_numbers - dead)[..., rows, :]
    if survey.measures == "total_biomass":
        return xp.log((xp.exp(alive) * conditions.weights[rows]).sum(axis=-1, keepdims=True))
    first, end = survey.columns
    if not survey.plus_group:
        return cast(Array, alive[..., first:end])
    oldest = xp.log(xp.exp(alive[..., end - 1 :]).sum(axis=-1, keepdims=True))
    return xp.concatenate([alive[..., first : end - 1], oldest], axis=-1)


def expected(
    structure: Structure, p: Parameters, inputs: Inputs, states: States, index: int
) -> Array:
    """Log medians of a lognormal series, or the proportions of a composition."""
    shape, series = structure.series[index], inputs.series[index]
    xp = namespace(states.log_numbers)
    if shape.survey is None:
        numbers = states.catch
        logs = xp.log(numbers)
    else:
        logs = _log_present(structure, inputs, states, shape.survey)
        logs = logs + log_catchability(structure, p, inputs, shape.survey)
        numbers = xp.exp(logs)
    if shape.likelihood != "lognormal":
        known = xp.maximum(series.used, 1 - series.used.max(axis=-1, keepdims=True))
        return cast(Array, numbers / (numbers * known).sum(axis=-1, keepdims=True))
    if not shape.total:
        return logs
    total = xp.log((numbers * series.weights).sum(axis=-1, keepdims=True))
    if shape.survey is None:
        return total
    survey = structure.surveys[shape.survey]
    if structure.published:
        # The paper's B: the whole stock's numbers, at the mean weight of the survey's catch.
        end = None if survey.plus_group else survey.columns[1]
        stock = xp.exp(states.log_numbers[..., slice(*survey.rows), survey.columns[0] : end])
        ratio = stock.sum(axis=-1, keepdims=True) / numbers.sum(axis=-1, keepdims=True)
        total = total + xp.log(ratio * cell(p[f"survey_bias[{survey.name}]"]))
    return cast(Array, total - 0.5 * log_sd(cell(p[shape.spread[0]])) ** 2)


def error_sds(shape: SeriesShape, p: Parameters, columns: int) -> tuple[Array, Array]:
    """A lognormal series' sd in each column [..., 1, column], and that of its year effect."""
    youngest = np.arange(columns) == 0
    cv = cell(p[shape.spread[0]]) * youngest + cell(p[shape.spread[-1]]) * ~youngest
    return log_sd(cv), log_sd(cell(p[shape.year_effect])) if shape.year_effect else ZERO


def log_likelihood(shape: SeriesShape, series: Series, p: Parameters, prediction: Array) -> Array:
    """Of one series at one set of parameters, up to a constant."""
    xp = namespace(prediction)
    if shape.likelihood == "multinomial":
        return cast(Array, (series.used * series.values * xp.log(prediction)).sum())
    if shape.likelihood == "dirichlet-multinomial":
        concentration, counts = p[shape.spread[0]], series.used * series.values
        cells = log_rising(concentration * prediction, counts).sum()
        return cast(Array, cells - log_rising(concentration, counts.sum(axis=1)).sum())
    sd, year_sd = error_sds(shape, p, prediction.shape[-1])
    residual = series.values - prediction
    precision = series.used / sd**2
    result = -0.5 * (precision * residual**2).sum() - (series.used * xp.log(sd)).sum()
    if shape.year_effect:  # Integrated out of each year's row.
        variance = year_sd[0, 0] ** 2
        inflation = 1 + variance * precision.sum(axis=1)
        shared = (precision * residual).sum(axis=1)
        result += 0.5 * (variance * shared**2 / inflation - xp.log(inflation)).sum()
    if len(series.zeros):
        below = (residual / xp.sqrt(sd**2 + year_sd**2)).reshape(-1)[series.zeros]
        result += (series.zeros_used * special(below).log_ndtr(below)).sum()
    return cast(Array, result)
