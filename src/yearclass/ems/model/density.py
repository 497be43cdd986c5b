"""The hierarchical model across rivers and years (equations 8-19 and table 4).

`affected` is the paper's rho, `total_loss` its theta, and `partial_loss` its mu_phi, as a chance
of death.
"""

from functools import partial
from typing import NamedTuple, cast

import numpy as np

from yearclass.arrays import Array, namespace, special
from yearclass.ems.data import UNSAMPLED, Records
from yearclass.ems.model.offspring import (
    BLOCK,
    fry_mortality_moments,
    log_beta_binomial,
    log_partial_loss,
)
from yearclass.ems.settings import EmsSettings
from yearclass.errors import InputError
from yearclass.inference.densities import log_rising, normal
from yearclass.inference.priors import Prior, PriorTable, apply_priors
from yearclass.inference.target import Target

Parameters = dict[str, Array]
Monitored = dict[tuple[int, str], Parameters]
"""Draws of the outcomes in the years and rivers that have thiamine alone."""
_ROUNDING_VARIANCE = 0.01**2 / 12
_MAX_TERMS = 2_000_000
YEARLY_MARGINS = {"mean_affected": 0.01, "mean_total_loss": 0.05, "partial_loss": 0.01}


def priors_of(settings: EmsSettings) -> dict[str, Prior]:
    """The first three and the last are the paper's. The last applies to each year."""
    priors = {
        "affected_concentration": Prior.flat(2, 1000),
        "total_loss_concentration": Prior.flat(10, 1000),
        "normal_concentration": Prior.flat(2, 1000),
    }
    if settings.covariate:
        priors |= {"year_sd": Prior.positive(0.7, 0.8), "year_intercept": Prior.normal(0, 1.5)}
        priors["year_effect"] = Prior.normal(0, 1.5, "logit per sd")
        if not settings.covariate.file:
            priors["female_effect"] = Prior.normal(0, 2, "logit per sd")
    return apply_priors(
        priors | {"partial_concentration": Prior.flat(2, 1000)}, settings.priors, settings
    )


class Structure(NamedTuple):
    scalars: tuple[str, ...]
    blocks: int


class Data(NamedTuple):
    """Cells are the sampled river-years, and `detailed` ones have data on offspring.

    Matrices of 0 and 1 pick the year or cell of each row. Every count is a weight too, so a refit
    leaves data out by setting counts to zero.
    """

    cell_year: Array  # [cell, year]
    affected: Array  # [cell], of `assessed`
    assessed: Array
    detailed: Array  # [detailed, cell]
    lost: Array  # [detailed], of `lost_among` affected. Summaries only.
    lost_among: Array
    guess: Array  # [2, detailed]: the same with females, to shape the coordinates.
    summary: Array  # [5, detailed]: females, fry mortality, eggs, and the two shares or -1.
    healthy: Array  # [3, group]: survivors, eggs, and females without symptoms.
    other: Array  # [5, group]: survivors, eggs, females, whether symptoms are unknown, covariate.
    other_cell: Array  # [group, detailed]
    individual: Array  # [3, female]: symptoms, covariate and weight, if they have a covariate.
    individual_cell: Array  # [female, cell]
    covariate: Array  # [2, year]: its score, and whether it is missing.
    priors: PriorTable
    shapes: Array  # [4, 2]: the Beta priors of `YEARLY_MARGINS`, then of normal mortality.


def female_scores(records: Records) -> Array:
    """Each female's covariate less her river-year's mean, in sd. The means act by year."""
    females = records.females
    within = females["covariate"] - females.groupby(["year", "river"])["covariate"].transform(
        "mean"
    )
    return cast(Array, (within / (within.std() or 1.0)).fillna(0.0).to_numpy(dtype=float))


def yearly_scores(records: Records, years: list[int]) -> Array:
    """NaN where the covariate is missing."""
    if records.covariate is None:
        return np.full(len(years), np.nan)
    fitted = records.covariate.reindex(records.years)
    return cast(
        Array,
        ((records.covariate.reindex(years) - fitted.mean()) / fitted.std()).to_numpy(dtype=float),
    )


def cell_index(records: Records) -> Array:
    """The cell of each female."""
    keys = ["year", "river"]
    return cast(
        Array,
        records.females[keys]
        .merge(records.cells[keys].reset_index(), how="left")["index"]
        .to_numpy(dtype=int),
    )


