"""Data drawn from the observation models, and the checks that compare them with the real data."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from yearclass.arrays import Array
from yearclass.assessment.model import dynamics
from yearclass.assessment.model.observation import error_sds, expected
from yearclass.assessment.model.structure import Parameters, Series, SeriesShape
from yearclass.assessment.setup.design import Design


def replicate(
    shape: SeriesShape,
    series: Series,
    p: Parameters,
    prediction: Array,
    random: np.random.Generator,
) -> Array:
    """New values of a series [draw, year, column], on the scale of `Series.values`."""
    if shape.likelihood == "lognormal":
        sd, year_sd = error_sds(shape, p, prediction.shape[-1])
        year_effects = year_sd * random.standard_normal((*prediction.shape[:-1], 1))
        return prediction + sd * random.standard_normal(prediction.shape) + year_effects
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


def fit_series(design: Design, p: Parameters, random: np.random.Generator) -> list[SeriesFit]:
    structure, inputs, stock = design.structure, design.inputs, design.stock
    states = dynamics.population(structure, p, inputs)
    fits = []
    for index, (shape, series) in enumerate(zip(structure.series, inputs.series, strict=True)):
        prediction = expected(structure, p, inputs, states, index)
        new, used = replicate(shape, series, p, prediction, random), series.used > 0
        if shape.likelihood == "lognormal":
            centre, variance = prediction, error_sds(shape, p, used.shape[1])[0] ** 2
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
            SeriesFit(shape, years, ages, observed, natural[1], natural[2], residuals, p_value)
        )
    return fits


def check_table(fits: list[SeriesFit]) -> pd.DataFrame:
    rows = []
    for fit in fits:
        residuals = pd.DataFrame(fit.residuals)
        known = fit.residuals[~np.isnan(fit.residuals)]
        products = (residuals * residuals.shift()).sum().sum()
        rows.append(
            {
                "series": fit.shape.name,
                "likelihood": fit.shape.likelihood,
                "observations": len(known),
                "p_value": fit.p_value,
                "share_inside_95": np.mean(np.abs(known) < 1.96),
                "residual_autocorrelation": products / max((known**2).sum(), 1e-12),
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
        }
        table = pd.DataFrame(
            {"series": fit.shape.name, **{k: v.ravel() for k, v in columns.items()}}
        )
        tables.append(table.dropna().astype({"age": "Int64"}).replace({"age": {-1: pd.NA}}))
    return pd.concat(tables, ignore_index=True)
