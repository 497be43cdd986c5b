"""The hierarchical dose-response model (thesis equations 1-9)."""

import math
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from yearclass.arrays import ONE, Array, namespace, special
from yearclass.inference.densities import normal
from yearclass.inference.priors import Prior, PriorTable, apply_priors
from yearclass.inference.target import Target
from yearclass.toxicity.curves import FIT_OFFSET, dose_term, power_term
from yearclass.toxicity.data import Trials
from yearclass.toxicity.settings import ToxicitySettings

_PUBLISHED_CEILING = 0.9999

PRIORS = {  # Thesis table 3.
    "oil_sd": Prior.flat(0.01, 50),
    "study_sd": Prior.flat(0.01, 10),
    "residual_sd": Prior.flat(0.01, 10),
    "oil_mean": Prior.normal(0, 10, "log per day"),
    "study_mean": Prior.normal(0, 10, "log per day"),
    "api_effect": Prior.normal(0, 1, "per degree API"),
    "common_api": Prior.normal(32.7, 15, "degrees API"),
}


SLOPE_PRIORS = {  # Ours.
    "dose_slope": Prior.positive(0.7, 0.7),
    "time_slope": Prior.positive(1, 0.6),
    "slope_sd": Prior.positive(0.3, 0.7),
    "potency_sd": Prior.positive(1, 0.8),
}
_USED = {"thesis": 0, "power": 2, "power-by-oil": 3, "power-by-study": 4}
"""How many of `SLOPE_PRIORS` each curve has."""
PAST_EFFECTS = np.arange(-30, 10, 0.1)


def priors_of(settings: ToxicitySettings) -> dict[str, Prior]:
    priors = apply_priors(PRIORS | SLOPE_PRIORS, settings.priors, settings)
    return dict(list(priors.items())[: len(PRIORS) + _USED[settings.chosen_curve]])


class Data(NamedTuple):
    """Arrays by trial. `side` is -1 where `response` is an upper limit, 1 where it is a lower."""

    response: Array
    side: Array
    dose: Array
    study: Array  # [trial, study], 0 or 1
    oil: Array  # [trial, oil], 0 or 1
    api_gravity: Array  # [oil]
    rough: Array  # [oil + study]: a guess at each effect,
    rough_sd: Array  # and at how well the trials fix it. They only shape the coordinates.
    priors: PriorTable
    ppm: Array  # 0 for a control.
    days: Array
    used: Array  # 0 for a trial that is left out.
    slope_priors: PriorTable
    switches: (
        Array  # 1 for each of `SLOPE_PRIORS` that the curve has. All curves share one program.
    )
    suspects: Array  # [oil]: the prior probability of being the past spill's, or all 0.
    past_likelihood: Array  # Of the past spill, at each of `PAST_EFFECTS`.


def log_rate(mortality: Array, days: Array) -> Array:
    """Equation 1: the log instantaneous mortality per day."""
    return np.log(-np.log1p(-mortality) / days)


def censored(mortality: Array, days: Array, settings: ToxicitySettings) -> tuple[Array, Array]:
    """The response and its side. As published, the ends are clipped instead of censored."""
    if settings.preset == "published":
        return log_rate(np.clip(mortality, settings.floor, _PUBLISHED_CEILING), days), 0 * days
    side = (mortality > 1 - settings.floor) * 1.0 - (mortality < settings.floor)
    return log_rate(np.clip(mortality, settings.floor, 1 - settings.floor), days), side


def model_data(trials: Trials, settings: ToxicitySettings, priors: dict[str, Prior]) -> Data:
    rows = trials.rows
    response, side = censored(
        rows["mortality"].to_numpy(), rows["exposure_days"].to_numpy(), settings
    )
    data = Data(
        response=response,
        side=side,
        dose=dose_term(rows["tpah_ppm"].to_numpy(), FIT_OFFSET) * trials.exposed,
        study=(rows["study"].to_numpy()[:, None] == np.array(trials.studies)).astype(float),
        oil=(rows["oil"].to_numpy()[:, None] == trials.oils.index.to_numpy()).astype(float),
        api_gravity=trials.oils["api_gravity"].to_numpy(),
        rough=np.zeros(0),
        rough_sd=np.zeros(0),
        priors=PriorTable.of([priors[name] for name in PRIORS]),
        ppm=rows["tpah_ppm"].to_numpy() * trials.exposed,
        days=rows["exposure_days"].to_numpy(dtype=float),
        used=np.ones(len(rows)),
        slope_priors=PriorTable.of(
            [priors.get(name, prior) for name, prior in SLOPE_PRIORS.items()]
        ),
        switches=np.array([name in priors for name in SLOPE_PRIORS], dtype=float),
        suspects=np.zeros(len(trials.oils)),
        past_likelihood=np.ones(len(PAST_EFFECTS)),
    )
    return with_rough_effects(data)