def build(
    records: Records, settings: EmsSettings, priors: dict[str, Prior]
) -> tuple[Structure, Data]:
    cells, eye = records.cells, np.eye(len(records.cells))
    females = records.females.assign(cell=cell_index(records), score=female_scores(records))
    single, counted = (cells["kind"] == "females").to_numpy(), cells["affected"].notna()
    known = females[females["symptoms"].notna()]
    assessed = np.where(
        single, np.bincount(known["cell"], minlength=len(cells)), cells["females"] * counted
    )
    affected = assessed * cells["affected"].fillna(0).to_numpy()
    is_detailed = (cells["kind"] != "counts").to_numpy()
    among = (affected * cells["total_loss"].notna().to_numpy())[is_detailed]
    lost = np.minimum(
        (cells["females"] * cells["total_loss"]).fillna(0).to_numpy()[is_detailed], among
    )
    detail, is_summary = cells[is_detailed], ~single[is_detailed]
    summary = [
        detail["females"] * is_summary * detail["fry_mortality"].notna(),
        detail["fry_mortality"].fillna(0.5),
        np.full(len(detail), settings.summary_eggs),
        detail["affected"].fillna(-1),
        np.where(among > 0, lost / np.maximum(among, 1e-9), -1),
    ]
    healthy = (
        females[females["symptoms"] == 0].groupby(["survivors", "eggs"], as_index=False).size()
    )
    other = females[females["symptoms"] != 0].assign(unknown=lambda t: t["symptoms"].isna() * 1.0)
    other = other.assign(score=other["score"] * other["unknown"])
    other = other.groupby(["cell", "survivors", "eggs", "unknown", "score"], as_index=False).size()
    blocks = int(other["eggs"].max()) // BLOCK + 1 if len(other) else 0
    if blocks * BLOCK * len(other) > _MAX_TERMS:
        raise InputError(
            f"Affected females x their largest egg sample is over the limit of {_MAX_TERMS:,}."
        )
    individual = known if "female_effect" in priors else known[:0]
    scores = yearly_scores(records, records.years)
    return Structure(tuple(priors)[:-1], blocks), Data(
        cell_year=(cells["year"].to_numpy()[:, None] == np.array(records.years)) * 1.0,
        affected=affected,
        assessed=assessed * 1.0,
        detailed=eye[is_detailed],
        lost=lost * is_summary,
        lost_among=among * is_summary,
        guess=np.array([lost, among]),
        summary=np.array(summary, dtype=float),
        healthy=healthy[["survivors", "eggs", "size"]].to_numpy(dtype=float).T,
        other=other[["survivors", "eggs", "size", "unknown", "score"]].to_numpy(dtype=float).T,
        other_cell=eye[other["cell"].to_numpy(dtype=int)][:, is_detailed],
        individual=individual.assign(weight=1.0)[["symptoms", "score", "weight"]]
        .to_numpy(dtype=float)
        .T,
        individual_cell=eye[individual["cell"].to_numpy(dtype=int)],
        covariate=np.array([np.nan_to_num(scores), np.isnan(scores)], dtype=float),
        priors=PriorTable.of(list(priors.values())),
        shapes=np.array([shapes for _, shapes in settings.beta_priors], dtype=float),
    )


def bounded(logit: Array, margin: float) -> Array:
    return margin + (1 - 2 * margin) * special(logit).expit(logit)


def _beta(logit: Array, margin: float, shapes: Array) -> Array:
    """The log density of the logit of a Beta variable truncated at `margin`."""
    xp, value = namespace(logit), bounded(logit, margin)
    density = (shapes[0] - 1) * xp.log(value) + (shapes[1] - 1) * xp.log1p(-value)
    return cast(Array, density + log_chance(logit) + log_chance(-logit))


def log_chance(logit: Array) -> Array:
    return -namespace(logit).logaddexp(0.0, -logit)


def _river_chance(
    z: Array, mean: Array, concentration: Array, events: Array, trials: Array
) -> tuple[Array, Array]:
    """The logit of a Beta-distributed chance, and the log density of its coordinate `z`.

    z is measured from the conjugate posterior, so it is near normal whatever the concentration.
    """
    xp = namespace(z)
    a, b = mean * concentration, (1 - mean) * concentration
    yes, no = a + events, b + trials - events
    scale = xp.sqrt(1 / yes + 1 / no + 0.5 / yes**2 + 0.5 / no**2)
    logit = xp.log(yes / no) + scale * z
    rising = log_rising(xp.stack([xp.ones_like(b), b]), a)
    log_beta = rising[0] - rising[1] - xp.log(a)
    return logit, (a * log_chance(logit) + b * log_chance(-logit) - log_beta + xp.log(scale)).sum(
        axis=-1
    )


