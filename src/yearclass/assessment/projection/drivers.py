"""What drives a projection, apart from the population itself: the years' deviations and conditions.

They are either the fitted ones, or drawn from the process models.
"""

from typing import NamedTuple, cast

import numpy as np

from yearclass.arrays import Array, log_sd
from yearclass.assessment.model import dynamics, processes
from yearclass.assessment.model.structure import Conditions
from yearclass.assessment.projection.settings import Future
from yearclass.assessment.projection.worlds import Worlds
from yearclass.assessment.settings import Process
from yearclass.assessment.setup.design import Design
from yearclass.errors import InputError, suggest
from yearclass.inference.densities import ar1_path
from yearclass.io.text import fold


class Drivers(NamedTuple):
    """Arrays [draw, step, ...], from the start year on. Those of growth and survival lead on."""

    fishing: Array  # Log F less its median, at each age with an F of its own.
    mortality: Array  # The log anomaly of M.
    growth: Array  # Log growth rate.
    length: Array  # Log length less its expectation, for the ages after the first.
    first_length: Array  # Length at the first age, in cm.
    survival: Array  # The log deviation of survival to each older age.
    recruitment: Array  # Log recruits less the curve's, by year of recruitment.
    conditions: Conditions  # [step, age]. Sizes stand only as ratios, unless they do not grow.


def earlier_eggs(worlds: Worlds, eggs: Array) -> Array:
    """Eggs [draw, year] moved to the year in which they recruit, with NaN before that."""
    lag = worlds.design.structure.ages[0]
    return np.pad(eggs, ((0, 0), (lag, 0)), constant_values=np.nan)


def fitted_drivers(worlds: Worlds, states: dynamics.States) -> Drivers:
    """The drivers of the whole assessed period."""
    structure, inputs, p = worlds.design.structure, worlds.design.inputs, worlds.p
    length = inputs.conditions.length
    median = dynamics.log_median_fishing(structure, p, inputs, length)
    eggs = earlier_eggs(worlds, states.eggs)[:, : structure.n_years]
    return Drivers(
        fishing=p["log_fishing_mortality"] - median,
        mortality=p["mortality_anomaly"],
        growth=p["log_growth_rate"],
        length=processes.length_residuals(p, inputs),
        first_length=np.broadcast_to(length[:, 0], p["mortality_anomaly"].shape),
        survival=p.get("survival_deviation", np.zeros_like(states.log_numbers[:, 1:, 1:])),
        recruitment=p["log_recruits"] - worlds.log_curve(eggs),
        conditions=inputs.conditions,
    )


def from_step(drivers: Drivers, start: int) -> Drivers:
    conditions = Conditions(*(values[start:] for values in drivers.conditions))
    return Drivers._make([*(values[:, start:] for values in drivers[:-1]), conditions])


def recent_rows(start: int, future: Future) -> slice:
    return slice(max(0, start + 1 - future.recent_years), start + 1)


def future_covariates(design: Design, start: int, future: Future) -> Array:
    """Standardised values, [covariate]."""
    values = design.inputs.covariates[recent_rows(start, future)].mean(axis=0)
    if not isinstance(future.covariates, dict):
        return cast(Array, values * (future.covariates == "recent"))
    scales = design.covariate_scales
    names = [fold(name) for name in scales.columns]
    for name, value in future.covariates.items():
        if fold(name) not in names:
            hint = suggest(name, scales.columns)
            raise InputError(f"setting 'future.covariates': the fit does not use '{name}'. {hint}")
        mean, sd, logged = scales.iloc[:, names.index(fold(name))]
        score = ((np.log(max(value, 1e-300)) if logged else value) - mean) / sd
        if abs(score) > 6:
            raise InputError(
                f"setting 'future.covariates': {name} = {value:g} lies {abs(score):.0f} sd from "
                "its fitted mean. Give it in the unit of the covariates table."
            )
        values[names.index(fold(name))] = score
    return cast(Array, values)


def autoregress(
    worlds: Worlds, process: Process, last: Array | None, count: int, random: np.random.Generator
) -> Array:
    """The next `count` random effects [draw, step]. Without `last`, the start is stationary."""
    sd, memory = log_sd(worlds.p[f"{process}_cv"]), worlds.p.get(f"{process}_autocorrelation", 0.0)
    noise = random.standard_normal((count + 1, len(sd))) * sd
    path = [noise[0] if last is None else last]
    for shock in noise[1:]:
        path.append(memory * path[-1] + np.sqrt(1 - memory**2) * shock)
    return np.stack(path, axis=1)[:, 1:]


