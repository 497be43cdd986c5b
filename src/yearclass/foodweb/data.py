"""The food web's inputs: settings, yearly series, and saved results of other commands."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from yearclass.arrays import Array
from yearclass.errors import InputError, spans, suggest
from yearclass.foodweb.model import Given, Values, World, seal_numbers, simulate
from yearclass.foodweb.settings import HERRING_AGES, SEA_AGES, FoodwebSettings, default_uncertainty
from yearclass.inference.uncertain import Distribution
from yearclass.io.tables import has_column, read_table
from yearclass.io.text import fold, sha256

if TYPE_CHECKING:
    from yearclass.inference.posterior import Posterior

POST_SMOLT = ("post_smolt_seal_effect", "post_smolt_log_mortality", "post_smolt_food_effect")
_LISTS = {
    "herring_weight": [f"herring_weight_{age + 1}" for age in range(HERRING_AGES)],
    "herring_maturity": [f"herring_maturity_{age + 1}" for age in range(HERRING_AGES)],
    "homing_rate": [f"homing_rate_{age + 6}" for age in range(SEA_AGES)],
}
_HIGHEST = {"salmon_effort": 1e8, "herring_f": 5.0, "seals": 1e7, "m74_survival": 1.0} | {
    column: 2.0 if name == "herring_weight" else 1.0
    for name, columns in _LISTS.items()
    for column in columns
}
_SHARES = ("share", "survival", "before_spawning", "migration_time")


@dataclass
class Inputs:
    """`series` has a row per year of the run. `saved` holds draws of parameters, and `m74` those
    of survival [draw, historical year]."""

    settings: FoodwebSettings
    values: Values
    series: pd.DataFrame
    saved: Values = field(default_factory=dict)
    m74: Array | None = None
    files: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    simulated: bool = False

    def world(self, changes: Values | None = None, years: int | None = None) -> World:
        p = self.values | (changes or {})
        series = self.series.iloc[:years]
        seals, adults, _ = seal_numbers(p, len(series))
        if "seals" in series:
            given = series["seals"].to_numpy().reshape(-1, *[1] * (seals.ndim - 1))
            seals, adults = given + 0 * seals, given * adults[:1] / seals[:1]

        def yearly(columns: list[str] | str, constant: Array) -> Array:
            if np.isin(columns, series.columns).all():
                return cast(Array, series[columns].to_numpy())
            return np.broadcast_to(constant, (len(series), *np.shape(constant)))

        defaults = (p["herring.weight"], p["herring.maturity"], p["salmon.homing_rate"])
        lists = (
            yearly(columns, value) for columns, value in zip(_LISTS.values(), defaults, strict=True)
        )
        return World(
            p, Given(seals, adults, yearly("m74_survival", p["salmon.m74_survival"]), *lists)
        )

    def stated_policy(self) -> Array:
        """Salmon effort and herring F [2, year] as given. Effort that is not given is 0."""
        stated = {
            "salmon_effort": self.settings.salmon.effort or 0.0,
            "herring_f": self.settings.herring.fishing_mortality,
        }
        return np.array(
            [np.broadcast_to(self.series.get(n, v), len(self.series)) for n, v in stated.items()],
            float,
        )

    def uncertain(self) -> dict[str, str]:
        """What `drawn_world` varies, in words."""
        found = {name: spread.describe() for name, spread in self._spreads().items()}
        found |= dict.fromkeys(self.saved, "draws from the post-smolt fit")
        return found | (
            {} if self.m74 is None else {"salmon.m74_survival": "yearly draws from the ems fit"}
        )

    def _spreads(self) -> dict[str, Distribution]:
        chosen = self.settings.risk.parameters
        spreads = default_uncertainty(self.values) if chosen is None else chosen
        return {name: spread for name, spread in spreads.items() if name not in self.saved}

    def drawn_world(self, count: int, random: np.random.Generator) -> World:
        changes = {
            name: spread.quantiles(
                random.random(count), 1.0 if name.endswith(_SHARES) or "share_" in name else np.inf
            )
            for name, spread in self._spreads().items()
        }
        if self.saved:
            index = random.integers(len(next(iter(self.saved.values()))), size=count)
            changes |= {name: draws[index] for name, draws in self.saved.items()}
        world = self.world(changes)
        if self.m74 is None:
            return world
        years = random.integers(self.m74.shape[1], size=(world.years, count))
        survival = self.m74[random.integers(len(self.m74), size=count), years]
        return world._replace(given=world.given._replace(m74_survival=survival))


def gather(settings: FoodwebSettings) -> Inputs:
    values: Values = {"discount_rate": np.array(settings.discount_rate)}
    for section in ("seals", "herring", "salmon"):
        content = getattr(settings, section).model_dump(exclude_none=True, exclude={"effort"})
        values |= {
            f"{section}.{name}": np.array(value, dtype=float) for name, value in content.items()
        }
    years = settings.years or (50 if settings.optimise == "joint" else 150)
    inputs = Inputs(settings, values, pd.DataFrame(index=range(1, years + 1)))
    if settings.series:
        _read_series(inputs, settings.series)
    if settings.post_smolt:
        draws = _saved_draws(inputs, settings.post_smolt, "post-smolt").draws
        inputs.saved = {f"salmon.{name}": draws[name] for name in POST_SMOLT}
        values |= {name: np.median(draws) for name, draws in inputs.saved.items()}
        inputs.notes.append(
            f"Post-smolt mortality has the posterior medians of {settings.post_smolt}."
        )
    if settings.m74:
        _read_m74(inputs)
    _check(inputs)
    return inputs


def _read_series(inputs: Inputs, name: str) -> None:
    path = inputs.settings.beside(name)
    table = read_table(path, has_column("year"), "'year' and the yearly series")
    year = table.require("year")
    years = pd.Index(table.integers(year, 1, 9999))
    table.refuse(years.duplicated(), year, "that year is already given above")
    if gaps := set(range(years.min(), years.max())) - set(years):
        raise InputError(f"{path}: there is no row for {spans(gaps)}.")
    if not 2 <= len(years) <= 200 or (inputs.settings.years or 0) > len(years):
        raise InputError(
            f"{path}: has {len(years)} years. It needs 2 to 200, and as many as the run."
        )
    columns = {}
    remarks = {
        c: note for c, note in table.remarks().items() if fold(table.header[c]) not in _HIGHEST
    }
    for column, heading in enumerate(table.header):
        if column == year or column in remarks or (column == 0 and not heading):
            continue
        if (key := fold(heading)) not in _HIGHEST:
            raise InputError(f"{path}: '{heading}' is not a series. {suggest(key, _HIGHEST)}")
        columns[key] = values = table.numbers(table.require(key))
        table.refuse(
            ~((values >= 0) & (values <= _HIGHEST[key])),
            column,
            f"0 to {_HIGHEST[key]:g} is needed",
        )
    for group in _LISTS.values():
        if 0 < len(absent := [c for c in group if c not in columns]) < len(group):
            raise InputError(f"{path}: '{absent[0]}' is missing. Give every age or none.")
    inputs.series = pd.DataFrame(columns, years).sort_index().iloc[: inputs.settings.years]
    inputs.files[path.name] = sha256(path)
    inputs.simulated |= table.simulated
    inputs.notes += [*table.notes, *remarks.values(), f"From {path.name}: {', '.join(columns)}."]


def _saved_draws(inputs: Inputs, name: str, command: str) -> "Posterior":
    from yearclass.inference.posterior import read_converged

    run, inputs.files[f"{command} posterior"], simulated = read_converged(
        inputs.settings.beside(name), command
    )
    inputs.simulated |= simulated
    return run


def _read_m74(inputs: Inputs) -> None:
    settings = inputs.settings
    assert settings.m74
    if "m74_survival" in inputs.series:
        raise settings.fail(("m74",), "the series gives M74 survival too. Remove one of them.")
    mortality = _saved_draws(inputs, settings.m74.result, "ems").dataset["mortality"]
    rivers = {fold(river): river for river in mortality["river"].to_numpy().tolist()}
    wanted = settings.m74.river or ("tornionjoki" if "tornionjoki" in rivers else "unsampled")
    if fold(wanted) not in rivers:
        raise settings.fail(
            ("m74", "river"), f"the fit has no such river. {suggest(wanted, rivers.values())}"
        )
    chosen = mortality.sel(river=rivers[fold(wanted)], year=slice(*(settings.m74.years or (None,))))
    if not chosen.sizes["year"]:
        raise settings.fail(
            ("m74", "years"), f"the fit covers {spans(mortality['year'].to_numpy())}."
        )
    survival = 1 - chosen.to_numpy().reshape(-1, chosen.sizes["year"])
    inputs.m74, inputs.values["salmon.m74_survival"] = survival, np.array(survival.mean())
    inputs.notes.append(
        f"M74 survival is {survival.mean():.3f}: the mean for {rivers[fold(wanted)]} in "
        f"{spans(chosen['year'].to_numpy())}, from {settings.m74.result}."
    )


def _check(inputs: Inputs) -> None:
    settings = inputs.settings
    scalars = [name for name, value in inputs.values.items() if np.ndim(value) == 0]
    for name, spread in (settings.risk.parameters or {}).items():
        if name not in scalars:
            raise settings.fail(
                ("risk", "parameters", name), f"no such single number. {suggest(name, scalars)}"
            )
        highest = 1 if name.endswith(_SHARES) or "share_" in name else np.inf
        if spread.result or not all(
            0 <= v <= highest for v in (spread.typical, *(spread.uniform or ()))
        ):
            raise settings.fail(
                ("risk", "parameters", name), f"a distribution within 0 to {highest} is needed."
            )
    if not np.any(inputs.values.get("seals.initial_age_shares", 1)):
        raise settings.fail(("seals", "initial_age_shares"), "they cannot all be 0.")
    if (
        "seals" not in inputs.series
        and seal_numbers(inputs.values, len(inputs.series))[2].min() < 0
    ):
        raise settings.fail(
            ("seals",),
            "seals so far exceed their carrying capacity that pup survival would be negative.",
        )
    fixed = settings.optimise == "nothing"
    if fixed and settings.salmon.effort is None and "salmon_effort" not in inputs.series:
        raise settings.fail(
            ("optimise",), "a simulation needs effort under [salmon], or a salmon_effort series."
        )
    policy = inputs.stated_policy() * np.array([[fixed], [settings.optimise != "joint"]])
    if problem := negative_population(inputs.world(), policy, inputs.series.index):
        raise InputError(
            f"These parameters would give a negative population: {problem}"
            f"{'' if fixed else ', even with the least fishing allowed'}. Lower the seals' "
            "carrying_capacity, eaten_per_seal or the fishing, or check the units."
        )


def negative_population(world: World, policy: Array, years: pd.Index) -> str | None:
    run = simulate(world, policy)
    for name, predation in (
        ("herring of some age", run.herring_predation),
        ("homing salmon", run.salmon_predation),
    ):
        if (beyond := ~(predation <= 1)).any():
            return f"in year {years[beyond.argmax()]} seals would eat more {name} than there are"
    return None
