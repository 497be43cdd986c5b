"""The process models: densities of F, M, growth and recruitment around their expectations."""

from typing import cast

import numpy as np

from yearclass.arrays import ZERO, Array, Values, log_sd, namespace, special
from yearclass.assessment.model.dynamics import (
    States,
    anomaly_offset,
    cell,
    covariate_effect,
    log_expected_length,
    log_median_fishing,
)
from yearclass.assessment.model.structure import Inputs, Parameters, Structure
from yearclass.biology.recruitment import log_survival
from yearclass.inference.densities import ar1_innovations, normal, stationary_ar1

CURVE_PARAMETERS = ("egg_survival", "max_recruits")
RANDOM_WALK_START = 5.0
"""A random walk of log F starts this many yearly steps' sd from the median."""


ANCHOR_SD = 0.1


def fishing_memory(structure: Structure, p: Parameters) -> tuple[Values, Values]:
    """The share of log F's deviation that lasts a year, and the first year's sd in yearly steps."""
    if structure.fishing_process == "random-walk":
        return 1.0, RANDOM_WALK_START
    memory = p.get("fishing_autocorrelation", 0.0)
    return memory, (1 - memory**2) ** -0.5


def fishing_steps(structure: Structure, p: Parameters, inputs: Inputs) -> Array:
    """The yearly steps of log F's deviation, [..., year, age]. The first is scaled to match."""
    median = log_median_fishing(structure, p, inputs, inputs.conditions.length)
    deviation = p["log_fishing_mortality"] - median
    memory, start = map(cell, fishing_memory(structure, p))
    later = deviation[..., 1:, :] - memory * deviation[..., :-1, :]
    return namespace(deviation).concatenate([deviation[..., :1, :] / start, later], axis=-2)


def fishing_density(structure: Structure, p: Parameters, inputs: Inputs) -> Array:
    """Log F's yearly steps are a year effect plus AR(1) age effects; both are integrated out."""
    steps, start = fishing_steps(structure, p, inputs), fishing_memory(structure, p)[1]
    xp, (years, ages) = namespace(steps), steps.shape
    correlation, sd = p.get("fishing_age_correlation", 0.0), log_sd(p["fishing_age_cv"])
    shrink = xp.sqrt(1 - correlation**2)
    diagonal = xp.where(np.arange(ages) == 0, 1.0, 1 / shrink)
    whitening = (np.eye(ages) - correlation * np.eye(ages, k=1)) * diagonal / sd
    white, shared = steps @ whitening, whitening.sum(axis=0) * log_sd(p["fishing_year_cv"])
    inflation = 1 + shared @ shared
    squares = (white**2).sum() - ((white @ shared) ** 2).sum() / inflation
    log_scale = ages * xp.log(sd) + (ages - 1) * xp.log(shrink) + 0.5 * xp.log(inflation)
    return cast(Array, -0.5 * squares - years * log_scale - ages * xp.log(start))


def survival_innovations(p: Parameters) -> tuple[Array, Array]:
    """Survival's deviations, AR(1) over years and over ages, as independent standard normals.

    Also gives the log of the volume that each unit of them fills.
    """
    white, sd = p["survival_deviation"], log_sd(p["survival_cv"])
    xp, cells = namespace(white), white.shape[-1] * white.shape[-2]
    log_scale = cells * xp.log(sd)
    for name in ("survival_age_correlation", "survival_autocorrelation"):
        white = xp.swapaxes(ar1_innovations(white, cell(p[name])), -1, -2)
        log_scale = log_scale + 0.5 * (cells - white.shape[-1]) * xp.log1p(-(p[name] ** 2))
    return white / cell(sd), log_scale


def survival_density(p: Parameters, inputs: Inputs) -> Array:
    """With the anchor, which says that M is about right at each age on average.

    Without it, lasting deviations trade off with selectivity and can multiply the stock.
    """
    if "survival_deviation" not in p:
        return ZERO
    white, log_scale = survival_innovations(p)
    drift = (inputs.anchor_weights @ p["survival_deviation"] - inputs.anchor) / ANCHOR_SD
    return cast(Array, -0.5 * ((white**2).sum() + (drift**2).sum()) - log_scale)


