"""Sampling the assessment's posterior, with the yearly quantities that follow from each draw."""

from functools import partial

import numpy as np
from scipy import special

from yearclass.arrays import Array
from yearclass.assessment import dynamics, model
from yearclass.assessment.design import Design
from yearclass.assessment.processes import CURVE_PARAMETERS, model_densities
from yearclass.assessment.structure import LATENT, Inputs, Parameters, Structure, sampling_rank
from yearclass.inference.posterior import Posterior
from yearclass.inference.progress import Progress, silent
from yearclass.inference.settings import Sampler
from yearclass.inference.summaries import in_blocks
from yearclass.inference.target import Target

UNITS = {
    "ssb": "tonnes",
    "total_biomass": "tonnes",
    "recruits": "thousands",
    "fbar": "per year",
    "catch": "tonnes",
    "eggs": "eggs",
}
_CELLS_AT_ONCE = 60_000


def yearly_quantities(structure: Structure, inputs: Inputs, states: dynamics.States) -> Parameters:
    """The quantities of `UNITS`, each [..., year]."""
    conditions, numbers = inputs.conditions, np.exp(states.log_numbers)
    return {
        "ssb": dynamics.spawning_biomass(conditions, states.spawners),
        "total_biomass": (numbers * conditions.weights).sum(axis=-1),
        "recruits": numbers[..., 0],
        "fbar": dynamics.mean_fishing(structure, states.fishing_mortality),
        "catch": (states.catch * conditions.catch_weights).sum(axis=-1),
        "eggs": states.eggs,
    }


def model_probabilities(
    structure: Structure, p: Parameters, inputs: Inputs, states: dynamics.States
) -> Array:
    """The probability of each covariate set and curve given each draw, [draw, set, curve]."""
    return special.softmax(model_densities(structure, p, inputs, states), axis=(-2, -1))


def _parameters(design: Design, seed: int, positions: Array) -> Parameters:
    random = np.random.default_rng([seed, 5])
    structure, inputs = design.structure, design.inputs

    def reported(block: Array) -> Parameters:
        p = model.parameters_at(structure, inputs, block)
        states = dynamics.population(structure, p, inputs)
        curves = model.matched_curves(structure, inputs, block, states.eggs)
        models = model_probabilities(structure, p | curves, inputs, states)
        p["ricker_probability"] = models[..., 1].sum(axis=-1)
        ricker = random.random(len(models)) < p["ricker_probability"]
        for name in CURVE_PARAMETERS if curves else ():
            p[name] = np.where(
                ricker, curves[f"{name}_by_curve"][:, 1], curves[f"{name}_by_curve"][:, 0]
            )
        for index, name in enumerate(design.sets if len(design.sets) > 1 else ()):
            p[f"set_probability[{name}]"] = models[:, index].sum(axis=-1)
        if not inputs.curve_weights.all():
            p["ricker_probability"] = np.full(len(models), inputs.curve_weights[1])
        return p | yearly_quantities(structure, inputs, states)

    cells = structure.n_years * max(len(structure.ages), len(design.sets))
    return in_blocks(reported, positions, _CELLS_AT_ONCE // cells)


def target_of(design: Design, seed: int = 1) -> Target:
    structure, inputs = design.structure, design.inputs
    ranks = np.array([sampling_rank(name) for name in structure.scalars])
    return Target(
        log_density=model.log_density,
        structure=structure,
        data=inputs,
        start=model.starting_position(
            structure, inputs, design.rough.numbers, design.rough.fishing
        ),
        parameters=partial(_parameters, design, seed),
        scales=int((ranks <= 1).sum()),
        drivers=int((ranks == 0).sum()),
    )


def sample_posterior(
    design: Design, sampler: Sampler, seed: int, progress: Progress = silent
) -> Posterior:
    progress("Loading the sampler", 0, 0)
    from yearclass.inference.sampling import sample

    years, ages = design.stock.years.tolist(), design.stock.ages.tolist()
    labels = {
        "year": years,
        "growth_year": years[:-1],
        "older_age": ages[1:],
        "fished_age": ages[: design.structure.fished_ages],
    }
    dimensions = LATENT | dict.fromkeys(UNITS, ("year",))
    axes = {name: {dim: labels[dim] for dim in dims} for name, dims in dimensions.items()}
    units = UNITS | {name: prior.unit for name, prior in design.priors.items()}
    return Posterior.of(sample(target_of(design, seed), sampler, seed, progress), axes, units)
