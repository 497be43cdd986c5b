"""The population stepped forward year by year, for every draw at once."""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from yearclass.arrays import Array, Values
from yearclass.assessment.model import dynamics
from yearclass.assessment.model.structure import Conditions
from yearclass.assessment.projection.drivers import (
    Drivers,
    drawn_drivers,
    earlier_eggs,
    fitted_drivers,
    from_step,
    recent_rows,
)
from yearclass.assessment.projection.recruits import Level
from yearclass.assessment.projection.settings import Future
from yearclass.assessment.projection.worlds import Worlds
from yearclass.biology.cohorts import age_one_year
from yearclass.biology.fishing import share_dying_by_fishing
from yearclass.biology.growth import mass_from_length

_CLOSED = 1e-12
"""The mean F of a closed fishery. It keeps a pattern by age, which a policy can scale up."""


class Outcome(NamedTuple):
    """One year [draw, ...], or all of them [draw, step, ...]. Thousands, tonnes and eggs."""

    numbers: Array  # At age on 1 January.
    catch_numbers: Array  # At age.
    survivors: Array  # At age on 31 December.
    eggs: Array  # Those left to meet density dependence.
    ssb: Array
    total_biomass: Array
    catch: Array
    fbar: Array


class Impact(NamedTuple):
    """Multipliers [draw, step], each 1 for no harm."""

    eggs: Array  # Survival before density dependence.
    offspring: Array  # Survival after it, by year of spawning.
    adults: Array  # Survival of mature fish, at the start of the year.
    fishing: Array  # The share of F that remains.


Policy = Callable[[int, Callable[[Values], Outcome]], Values]
"""Given the step, and a way to try out multipliers of that year's F, it chooses one per draw."""


