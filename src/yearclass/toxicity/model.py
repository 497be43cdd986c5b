"""The hierarchical dose-response model (thesis equations 1-9)."""

from typing import NamedTuple, cast

import numpy as np

from yearclass.arrays import Array, Values, namespace, special
from yearclass.inference.densities import normal
from yearclass.inference.priors import Prior, PriorTable
from yearclass.inference.target import Target
from yearclass.toxicity.data import Trials
from yearclass.toxicity.settings import ToxicitySettings

FIT_OFFSET = 12.0
PREDICTION_OFFSETS = {"standard": FIT_OFFSET, "published": 8.0}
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


def log_rate(mortality: Array, days: Array) -> Array:
    """Equation 1: the log instantaneous mortality per day."""
    return np.log(-np.log1p(-mortality) / days)


def dose_term(ppm: Array, offset: float) -> Array:
    """log(ppm) + offset, and never below zero."""
    return np.maximum(np.log(np.maximum(ppm, 1e-300)) + offset, 0.0)


def extra_mortality(log_effect: Array, ppm: Array, days: Values, offset: float) -> Array:
    """Equations 7-9: the share of eggs that oil kills. `log_effect` includes any residual."""
    return cast(
        Array, -np.expm1(-np.exp(np.minimum(log_effect, 50)) * dose_term(ppm, offset) * days)
    )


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
        priors=PriorTable.of(list(priors.values())),
    )
    return with_rough_effects(data)


def with_rough_effects(data: Data) -> Data:
    """Guess that oil and background each cause about half of a group's mortality."""
    exposed = data.oil * (data.dose > 0)[:, None]
    per_dose = data.response - np.log(np.maximum(data.dose, 1.0))
    oils = per_dose @ exposed / np.maximum(exposed.sum(axis=0), 1)
    studies = data.response @ data.study / data.study.sum(axis=0)
    rough_sd = np.concatenate([np.full(len(oils), 1.5), np.full(len(studies), 0.7)])
    return data._replace(rough=np.concatenate([oils, studies]) - 0.7, rough_sd=rough_sd)


def expected_response(data: Data, oil_effect: Array, study_effect: Array) -> Array:
    """Equation 6, [..., trial]."""
    xp = namespace(oil_effect)
    return xp.log(xp.exp(study_effect) @ data.study.T + xp.exp(oil_effect) @ data.oil.T * data.dose)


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
    deviation = pull * (data.rough - mean) + scale * position[..., len(PRIORS) :]
    effects = mean + deviation
    p |= {"oil_effect": effects[..., :oils], "study_effect": effects[..., oils:]}
    return p, (normal(deviation, sd) + xp.log(scale)).sum(axis=-1)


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
    residual = data.response - expected_response(data, p["oil_effect"], p["study_effect"])
    beyond = special(residual).log_ndtr(-data.side * residual / p["residual_sd"])
    return cast(
        Array,
        namespace(residual).where(data.side == 0, normal(residual, p["residual_sd"]), beyond).sum(),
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
        + log_likelihood(data, p),
    )


def target_of(data: Data, priors: dict[str, Prior]) -> Target:
    start = np.zeros(len(PRIORS) + len(data.rough))
    for index, name in enumerate(list(PRIORS)[:3]):
        if priors[name].family == "uniform":
            start[index] = np.clip(priors[name].score(np.array(1.2)), -2.5, 2.5)
    return Target(
        log_density,
        None,
        data,
        start,
        lambda x: _unpack(data, _sheared(data, _widened(data, x)[0]))[0],
        scales=3,
        shortest_trajectory=6,
    )