def with_rough_effects(data: Data) -> Data:
    """Guess that oil and background each cause about half of a group's mortality."""
    exposed = data.oil * (data.dose > 0)[:, None]
    term = power_term(data.ppm, data.days, np.array(0.5), ONE) if data.switches[0] else data.dose
    per_dose = data.response - np.log(np.maximum(term, 1.0))
    oils = per_dose @ exposed / np.maximum(exposed.sum(axis=0), 1)
    studies = data.response @ data.study / data.study.sum(axis=0)
    rough_sd = np.concatenate([np.full(len(oils), 1.5), np.full(len(studies), 0.7)])
    return data._replace(rough=np.concatenate([oils, studies]) - 0.7, rough_sd=rough_sd)


def expected_response(data: Data, p: dict[str, Array]) -> Array:
    """Equation 6, [..., trial]. `p` may lack the parameters that its curve does not have."""
    xp, term = namespace(p["oil_effect"]), data.dose
    if "dose_slope" in p:
        slope = p["oil_slope"] @ data.oil.T if "oil_slope" in p else p["dose_slope"][..., None]
        power = power_term(data.ppm, data.days, slope, p["time_slope"][..., None])
        term = xp.where(data.switches[0] > 0, power, term)
    effect = p["oil_effect"] @ data.oil.T
    if "study_potency" in p:
        effect = effect + p["study_potency"] @ data.study.T
    return xp.log(xp.exp(p["study_effect"]) @ data.study.T + xp.exp(effect) * term)


def oil_expectation(p: dict[str, Array], api_gravity: Array) -> Array:
    """Equation 5's mean, [..., oil]."""
    return cast(
        Array,
        p["oil_mean"][..., None]
        + p["api_effect"][..., None] * (api_gravity - p["common_api"][..., None]),
    )


def _unpack(data: Data, position: Array) -> tuple[dict[str, Array], Array]:
    """The parameters, and the log density of the effects in their coordinates.

    Each effect is measured from where its group mean and its rough value would put it. That is
    non-centred when the group's sd is small, and centred when it is large.
    """
    xp, oils = namespace(position), len(data.api_gravity)
    values = data.priors.values(position[..., : len(PRIORS)])
    p = dict(zip(PRIORS, xp.unstack(values, axis=-1), strict=True))
    is_oil = np.arange(len(data.rough)) < oils
    mean = xp.where(
        is_oil,
        oil_expectation(p, xp.pad(data.api_gravity, [(0, len(is_oil) - oils)])),
        p["study_mean"][..., None],
    )
    sd = xp.where(is_oil, p["oil_sd"][..., None], p["study_sd"][..., None])
    pull = sd**2 / (sd**2 + data.rough_sd**2)
    scale = data.rough_sd * xp.sqrt(pull)
    end = len(PRIORS) + len(data.rough)
    deviation = pull * (data.rough - mean) + scale * position[..., len(PRIORS) : end]
    effects = mean + deviation
    p |= {"oil_effect": effects[..., :oils], "study_effect": effects[..., oils:]}
    scalars, by_oil, by_study = xp.split(position[..., end:], [4, 4 + oils], axis=-1)
    p |= dict(
        zip(SLOPE_PRIORS, xp.unstack(data.slope_priors.values(scalars), axis=-1), strict=True)
    )
    p["oil_slope"] = p["dose_slope"][..., None] * xp.exp(
        data.switches[2] * p["slope_sd"][..., None] * by_oil
    )
    p["study_potency"] = data.switches[3] * p["potency_sd"][..., None] * by_study
    standard = -0.5 * (position[..., end:] ** 2).sum(axis=-1)
    return p, standard + (normal(deviation, sd) + xp.log(scale)).sum(axis=-1)