def _sizes(structure: Structure, data: Data) -> list[int]:
    (cells, years), detailed = data.cell_year.shape, len(data.detailed)
    return [len(structure.scalars), 1, years, years, years, years, cells, detailed]


def unpack(structure: Structure, data: Data, position: Array) -> tuple[Parameters, Array]:
    """The parameters, and their log prior density in sampler coordinates."""
    xp = namespace(position)
    edges = np.cumsum(_sizes(structure, data))[:-1].tolist()
    scalars, normal_loss, affected, total_loss, partial_loss, spread, river, river_loss = xp.split(
        position, edges, axis=-1
    )
    values = PriorTable(*(column[:-1] for column in data.priors)).values(scalars)
    p = dict(zip(structure.scalars, xp.unstack(values, axis=-1), strict=True))
    p["normal_mortality"] = bounded(normal_loss[..., 0], 0.01)
    p["partial_concentration"] = PriorTable(*(column[-1] for column in data.priors)).values(spread)
    density = -0.5 * ((scalars**2).sum(axis=-1) + (spread**2).sum(axis=-1)) + _beta(
        normal_loss[..., 0], 0.01, data.shapes[3]
    )
    logits = (affected, total_loss, partial_loss)
    for number, ((name, margin), logit) in enumerate(
        zip(YEARLY_MARGINS.items(), logits, strict=True)
    ):
        p[name] = bounded(logit, margin)
        if name == "mean_affected" and "year_effect" in p:
            mean, sd = year_distribution(p, *data.covariate)
            density = density + normal(logit - mean, sd).sum(axis=-1)
        else:
            density = density + _beta(logit, margin, data.shapes[number]).sum(axis=-1)
    p["affected_logit"], cells = _river_chance(
        river,
        p["mean_affected"] @ data.cell_year.T,
        p["affected_concentration"][..., None],
        data.affected,
        data.assessed,
    )
    mean_loss = p["mean_total_loss"] @ (data.detailed @ data.cell_year).T
    p["total_loss_logit"], details = _river_chance(
        river_loss, mean_loss, p["total_loss_concentration"][..., None], *data.guess
    )
    return p, density + cells + details


def year_distribution(p: Parameters, score: Array, missing: Array) -> tuple[Array, Array]:
    """Mean and sd of a year's logit given its covariate, which is integrated out where missing."""
    intercept, effect, sd = (
        p[name][..., None] for name in ("year_intercept", "year_effect", "year_sd")
    )
    return intercept + effect * score, (sd**2 + missing * effect**2) ** 0.5


def shapes(death: Array, concentration: Array) -> tuple[Array, Array]:
    """The Beta shapes of surviving and of dying."""
    return (1 - death) * concentration, death * concentration


def _binomial(events: Array, trials: Array, logit: Array) -> Array:
    return cast(Array, (events * log_chance(logit) + (trials - events) * log_chance(-logit)).sum())


def summary_moments(
    data: Data, affected: Array, total_loss: Array, p: Parameters
) -> tuple[Array, Array]:
    """Mean and sd of each summary's fry mortality, given the chances of its detailed cell."""
    xp, year = namespace(affected), data.detailed @ data.cell_year
    females, _, eggs, seen_affected, seen_loss = data.summary
    known = (seen_affected >= 0, seen_loss >= 0)
    mean, variance = fry_mortality_moments(
        xp.where(known[0], seen_affected, affected),
        xp.where(known[1], seen_loss, total_loss),
        known,
        shapes(p["normal_mortality"][..., None], p["normal_concentration"][..., None]),
        shapes(p["partial_loss"] @ year.T, p["partial_concentration"] @ year.T),
        eggs,
    )
    return mean, xp.sqrt(variance / xp.maximum(females, 1) + _ROUNDING_VARIANCE)


