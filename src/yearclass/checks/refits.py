"""Refits of an assessment with data or priors changed. All share one compiled model."""

from dataclasses import replace
from typing import Any

import numpy as np

from yearclass.arrays import Array
from yearclass.assessment.fitting import sample_posterior
from yearclass.assessment.model import dynamics
from yearclass.assessment.model.observation import expected
from yearclass.assessment.model.structure import Parameters
from yearclass.assessment.setup.design import Design, cohort_weights
from yearclass.assessment.setup.series import without_rows
from yearclass.assessment.storage import design_of
from yearclass.inference.priors import Prior

QUANTITIES = ("ssb", "fbar", "recruits")


def reduced(design: Design, peel: int = 0, without_survey: int | None = None) -> Design:
    """The model without one survey, or as it stood `peel` calendar years earlier.

    The data are masked, not cut, so the later years remain as forecasts.
    """
    stock, structure, inputs = design.stock, design.structure, design.inputs
    late_catch = stock.years > stock.last_catch_year - peel
    series = []
    for shape, values in zip(structure.series, inputs.series, strict=True):
        dropped = late_catch
        if shape.survey is not None:
            years = stock.years[slice(*structure.surveys[shape.survey].rows)]
            dropped = (years > stock.years[-1] - peel) | (shape.survey == without_survey)
        series.append(without_rows(values, dropped))
    inputs = inputs._replace(
        series=tuple(series),
        growth_used=inputs.growth_used * (stock.years[1:] <= stock.years[-1] - peel),
        cohort_weights=cohort_weights(~np.isnan(stock.catch_numbers) & ~late_catch[:, None]),
    )
    return replace(design, inputs=inputs)


def survey_predictions(design: Design, p: Parameters) -> dict[int, Array]:
    """The median log prediction [year, column] of each lognormal survey series, by its index."""
    structure, inputs = design.structure, design.inputs
    states = dynamics.population(structure, p, inputs)
    return {
        index: np.median(expected(structure, p, inputs, states, index), axis=0)
        for index, shape in enumerate(structure.series)
        if shape.survey is not None and shape.likelihood == "lognormal"
    }


def refit(task: dict[str, Any]) -> dict[str, Any]:
    """A batch job: the medians by year of one changed model, and its convergence."""
    design, settings = design_of(task)
    changed = reduced(design, task.get("peel", 0), task.get("without_survey"))
    run = sample_posterior(changed, settings.sampler, settings.seed)
    return {
        "converged": run.diagnostics.converged,
        "max_rhat": run.diagnostics.max_rhat,
        "ricker_probability": run.draws["ricker_probability"].mean(),
        "medians": {name: np.median(run.draws[name], axis=0) for name in QUANTITIES},
        "surveys": survey_predictions(design, run.thinned(1000)),
    }


WIDENING = 1.5


def widened(prior: Prior) -> Prior:
    return prior if prior.family == "uniform" else replace(prior, scale=WIDENING * prior.scale)