def fishing_path(
    worlds: Worlds, first: Array | None, count: int, random: np.random.Generator
) -> Array:
    """Deviations of log F [draw, count, age] that begin with `first`, or as the model's do."""
    structure, p = worlds.design.structure, worlds.p
    shape = (count, len(worlds.ricker))
    correlation = p.get("fishing_age_correlation", 0.0)
    ages = [random.standard_normal(shape)]
    for _ in range(structure.fished_ages - 1):
        ages.append(
            correlation * ages[-1] + np.sqrt(1 - correlation**2) * random.standard_normal(shape)
        )
    year_effects = random.standard_normal(shape) * log_sd(p["fishing_year_cv"])
    steps = np.array(ages) * log_sd(p["fishing_age_cv"]) + year_effects  # [age, step, draw]
    memory, start_sd = processes.fishing_memory(structure, p)
    path = [steps[:, 0] * start_sd if first is None else first.T]
    for step in range(1, count):
        path.append(memory * path[-1] + steps[:, step])
    return np.array(path).transpose(2, 0, 1)


def survival_path(
    worlds: Worlds, last: Array | None, count: int, random: np.random.Generator
) -> Array:
    """The next `count` deviations of survival [draw, step, older age], after those of `last`."""
    p, shape = worlds.p, (len(worlds.ricker), count + 1, len(worlds.design.structure.ages) - 1)
    if "survival_cv" not in p:
        return np.zeros(shape)[:, 1:]
    path = random.standard_normal(shape) * dynamics.cell(log_sd(p["survival_cv"]))
    path = ar1_path(path, p["survival_age_correlation"][:, None])
    if last is not None:
        path[:, 0] = last
    return ar1_path(path.swapaxes(1, 2), p["survival_autocorrelation"][:, None]).swapaxes(1, 2)[
        :, 1:
    ]


def length_noise(worlds: Worlds, count: int, random: np.random.Generator) -> Array:
    shape = (len(worlds.ricker), count, len(worlds.design.structure.ages) - 1)
    return random.standard_normal(shape) * dynamics.cell(log_sd(worlds.p["length_cv"]))


def drawn_drivers(
    worlds: Worlds,
    fitted: Drivers,
    start: int,
    steps: int,
    future: Future,
    random: np.random.Generator,
) -> Drivers:
    """The start year as fitted, and `steps - 1` later years drawn from the process models."""
    design, later = worlds.design, steps - 1
    lag, recent = design.structure.ages[0], recent_rows(start, future)
    observed, assumed = (
        design.inputs.covariates[: start + 1],
        future_covariates(design, start, future),
    )
    covariates = np.vstack([np.tile(0 * assumed, (lag, 1)), observed, np.tile(assumed, (later, 1))])

    def continued(process: Process, last: int, delay: int = 0) -> Array:
        """The values after fitted column `last`, whose covariates are `delay` years earlier."""
        mean = worlds.mean(process, covariates[lag - delay :])
        known = last >= delay
        effect = getattr(fitted, process)[:, last] - mean[:, last] if known else None
        return mean[:, last + 1 : last + steps] + autoregress(
            worlds, process, effect, later, random
        )

    recruitment = np.hstack([fitted.recruitment[:, [start]], continued("recruitment", start, lag)])
    unspawned = min(max(lag - start, 0), steps)  # Their eggs precede the data: kept as fitted.
    recruitment[:, :unspawned] = fitted.recruitment[:, start : start + unspawned]
    first_lengths = random.choice(fitted.conditions.length[recent, 0], recruitment.shape)
    first_lengths[:, 0] = fitted.first_length[:, start]
    conditions = (
        np.vstack([values[start], np.tile(values[recent].mean(axis=0), (later, 1))])
        for values in fitted.conditions
    )
    return Drivers(
        fishing=fishing_path(worlds, fitted.fishing[:, start], steps, random),
        mortality=np.hstack([fitted.mortality[:, [start]], continued("mortality", start)]),
        growth=continued("growth", start - 1),
        length=length_noise(worlds, later, random),
        first_length=first_lengths,
        survival=survival_path(
            worlds, fitted.survival[:, start - 1] if start else None, later, random
        ),
        recruitment=recruitment,
        conditions=Conditions(*conditions),
    )
