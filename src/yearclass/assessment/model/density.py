"""The posterior density, and the coordinates in which it is sampled."""

import math
from typing import cast

import numpy as np
from scipy import fft

from yearclass.arrays import ZERO, Array, log_sd, namespace
from yearclass.assessment.model import dynamics
from yearclass.assessment.model.likelihood import log_likelihood, year_effect_density
from yearclass.assessment.model.observation import expected
from yearclass.assessment.model.processes import CURVE_PARAMETERS, log_process_density
from yearclass.assessment.model.structure import Inputs, Parameters, Structure
from yearclass.biology.cohorts import by_cohort, mortality_so_far


def log_joint(
    structure: Structure, p: Parameters, inputs: Inputs, states: dynamics.States
) -> Array:
    """Log density of the latent states and the data, given the scalar parameters."""
    result = log_process_density(structure, p, inputs, states)
    for index, (shape, series) in enumerate(zip(structure.series, inputs.series, strict=True)):
        prediction = expected(structure, p, inputs, states, index)
        result = result + log_likelihood(structure, shape, series, p, prediction).sum()
        result = result + year_effect_density(shape, p)
    return result


def _cosines(size: int) -> Array:
    return cast(Array, fft.dct(np.eye(size), axis=0, norm="ortho"))


def _block_sizes(structure: Structure) -> list[int]:
    years, ages = structure.n_years, len(structure.ages)
    return [
        len(structure.scalars),
        years * structure.fished_ages,
        years,
        years - 1,
        (years - 1) * (ages - 1) * structure.survival_error,
        structure.year_effects,
        years + ages - 1,
    ]


def _effect_sds(structure: Structure, p: Parameters) -> Array:
    """The sd of each of the surveys' year effects, [..., effect]."""
    own = [(s.year_effect, *s.effects) for s in structure.series if s.year_effect and s.effects]
    places = np.arange(structure.year_effects)
    cvs = namespace(p[own[0][0]]).stack([p[name] for name, _, _ in own], axis=-1)
    return cast(
        Array,
        log_sd(cvs) @ np.array([(a <= places) & (places < b) for _, a, b in own], dtype=float),
    )


def log_volume(structure: Structure, p: Parameters) -> Array:
    """The log Jacobian of the latent states' coordinates."""
    xp, result = namespace(p["log_recruits"]), ZERO
    if structure.survival_error:
        result = result + _block_sizes(structure)[4] * xp.log(log_sd(p["survival_cv"]))
    if structure.year_effects:
        result = result + xp.log(_effect_sds(structure, p)).sum(axis=-1)
    return result


def _mean_depletion(inputs: Inputs, total_mortality: Array) -> Array:
    return cast(Array, (inputs.cohort_weights * mortality_so_far(total_mortality)).sum(axis=-2))


def parameters_at(structure: Structure, inputs: Inputs, position: Array) -> Parameters:
    """Parameters from sampler coordinates [..., coordinate].

    - Scalars are standard normal under their prior, but see `matched_curves`.
    - Log F and the M anomaly are cosine series. Their priors are then nearly diagonal, and the
      slow changes that the data measure are apart from the quick ones that they do not.
    - Deviations of survival, also a cosine series, and surveys' year effects are in units of their sd.
    - A cohort is its mean log abundance over the years it is caught in. That is what the data
      measure, so raising M does not have to be balanced by a curved path through recruitment.
    """
    xp, years = namespace(position), structure.n_years
    edges = np.cumsum(_block_sizes(structure))[:-1].tolist()
    scalars, fishing, anomaly, growth, survival, effects, cohorts = xp.split(
        position, edges, axis=-1
    )
    values = inputs.priors.values(scalars)
    p = dict(zip(structure.scalars, xp.unstack(values, axis=-1), strict=True))
    fishing = fishing.reshape(*position.shape[:-1], years, structure.fished_ages)
    p["log_fishing_mortality"] = _cosines(years).T @ fishing @ _cosines(structure.fished_ages)
    effect = dynamics.covariate_effect(structure, p, inputs, "mortality")
    mean_effect = (inputs.set_weights[:, None] * effect).sum(axis=-2)
    p["mortality_anomaly"] = anomaly @ _cosines(years) + mean_effect
    p["log_growth_rate"] = growth + xp.log(p["growth_rate"])[..., None]
    if structure.survival_error:
        shape = (years - 1, len(structure.ages) - 1)
        standard = _cosines(shape[0]).T @ survival.reshape(*position.shape[:-1], *shape)
        p["survival_deviation"] = log_sd(dynamics.cell(p["survival_cv"])) * (
            standard @ _cosines(shape[1])
        )
    if structure.year_effects:
        p["survey_year_effect"] = _effect_sds(structure, p) * effects
    total = dynamics.fishing_at_age(structure, p["log_fishing_mortality"]) * inputs.fished
    total = total + dynamics.natural_mortality(p, inputs.conditions, p["mortality_anomaly"])
    entering = cohorts + _mean_depletion(inputs, dynamics.yearly_decay(p, total))
    p["log_initial_numbers"] = xp.flip(entering[..., :-years], axis=-1)
    p["log_recruits"] = entering[..., -years:]
    return p


