"""Sampling the assessment's posterior, with the yearly quantities that follow from each draw."""

from functools import partial

import numpy as np

from yearclass.arrays import Array
from yearclass.assessment.model import density as model
from yearclass.assessment.model import dynamics
from yearclass.assessment.model.likelihood import log_likelihood
from yearclass.assessment.model.observation import expected
from yearclass.assessment.model.processes import CURVE_PARAMETERS
from yearclass.assessment.model.quantities import UNITS, model_probabilities, yearly_quantities
from yearclass.assessment.model.structure import (
    LATENT,
    Parameters,
    sampling_rank,
)
from yearclass.assessment.setup.design import Design
from yearclass.inference.posterior import Posterior
from yearclass.inference.progress import Progress, silent
from yearclass.inference.settings import Sampler
from yearclass.inference.summaries import in_blocks, take
from yearclass.inference.target import Target

_CELLS_AT_ONCE = 60_000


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


def _positions(design: Design, draws: Parameters) -> Array:
    """Draws of a model with the same structure, in this design's coordinates."""
    structure, inputs = design.structure, design.inputs
    scores = dict(zip(design.priors, design.prior_scores(draws).T, strict=True))
    p = draws | {name: design.priors[name].at(values) for name, values in scores.items()}
    if structure.matched_curves:
        slope, maximum = (draws[name] for name in CURVE_PARAMETERS)
        potential = slope * np.exp(np.log(draws["eggs"] / 1000).mean(axis=1))
        recruits = potential / (1 + potential / maximum)
        scores["egg_survival"] = np.log(potential / maximum) - 1
        scores["max_recruits"] = np.log(recruits) - design.priors["max_recruits"].location
    return model.position_of(structure, inputs, np.column_stack(list(scores.values())), p)


def target_of(design: Design, seed: int = 1, similar: Parameters | None = None) -> Target:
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
        typical=None if similar is None else _positions(design, similar),
    )


def sample_posterior(
    design: Design,
    sampler: Sampler,
    seed: int,
    progress: Progress = silent,
    similar: Parameters | None = None,
) -> Posterior:
    """`similar` are draws of a fit with the same structure, to start from."""
    progress("Loading the sampler", 0, 0)
    from yearclass.inference.sampler.sampling import sample

    years, ages = design.stock.years.tolist(), design.stock.ages.tolist()
    labels = {
        "year": years,
        "growth_year": years[:-1],
        "later_year": years[1:],
        "survey_year": [
            f"{shape.label}, {year}"
            for shape in design.structure.series
            if shape.effects and shape.survey is not None
            for year in years[slice(*design.structure.surveys[shape.survey].rows)]
        ],
        "older_age": ages[1:],
        "fished_age": ages[: design.structure.fished_ages],
    }
    dimensions = LATENT | dict.fromkeys(UNITS, ("year",))
    axes = {name: {dim: labels[dim] for dim in dims} for name, dims in dimensions.items()}
    units = UNITS | {name: prior.unit for name, prior in design.priors.items()}
    return Posterior.of(
        sample(target_of(design, seed, similar), sampler, seed, progress), axes, units
    )


def pointwise_log_likelihood(design: Design, draws: Parameters) -> dict[str, tuple[Array, Array]]:
    """Each series' observed years, and the log likelihood [draw, year] of all its ages in them."""
    structure, inputs = design.structure, design.inputs

    def of_block(index: Array) -> Parameters:
        p = take(draws, index[:, 0])
        states = dynamics.population(structure, p, inputs)
        return {
            shape.name: log_likelihood(
                structure, shape, series, p, expected(structure, p, inputs, states, n)
            )
            for n, (shape, series) in enumerate(zip(structure.series, inputs.series, strict=True))
        }

    size = _CELLS_AT_ONCE // (structure.n_years * len(structure.ages))
    values, found = in_blocks(of_block, np.arange(len(draws["log_recruits"]))[:, None], size), {}
    for shape, series in zip(structure.series, inputs.series, strict=True):
        if (seen := (series.used + series.zeros).any(axis=1)).any():
            found[shape.name] = (design.years_of(shape)[seen], values[shape.name][:, seen])
    return found
