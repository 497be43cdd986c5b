"""Grids of settings expanded into single scenarios, and checked against the fit and the trials."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from yearclass.arrays import Array
from yearclass.assessment.record import Fitted
from yearclass.errors import spans
from yearclass.inference.uncertain import Distribution
from yearclass.io.results import read_json, read_run
from yearclass.spill.settings import MAX_SCENARIOS, Closure, SpillSettings
from yearclass.toxicity.data import Trials
from yearclass.toxicity.record import untested_name
from yearclass.toxicity.settings import Concentration


@dataclass(frozen=True)
class Slick:
    """Draws of the share of eggs oiled, from a saved `spawning` result."""

    draws: Array
    warnings: list[str]


@dataclass(frozen=True)
class Scenario:
    """`oil` is a tested oil's name, or the API gravity of an untested one."""

    name: str
    start: str | int
    year: int
    oil: str | float
    concentration: Concentration
    oiled_share: Distribution
    exposure_days: Distribution
    larval_mortality: Distribution
    adult_mortality: Distribution
    closure: Closure | None
    steps: tuple[int, ...]
    slick: Slick | None

    @property
    def oil_name(self) -> str:
        return self.oil if isinstance(self.oil, str) else untested_name(self.oil)

    @property
    def ppm(self) -> float:
        return self.concentration.typical * self.concentration.to_ppm

    @property
    def labels(self) -> dict[str, Any]:
        share = self.oiled_share.typical if self.slick is None else float(self.slick.draws.mean())
        return {
            "scenario": self.name,
            "start": self.start,
            "oil": self.oil_name,
            "concentration": self.ppm,
            "oiled_share": share,
        }

    def shares(self, levels: Array) -> Array:
        if self.slick is None:
            return self.oiled_share.quantiles(levels, 1.0)
        return np.quantile(self.slick.draws, levels)

    def describe(self) -> str:
        text = (
            f"{self.oil_name} at {self.ppm:g} ppm on {self.labels['oiled_share']:.0%} of the "
            f"spawning grounds in {self.year}"
        )
        return text + "".join(f" and {self.year + step}" for step in self.steps[1:])


def expand(settings: SpillSettings, fit: Fitted, trials: Trials) -> list[Scenario]:
    scenarios: list[Scenario] = []
    for number, grid in enumerate(settings.scenario):
        try:
            oils: list[str | float] = [*map(trials.find_oil, grid.oil), *grid.api_gravity]
        except ValueError as error:
            cause = f"{error} For another oil, give its api_gravity."
            raise settings.fail(("scenario", number, "oil"), cause) from None
        if max(grid.repeat_after, default=0) >= settings.years:
            cause = f"a repeat must fall within the {settings.years} years projected."
            raise settings.fail(("scenario", number, "repeat_after"), cause)
        starts = [(start, _start_year(start, fit, settings, number)) for start in grid.start]
        shares = [(share, _slick(share, settings)) for share in grid.oiled_share]
        axes: list[Any] = [starts, oils, grid.concentration, shares]
        axes += [grid.exposure_days, grid.larval_mortality, grid.adult_mortality]
        if len(scenarios) + (size := math.prod(map(len, axes))) > MAX_SCENARIOS:
            raise settings.fail(
                ("scenario", number), f"this makes over {MAX_SCENARIOS} scenarios, the limit."
            )
        steps = tuple(sorted({0, *grid.repeat_after}))
        for count, (start, oil, dose, share, days, larvae, adults) in enumerate(
            itertools.product(*axes), 1
        ):
            name = str(len(scenarios) + 1)
            if grid.name:
                name = grid.name if size == 1 else f"{grid.name} {count}"
            if any(name == other.name for other in scenarios):
                raise settings.fail(("scenario", number, "name"), "another scenario has this name.")
            scenarios.append(
                Scenario(
                    name,
                    start[0],
                    start[1],
                    oil,
                    dose,
                    share[0],
                    days,
                    larvae,
                    adults,
                    grid.closure,
                    steps,
                    share[1],
                )
            )
    return scenarios


def _start_year(start: str | int, fit: Fitted, settings: SpillSettings, number: int) -> int:
    stock = fit.design.stock
    years = stock.years[stock.years <= stock.last_catch_year]
    if start == "last":
        return int(years[-1])
    if start == "lowest":
        return int(years[np.median(fit.run.draws["ssb"], axis=0)[: len(years)].argmin()])
    if start not in stock.years:
        cause = f"{start} was not assessed. Give last, lowest, or a year in {spans(stock.years)}."
        raise settings.fail(("scenario", number, "start"), cause)
    return int(start)


def _slick(share: Distribution, settings: SpillSettings) -> Slick | None:
    if share.result is None:
        return None
    folder = settings.beside(share.result)
    if "slick.json" not in read_run(folder, "spawning")["outputs"]:
        raise settings.fail(
            ("scenario",), f"{folder} was run without --slick, so it has no oiled share."
        )
    read_run(folder, "spawning", "slick.json")
    saved = read_json(folder / "slick.json")
    if not saved["converged"]:
        raise settings.fail(("scenario",), f"the spawning fit in {folder} did not converge.")
    same = (
        f"The oiled share comes from the spawning map in {share.result}. That map and this "
        "assessment must describe the same population; yearclass cannot check that they do."
    )
    return Slick(
        np.array(saved["draws"]), [same, *(f"Spawning map: {w}" for w in saved["warnings"])]
    )


def extrapolation_warnings(scenarios: list[Scenario], trials: Trials) -> list[str]:
    found = []
    gravities = trials.oils["api_gravity"]
    longest = trials.rows["exposure_days"].max()
    for scenario in scenarios:
        tested = scenario.oil if isinstance(scenario.oil, str) else None
        low, high = trials.tested_range(tested)
        if scenario.ppm > 0 and not low * (1 - 1e-9) <= scenario.ppm <= high * (1 + 1e-9):
            found.append(
                f"{scenario.ppm:g} ppm is outside the laboratory range for {tested or 'all oils'} "
                f"({low:g} to {high:g} ppm), so its toxicity is an extrapolation."
            )
        if scenario.exposure_days.typical > longest:
            found.append(f"The exposure is longer than any laboratory trial ({longest:g} days).")
        if (
            not isinstance(scenario.oil, str)
            and not gravities.min() <= scenario.oil <= gravities.max()
        ):
            found.append(f"API gravity {scenario.oil:g} is outside that of the tested oils.")
        found += scenario.slick.warnings if scenario.slick else []
    return list(dict.fromkeys(found))
