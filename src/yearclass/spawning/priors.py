"""The priors of table 2, in coordinates that suit the sampler."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from yearclass.arrays import Array, namespace
from yearclass.inference.priors import Prior, PriorTable, apply_priors
from yearclass.spawning.settings import Model, SpawningSettings

_WHITEFISH = 6.67  # Log larvae per kg of female.
_CONFLICT = 2.5  # Prior sds between a posterior median and its prior's.
_DETECTABLE = 0.3
"""About the least weight that the data can tell from zero. It only shapes the coordinates."""


def _half_t4(log_value: Array, scale: float) -> Array:
    return log_value - 2.5 * namespace(log_value).logaddexp(
        0.0, 2 * (log_value - np.log(2 * scale))
    )


def _gamma(log_value: Array, shape: float, rate: float) -> Array:
    return shape * log_value - rate * namespace(log_value).exp(log_value)


class Special(NamedTuple):
    """A prior that is not a map of a normal variable: its log density in the value's logarithm."""

    text: str
    start: float
    log_density: Callable[[Array], Array]


SPECIAL = {
    "year_sd": Special(
        "half Student-t(4), squared scale 0.1", 0.3, lambda u: _half_t4(u, 0.1**0.5)
    ),
    "catch_sd": Special("half Student-t(4), scale 1", 0.6, lambda u: _half_t4(u, 1.0)),
    "dispersion": Special("Gamma(1, rate 0.1)", 0.7, lambda u: _gamma(u, 1, 0.1)),
    "crowding": Special("half Student-t(4), scale 20", 10.0, lambda u: _half_t4(u, 20.0)),
    "catch_rate": Special("Gamma(2, rate 10)", 0.01, lambda u: _gamma(u, 2, 10)),
}
_PLACEHOLDER = Prior.positive(1, 1)


def priors_of(model: Model, settings: SpawningSettings) -> dict[str, Prior]:
    """Scales come first. An entry that is still `_PLACEHOLDER` has its prior in `SPECIAL`."""
    proliferation = float(np.log(settings.larvae_per_kg)) if settings.larvae_per_kg else _WHITEFISH
    every = {
        "year_sd": _PLACEHOLDER,
        "range": Prior("lognormal", 4.2, 1.0, 0.0, np.inf, "km"),
        "catch_sd": _PLACEHOLDER,
        "catch_rate": _PLACEHOLDER,
        "dispersion": _PLACEHOLDER,
        "crowding": _PLACEHOLDER,
        "suitability_intercept": Prior.normal(0, 1),
        "spawners_intercept": Prior.normal(0, 2),
        # Ours for the SDM: its one intercept stands for the other models' two.
        "proliferation_intercept": Prior.normal(proliferation, 5**0.5 if model == "sdm" else 1.0),
    }
    unused = {
        "sdm": ("catch_sd", "crowding", "catch_rate", "spawners_intercept"),
        "linear": ("crowding",),
    }
    return {
        n: p
        for n, p in apply_priors(every, settings.priors, settings).items()
        if n not in unused.get(model, ())
    }


def is_special(prior: Prior) -> bool:
    return prior is _PLACEHOLDER


def scalar_values(
    names: tuple[str, ...], special: Array, table: PriorTable, z: Array
) -> tuple[Array, Array]:
    """Values [..., name] and their log prior density. Boolean `special` marks the paper's own."""
    xp = namespace(z)
    logs = z + np.log([SPECIAL[name].start if name in SPECIAL else 1.0 for name in names])
    densities = [
        SPECIAL[n].log_density(logs[..., i]) if n in SPECIAL else 0 * z[..., i]
        for i, n in enumerate(names)
    ]
    density = xp.where(special, xp.stack(densities, axis=-1), -0.5 * z**2).sum(axis=-1)
    return xp.where(special, xp.exp(logs), table.values(z)), density


def shrunk_weights(
    overall: Array, by_process: Array, by_group: Array, u: Array
) -> tuple[Array, Array]:
    """Weights [..., process, term, covariate] and the log density of all four coordinates.

    The first three are the logs of sigma_tau, tau / sigma_tau [process] and gamma [process,
    covariate]. With psi integrated out, a weight is Cauchy with scale tau sqrt(2 gamma), and
    negative for a squared term. `u` measures a weight on a log scale while it is too small to
    detect, and linearly beyond.
    """
    xp = namespace(u)
    log_scale = (overall + by_process)[..., None] + (by_group + np.log(2)) / 2
    log_ratio = -0.5 * xp.logaddexp(0.0, 2 * (np.log(_DETECTABLE) - log_scale))
    inner = xp.exp(log_ratio) * xp.sinh(u[..., 0, :])
    raised = u[..., 1, :] + log_ratio
    weights = _DETECTABLE * xp.stack([xp.arcsinh(inner), -xp.logaddexp(0.0, raised)], axis=-2)
    log_jacobian = (
        log_ratio
        + xp.logaddexp(u[..., 0, :], -u[..., 0, :])
        - 0.5 * xp.log1p(inner**2)
        - xp.logaddexp(0.0, -raised)
    )
    cauchy = log_scale[..., None, :] - xp.log(xp.exp(2 * log_scale)[..., None, :] + weights**2)
    density = (cauchy.sum(axis=-2) + log_jacobian + _gamma(by_group, 0.5, 1)).sum(axis=(-2, -1))
    half_cauchy = -xp.logaddexp(by_process, -by_process).sum(axis=-1)
    return weights, density + half_cauchy + _half_t4(overall[..., 0], 1.0)


def conflicts(priors: dict[str, Prior], draws: dict[str, Array]) -> list[str]:
    """The parameters that the data have pushed into a far tail of their prior."""
    found = []
    for name, prior in priors.items():
        median = np.median(draws[name])
        if is_special(prior):
            grid = np.linspace(-25, 12, 2000)
            mass = np.exp(SPECIAL[name].log_density(grid))
            # Small values are what these priors allow for, so only the upper tail counts.
            score = max(ndtri(mass[grid < np.log(median)].sum() / mass.sum()), 0)
        else:
            score = prior.score(median) if prior.scale else 0
        if abs(score) > _CONFLICT:
            found.append(name)
    return found