def length_residuals(p: Parameters, inputs: Inputs) -> Array:
    """Log observed over expected length, [..., year - 1, age - 1]."""
    length = inputs.conditions.length
    expected = log_expected_length(p, length[:-1], p["log_growth_rate"])
    return namespace(length).log(length[1:, 1:]) - expected


def length_density(p: Parameters, inputs: Inputs) -> Array:
    density = normal(length_residuals(p, inputs), log_sd(p["length_cv"]))
    return cast(Array, (inputs.growth_used[:, None] * density).sum())


def log_curve(p: Parameters, eggs: Array, ricker: Array) -> Array:
    """Log recruits in thousands that the curve gives for `eggs` [..., curve or 1, year].

    While sampling, `p` may hold each curve's own parameters as `egg_survival_by_curve` and so on.
    """
    slope, maximum = (
        p[f"{name}_by_curve"][..., None] if f"{name}_by_curve" in p else cell(p[name])
        for name in CURVE_PARAMETERS
    )
    return namespace(eggs).log(eggs) + log_survival(eggs, slope / 1000, maximum, ricker)


def yearly_residuals(
    structure: Structure, p: Parameters, inputs: Inputs, states: States
) -> dict[str, Array]:
    """Each process's random effects, [..., set or 1, curve or 1, year]."""
    xp, lag = namespace(states.eggs), structure.ages[0]
    spawned = structure.n_years - lag
    growth = p["log_growth_rate"][..., None, :] - xp.log(cell(p["growth_rate"]))
    growth = growth - covariate_effect(structure, p, inputs, "growth")[..., :-1]
    mortality = p["mortality_anomaly"][..., None, :] - cell(anomaly_offset(structure, p))
    mortality = mortality - covariate_effect(structure, p, inputs, "mortality")
    curves = log_curve(p, states.eggs[..., None, :spawned], np.array([[False], [True]]))
    recruitment = p["log_recruits"][..., None, lag:] - curves
    recruitment = recruitment + 0.5 * log_sd(cell(p["recruitment_cv"])) ** 2
    effect = covariate_effect(structure, p, inputs, "recruitment")[..., :spawned]
    return {
        "growth": growth[..., None, :],
        "mortality": mortality[..., None, :],
        "recruitment": recruitment[..., None, :, :] - effect[..., None, :],
    }


def model_densities(structure: Structure, p: Parameters, inputs: Inputs, states: States) -> Array:
    """Log of prior weight times process density for each model, [set, curve]."""
    xp = namespace(states.eggs)
    weights = inputs.set_weights[:, None] * inputs.curve_weights
    result = xp.where(weights > 0, xp.log(xp.maximum(weights, 1e-300)), -np.inf)
    if "log_prior_by_curve" in p:
        result = result + p["log_prior_by_curve"][..., None, :]
    for process, residuals in yearly_residuals(structure, p, inputs, states).items():
        sd, memory = log_sd(p[f"{process}_cv"]), p.get(f"{process}_autocorrelation", 0.0)
        result = result + stationary_ar1(residuals, cell(sd), cell(memory))
    return result


def initial_residuals(structure: Structure, p: Parameters, inputs: Inputs) -> Array:
    """Of the fish that were spawned before the first year."""
    xp, lag = namespace(p["log_recruits"]), structure.ages[0]
    median = inputs.log_initial_median + xp.log(p["initial_scale"])[..., None]
    early = p["log_recruits"][..., :lag] - median[..., :1]
    return xp.concatenate([early, p["log_initial_numbers"] - median[..., 1:]], axis=-1)


def log_process_density(
    structure: Structure, p: Parameters, inputs: Inputs, states: States
) -> Array:
    """Of all latent states, with the curve and the covariate set summed out."""
    models = model_densities(structure, p, inputs, states)
    return cast(
        Array,
        special(models).logsumexp(models)
        + fishing_density(structure, p, inputs)
        + length_density(p, inputs)
        + survival_density(p, inputs)
        + normal(initial_residuals(structure, p, inputs), log_sd(p["initial_cv"])).sum(),
    )