def matched_curves(
    structure: Structure, inputs: Inputs, position: Array, eggs: Array
) -> Parameters:
    """Each curve's own slope and maximum [..., curve], and their log prior density.

    With one slope and maximum, the two curves fit along different ridges, and chains rarely
    cross. So the two coordinates are instead the log crowding and the log recruits at the
    typical number of eggs, which the curves then share. That map keeps volume in the logarithms.
    """
    if not structure.matched_curves:
        return {}
    xp, priors = namespace(position), inputs.priors
    slope, maximum = (structure.scalars.index(name) for name in CURVE_PARAMETERS)
    log_crowding = position[..., slope, None] + 1
    crowding = xp.exp(log_crowding)
    thinning = xp.concatenate([xp.log1p(crowding), crowding / math.e], axis=-1)
    log_potential = priors.location[maximum] + position[..., maximum, None] + thinning
    logs = (
        log_potential - xp.log(eggs / 1000).mean(axis=-1, keepdims=True),
        log_potential - log_crowding,
    )
    scores = [
        (v - priors.location[i]) / priors.scale[i]
        for v, i in zip(logs, (slope, maximum), strict=True)
    ]
    return {
        **{f"{name}_by_curve": xp.exp(v) for name, v in zip(CURVE_PARAMETERS, logs, strict=True)},
        "log_prior_by_curve": -0.5 * (scores[0] ** 2 + scores[1] ** 2),
    }


def log_density(structure: Structure, inputs: Inputs, position: Array) -> Array:
    """The log posterior in sampler coordinates."""
    p = parameters_at(structure, inputs, position)
    states = dynamics.population(structure, p, inputs)
    p |= matched_curves(structure, inputs, position, states.eggs)
    is_normal = ~(np.isin(structure.scalars, CURVE_PARAMETERS) & structure.matched_curves)
    prior = -0.5 * (is_normal * position[: len(structure.scalars)] ** 2).sum()
    return cast(Array, prior + log_volume(structure, p) + log_joint(structure, p, inputs, states))


def starting_position(
    structure: Structure, inputs: Inputs, numbers: Array, fishing: Array
) -> Array:
    """Coordinates near rough numbers and F [year, age], with every scalar at its prior median."""
    scalars, _, *deviations, _ = _block_sizes(structure)
    log_fishing = np.log(fishing[:, : structure.fished_ages])
    spectrum = _cosines(structure.n_years) @ log_fishing @ _cosines(structure.fished_ages).T
    cohorts = (inputs.cohort_weights * by_cohort(np.log(numbers))).sum(axis=0)
    return np.concatenate([np.zeros(scalars), spectrum.ravel(), np.zeros(sum(deviations)), cohorts])


def position_of(structure: Structure, inputs: Inputs, scores: Array, p: Parameters) -> Array:
    """The inverse of `parameters_at`, for draws. `scores` are the scalars' coordinates."""
    years, count = structure.n_years, len(scores)
    fishing = _cosines(years) @ p["log_fishing_mortality"] @ _cosines(structure.fished_ages).T
    effect = dynamics.covariate_effect(structure, p, inputs, "mortality")
    anomaly = p["mortality_anomaly"] - (inputs.set_weights[:, None] * effect).sum(axis=-2)
    blocks = [scores, fishing, anomaly @ _cosines(years).T]
    blocks.append(p["log_growth_rate"] - np.log(p["growth_rate"])[:, None])
    if structure.survival_error:
        standard = p["survival_deviation"] / log_sd(dynamics.cell(p["survival_cv"]))
        blocks.append(_cosines(years - 1) @ standard @ _cosines(len(structure.ages) - 1).T)
    if structure.year_effects:
        blocks.append(p["survey_year_effect"] / _effect_sds(structure, p))
    states = dynamics.population(structure, p, inputs)
    decay = dynamics.yearly_decay(p, states.fishing_mortality + states.natural_mortality)
    entering = np.hstack([p["log_initial_numbers"][:, ::-1], p["log_recruits"]])
    blocks.append(entering - _mean_depletion(inputs, decay))
    return np.hstack([block.reshape(count, -1) for block in blocks])