def log_likelihood(structure: Structure, data: Data, p: Parameters) -> Array:
    """Up to a constant."""
    xp, expit = namespace(p["affected_logit"]), special(p["affected_logit"]).expit
    logit, loss = p["affected_logit"], p["total_loss_logit"]
    total = _binomial(data.affected, data.assessed, logit) + _binomial(
        data.lost, data.lost_among, loss
    )
    if "female_effect" in p:  # These females' symptoms were counted above without their covariate.
        symptoms, score, weight = data.individual
        own = data.individual_cell @ logit
        total += _binomial(symptoms * weight, weight, own + p["female_effect"] * score) - _binomial(
            symptoms * weight, weight, own
        )
    mean, sd = summary_moments(data, expit(data.detailed @ logit), expit(loss), p)
    total += ((data.summary[0] > 0) * normal(data.summary[1] - mean, sd)).sum()
    background = shapes(p["normal_mortality"], p["normal_concentration"])
    total += (
        (data.healthy[2] * log_beta_binomial(data.healthy[0], data.healthy[1], *background)).sum()
        if data.healthy.size
        else 0
    )
    if not structure.blocks:
        return total
    survivors, eggs, count, unknown, score = data.other
    year = data.detailed @ data.cell_year
    syndrome = shapes(
        *(data.other_cell @ (year @ p[name]) for name in ("partial_loss", "partial_concentration"))
    )
    own_loss = data.other_cell @ loss
    sick = log_chance(-own_loss) + log_partial_loss(
        survivors, eggs, background, syndrome, structure.blocks
    )
    sick = xp.where(survivors == 0, xp.logaddexp(sick, log_chance(own_loss)), sick)
    own = data.other_cell @ (data.detailed @ logit) + p.get("female_effect", 0.0) * score
    either = xp.logaddexp(
        log_chance(own) + sick, log_chance(-own) + log_beta_binomial(survivors, eggs, *background)
    )
    return cast(Array, total + (count * xp.where(unknown > 0, either, sick)).sum())


def log_density(structure: Structure, data: Data, position: Array) -> Array:
    p, prior = unpack(structure, data, position)
    return prior + log_likelihood(structure, data, p)


def draw_rivers(p: Parameters, rivers: int, random: np.random.Generator) -> tuple[Array, Array]:
    """The chances affected and total_loss of rivers without data, [..., year, river]."""
    affected, total_loss = (
        random.beta(
            *shapes(1 - p[f"mean_{name}"][..., None], p[f"{name}_concentration"][..., None, None]),
            size=(*p["partial_loss"].shape, rivers),
        )
        for name in ("affected", "total_loss")
    )
    return affected, total_loss


def outcomes(affected: Array, total_loss: Array, partial_loss: Array) -> Parameters:
    severity = total_loss + (1 - total_loss) * partial_loss[..., None]
    return {
        "affected": affected,
        "total_loss": total_loss,
        "severity": severity,
        "mortality": affected * severity,
    }


def _reported(
    structure: Structure,
    data: Data,
    records: Records,
    seed: int,
    monitored: Monitored,
    positions: Array,
) -> Parameters:
    p = unpack(structure, data, positions)[0]
    rivers, expit = records.rivers, special().expit
    affected, total_loss = draw_rivers(p, len(rivers) + 1, np.random.default_rng([seed, 1]))
    year, river = (
        data.cell_year.argmax(axis=1),
        np.array([rivers.index(name) for name in records.cells["river"]]),
    )
    logit, detailed = p.pop("affected_logit"), data.detailed.argmax(axis=1)
    affected[..., year, river] = expit(logit)
    for cell in np.flatnonzero(data.individual_cell.any(axis=0)):
        scores = data.individual[1][data.individual_cell[:, cell] > 0]
        chances = expit(logit[..., cell, None] + p["female_effect"][..., None] * scores)
        affected[..., year[cell], river[cell]] = chances.mean(axis=-1)
    total_loss[..., year[detailed], river[detailed]] = expit(p.pop("total_loss_logit"))
    p |= outcomes(affected, total_loss, p["partial_loss"])
    random = np.random.default_rng([seed, 6])
    for (when, where), predicted in monitored.items():
        draws = random.integers(len(predicted["affected"]), size=positions.shape[:-1])
        for name, values in predicted.items():
            p[name][..., records.years.index(when), [*rivers, UNSAMPLED].index(where)] = values[
                draws
            ]
    return p


def target_of(
    structure: Structure,
    data: Data,
    records: Records,
    seed: int,
    monitored: Monitored | None = None,
) -> Target:
    start = np.zeros(sum(_sizes(structure, data)))
    start[:3] = np.where(data.priors.family[:3] == 3, (-1.9, -1, -1.9), 0)
    start[len(structure.scalars)] = -2
    scales = 3 + ("year_sd" in structure.scalars)
    return Target(
        log_density,
        structure,
        data,
        start,
        partial(_reported, structure, data, records, seed, monitored or {}),
        scales,
        3,
    )