def _sheared(data: Data, position: Array) -> Array:
    """The trials fix the mean effect at the tested oils' gravity, not at `common_api`."""
    xp, table = namespace(position), data.priors
    values = table.values(position[..., : len(PRIORS)])
    is_normal = (table.family[3] == 0) & (table.scale[3] > 0)
    shear = (
        values[..., 5] * (values[..., 6] - data.api_gravity.mean()) / (table.scale[3] + ~is_normal)
    )
    return cast(
        Array,
        position
        + xp.where(is_normal, shear, 0.0)[..., None] * (np.arange(position.shape[-1]) == 3),
    )


def log_likelihood(data: Data, p: dict[str, Array]) -> Array:
    """Of each trial, [..., trial]."""
    residual, sd = data.response - expected_response(data, p), p["residual_sd"][..., None]
    beyond = special(residual).log_ndtr(-data.side * residual / sd)
    density = normal(residual, sd) - 0.5 * math.log(2 * math.pi)
    return namespace(residual).where(data.side == 0, density, beyond)


def past_log_likelihood(data: Data, p: dict[str, Array]) -> Array:
    """Of the past spill, with its oil, its dose and its residual summed out. 0 without feedback."""
    xp = namespace(p["oil_effect"])
    sd = xp.maximum(p["residual_sd"], 0.1)  # No narrower than the grid.
    near = xp.exp(normal(PAST_EFFECTS - p["oil_effect"][..., None], sd[..., None, None]))
    return xp.log(
        (near @ data.past_likelihood) @ data.suspects + (data.suspects.sum() == 0) + 1e-12
    )


def _widened(data: Data, position: Array) -> tuple[Array, Array]:
    """Coordinates with long tails, and the log Jacobian.

    A large oil_sd lets the oils' mean, trend and effects range far. A sinh brings that within a
    chain's reach.
    """
    xp, index = namespace(position), np.arange(position.shape[-1])
    is_oil = (index >= len(PRIORS)) & (index < len(PRIORS) + len(data.api_gravity))
    is_mean, is_trend = index == 3, index == 5
    mean_sd = xp.maximum(data.priors.scale[3], 1.0)
    guess = (data.rough[: len(data.api_gravity)].mean() - data.priors.location[3]) / mean_sd
    width = (
        1.5 * is_oil + is_mean / mean_sd + is_trend * 0.2 / xp.maximum(data.priors.scale[5], 0.2)
    )
    wide = xp.where(width > 0, position, 0.0)
    log_jacobian = xp.logaddexp(wide, -wide).sum(axis=-1)
    return xp.where(width > 0, is_mean * guess + width * xp.sinh(wide), position), log_jacobian


def log_density(_: None, data: Data, position: Array) -> Array:
    position, log_jacobian = _widened(data, position)
    position = _sheared(data, position)
    p, effects = _unpack(data, position)
    return cast(
        Array,
        -0.5 * (position[: len(PRIORS)] ** 2).sum()
        + log_jacobian
        + effects
        + (data.used * log_likelihood(data, p)).sum()
        + past_log_likelihood(data, p),
    )


def _reported(data: Data, position: Array) -> dict[str, Array]:
    p = _unpack(data, _sheared(data, _widened(data, position)[0]))[0]
    switched = (*SLOPE_PRIORS, "oil_slope", "study_potency")
    off = {
        name
        for name, on in zip(switched, [*data.switches, *data.switches[2:]], strict=True)
        if not on
    }
    return {name: values for name, values in p.items() if name not in off}


def target_of(data: Data, priors: dict[str, Prior]) -> Target:
    start = np.zeros(len(PRIORS) + len(SLOPE_PRIORS) + 2 * len(data.rough))
    for index, name in enumerate(list(PRIORS)[:3]):
        if priors[name].family == "uniform":
            start[index] = np.clip(priors[name].score(np.array(1.2)), -2.5, 2.5)
    return Target(
        log_density,
        None,
        data,
        start,
        partial(_reported, data),
        scales=3,
        shortest_trajectory=6,
    )