class Projection:
    """One set of random futures. Every `run` meets the same ones, so runs are paired.

    `numbers` [draw, age] are those of the start year, and `past_eggs` [draw, recruitment age]
    were spawned in the years before it. A `level` replaces the fitted curve of recruitment.
    """

    def __init__(
        self,
        worlds: Worlds,
        drivers: Drivers,
        numbers: Array,
        past_eggs: Array,
        *,
        grows: bool = True,
        level: Level | None = None,
    ) -> None:
        structure, inputs, p = worlds.design.structure, worlds.design.inputs, worlds.p
        self.worlds, self.drivers = worlds, drivers
        self.level = level
        self._numbers, self._past_eggs = numbers, past_eggs
        self.conditions = conditions = _grown(worlds, drivers) if grows else drivers.conditions
        median = dynamics.log_median_fishing(structure, p, inputs, conditions.length)
        self.log_fishing = median + drivers.fishing
        self.fishing = dynamics.fishing_at_age(structure, self.log_fishing)
        self._natural = dynamics.natural_mortality(p, conditions, drivers.mortality)
        self._retention = np.broadcast_to(
            dynamics.retention(structure, p, conditions), self.fishing.shape
        )
        self._per_spawner = dynamics.eggs_per_spawner(structure, p, inputs, conditions)

    @classmethod
    def from_year(
        cls,
        worlds: Worlds,
        year: int,
        steps: int,
        future: Future,
        random: np.random.Generator,
        level: Level | None = None,
    ) -> "Projection":
        """`steps` years from an assessed `year`, which is itself as fitted."""
        structure = worlds.design.structure
        start, states = int(year - worlds.design.stock.years[0]), worlds.states()
        drivers = drawn_drivers(
            worlds, fitted_drivers(worlds, states), start, steps, future, random
        )
        numbers = np.exp(states.log_numbers[:, start])
        past_eggs = earlier_eggs(worlds, states.eggs)[:, start : start + structure.ages[0]]
        if level:
            parents = earlier_eggs(worlds, states.eggs)[:, [start]]
            first = worlds.p["log_recruits"][:, [start]] - level.log_curve(parents)
            deviations = np.hstack([first, level.deviations(steps - 1, random)])
            unspawned = np.arange(steps) < structure.ages[0] - start
            drivers = drivers._replace(
                recruitment=np.where(unspawned, drivers.recruitment, deviations)
            )
        projection = cls(
            worlds, drivers, numbers, past_eggs, grows=future.weights == "growth-model", level=level
        )
        if year <= worlds.design.stock.last_catch_year:
            projection.fishing[:, 0] *= worlds.design.inputs.fished[start]
        if future.fishing != "process":
            recent = states.fishing_mortality[:, recent_rows(start, future)].mean(axis=1)
            usual = dynamics.mean_fishing(structure, recent)[:, None]
            wanted = np.maximum(usual if future.fishing == "recent" else future.fishing, _CLOSED)
            later = projection.fishing[:, 1:]
            later *= (wanted / dynamics.mean_fishing(structure, later))[..., None]
        return projection

    def after(self, steps: int, outcome: Outcome) -> "Projection":
        """What is left of this projection, once its first `steps` years have gone as in `outcome`."""
        eggs = np.hstack([self._past_eggs, outcome.eggs])[
            :, steps : steps + self._past_eggs.shape[1]
        ]
        drivers = from_step(self.drivers, steps)
        conditions = Conditions(*(values[..., steps:, :] for values in self.conditions))
        later = Projection(
            self.worlds,
            drivers._replace(conditions=conditions),
            outcome.numbers[:, steps],
            eggs,
            grows=False,
            level=self.level,
        )
        later.fishing = self.fishing[:, steps:]
        return later

    def run(self, policy: Policy | None = None, impact: Impact | None = None) -> Outcome:
        ones: Array = np.ones(self.drivers.mortality.shape)
        harm = impact or Impact(ones, ones, ones, ones)
        numbers, years = self._numbers, []
        # What each year's recruits come from: eggs, and their survival after density dependence.
        broods = [(eggs, ones[:, 0]) for eggs in self._past_eggs.T]
        for step in range(ones.shape[1]):

            def attempt(multiplier: Values, step: int = step, numbers: Array = numbers) -> Outcome:
                brood = broods[step] if step < len(broods) else None
                return self._year(step, numbers, brood, multiplier, harm)

            year = attempt(policy(step, attempt) if policy else 1.0)
            years.append(year)
            broods.append((year.eggs, harm.offspring[:, step]))
            if step < self.drivers.survival.shape[1]:
                luck = np.exp(dynamics.survival_by_source(self.drivers.survival[:, step]))
                numbers = age_one_year(year.survivors * luck)
        return Outcome(*(np.stack(values, axis=1) for values in zip(*years, strict=True)))

    def _year(
        self,
        step: int,
        older: Array,
        brood: tuple[Array, Array] | None,
        multiplier: Values,
        harm: Impact,
    ) -> Outcome:
        """Without an earlier `brood`, the recruits are of age 0 and come from this year's eggs."""
        structure = self.worlds.design.structure
        conditions = Conditions(*(values[..., step, :] for values in self.conditions))
        fishing = self.fishing[:, step] * (multiplier * harm.fishing[:, step])[:, None]
        natural = self._natural[:, step]
        spared = 1 - (1 - harm.adults[:, [step]]) * conditions.maturity
        reaching = dynamics.spawning_survival(conditions, fishing, natural)

        def recruit(eggs: Array, survival: Array) -> Array:
            curve = (self.level or self.worlds).log_curve(eggs[:, None])[:, 0]
            return cast(Array, np.exp(curve + self.drivers.recruitment[:, step]) * survival)

        numbers = older.copy()
        if brood:
            numbers[:, 0] = recruit(*brood)
        spawners = numbers * reaching * harm.adults[:, [step]]
        eggs = dynamics.eggs_laid(
            structure, numbers * harm.adults[:, [step]], spawners, self._per_spawner[:, step]
        )
        eggs = eggs * harm.eggs[:, step]
        if not brood:
            numbers[:, 0] = recruit(eggs, harm.offspring[:, step])
        ssb = dynamics.spawning_biomass(conditions, numbers * reaching) * harm.adults[:, step]
        numbers = numbers * spared
        caught = (
            numbers * self._retention[:, step] * share_dying_by_fishing(fishing, fishing + natural)
        )
        return Outcome(
            numbers=numbers,
            catch_numbers=caught,
            survivors=numbers * np.exp(-fishing - natural),
            eggs=eggs,
            ssb=ssb,
            total_biomass=(numbers * conditions.weights).sum(axis=-1),
            catch=(caught * conditions.catch_weights).sum(axis=-1),
            fbar=dynamics.mean_fishing(structure, fishing),
        )


def _grown(worlds: Worlds, drivers: Drivers) -> Conditions:
    """Conditions [draw, step, age] with sizes from the growth model."""
    known, curve = drivers.conditions, worlds.design.length_mass
    lengths = [np.tile(known.length[0], (len(worlds.ricker), 1))]
    for step in range(len(known.length) - 1):
        expected = dynamics.log_expected_length(
            worlds.p, lengths[-1][:, None], drivers.growth[:, [step]]
        )
        older = np.exp(expected[:, 0] + drivers.length[:, step])
        lengths.append(np.column_stack([drivers.first_length[:, step + 1], older]))
    length = np.stack(lengths, axis=1)
    size = mass_from_length(length, curve.a, curve.b)
    log_relative_mass = np.log(size) - worlds.design.log_reference_mass
    known_size = np.where(
        known.weights > 0, known.weights, mass_from_length(known.length, curve.a, curve.b)
    )
    return known._replace(
        length=length,
        weights=size * (known.weights > 0),
        catch_weights=size * known.catch_weights / known_size,
        log_relative_mass=log_relative_mass,
    )
