"""Grids of settings expanded into single scenarios, and checked against the fit and the trials."""

import itertools
import math
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from yearclass.assessment.record import Fitted
from yearclass.errors import spans
from yearclass.inference.uncertain import Distribution
from yearclass.spill.settings import MAX_LEAD, MAX_SCENARIOS, Closure, SpillSettings
from yearclass.spill.zones import Exposure, exposures
from yearclass.toxicity.data import Trials
from yearclass.toxicity.record import untested_name


@dataclass(frozen=True)
class Scenario:
    """`oil` is a tested oil's name, or the API gravity of an untested one."""

    name: str
    start: str | int
    year: int
    oil: str | float
    exposure: Exposure
    larval_mortality: Distribution
    adult_mortality: Distribution
    closure: Closure | None
    steps: tuple[int, ...]

    @property
    def oil_name(self) -> str:
        return self.oil if isinstance(self.oil, str) else untested_name(self.oil)

    @property
    def labels(self) -> dict[str, Any]:
        """Of several zones, the concentration is the mean over the oiled eggs."""
        zones = self.exposure.zones
        share = sum(zone.typical_share for zone in zones)
        mean = sum(zone.ppm * zone.typical_share for zone in zones) / (share or 1)
        return {
            "scenario": self.name,
            "start": self.start,
            "oil": self.oil_name,
            "concentration": zones[0].ppm if len(zones) == 1 else mean,
            "oiled_share": share,
        }

    def describe(self) -> str:
        doses = sorted(zone.ppm for zone in self.exposure.zones)
        dose = (
            f"{doses[0]:g} ppm"
            if len(doses) == 1
            else f"{doses[0]:g} to {doses[-1]:g} ppm in {len(doses)} zones"
        )
        text = (
            f"{self.oil_name} at {dose} on {self.labels['oiled_share']:.0%} of the spawning "
            f"grounds in {self.year}"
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
        axes: list[Any] = [starts, oils, grid.larval_mortality, grid.adult_mortality]
        doses = (grid.concentration, grid.oiled_share, grid.exposure_days)
        size = math.prod(max(len(axis), 1) for axis in (*axes, *doses))
        if len(scenarios) + size > MAX_SCENARIOS:
            raise settings.fail(
                ("scenario", number), f"this makes over {MAX_SCENARIOS} scenarios, the limit."
            )
        axes.insert(2, exposures(grid, settings, number))
        steps = tuple(sorted({0, *grid.repeat_after}))
        for count, (start, *case) in enumerate(itertools.product(*axes), 1):
            name = str(len(scenarios) + 1)
            if grid.name:
                name = grid.name if size == 1 else f"{grid.name} {count}"
            if any(name == other.name for other in scenarios):
                raise settings.fail(("scenario", number, "name"), "another scenario has this name.")
            oil, exposure, larvae, adults = case
            scenarios.append(
                Scenario(
                    name, start[0], start[1], oil, exposure, larvae, adults, grid.closure, steps
                )
            )
    last, latest = fit.design.stock.last_catch_year, max(scenario.year for scenario in scenarios)
    if wrong := [year for year in settings.known_catches if not last < year < latest]:
        cause = f"{spans(wrong)} is not between the fit's last catches ({last}) and a spill."
        raise settings.fail(("known_catches",), cause)
    return scenarios


def _start_year(start: str | int, fit: Fitted, settings: SpillSettings, number: int) -> int:
    stock = fit.design.stock
    years = stock.years[stock.years <= stock.last_catch_year]
    if start == "last":
        return int(years[-1])
    if start == "lowest":
        return int(years[np.median(fit.run.draws["ssb"], axis=0)[: len(years)].argmin()])
    year = date.today().year if start == "now" else int(start)
    if not years[0] <= year <= years[-1] + MAX_LEAD:
        cause = (
            f"{year} is out of reach. Give last, lowest, now, or a year in "
            f"{years[0]}-{years[-1] + MAX_LEAD}."
        )
        raise settings.fail(("scenario", number, "start"), cause)
    return year


def extrapolation_warnings(scenarios: list[Scenario], trials: Trials) -> list[str]:
    found = []
    gravities = trials.oils["api_gravity"]
    for scenario in scenarios:
        tested = scenario.oil if isinstance(scenario.oil, str) else None
        (low, high), (shortest, longest) = trials.tested_range(tested), trials.tested_days(tested)
        for zone in scenario.exposure.zones:
            if zone.ppm > 0 and not low * (1 - 1e-9) <= zone.ppm <= high * (1 + 1e-9):
                found.append(
                    f"{zone.ppm:g} ppm is outside the laboratory range for {tested or 'all oils'} "
                    f"({low:g} to {high:g} ppm), so its toxicity is an extrapolation."
                )
            if (days := zone.exposure_days.typical) > 0 and not shortest <= round(
                days, 2
            ) <= longest:
                side, limit = ("longer", longest) if days > longest else ("shorter", shortest)
                found.append(
                    f"An exposure of {days:.3g} days is {side} than any laboratory trial of "
                    f"{tested or 'any oil'} ({limit:g} days), so its toxicity is an extrapolation."
                )
        if (
            not isinstance(scenario.oil, str)
            and not gravities.min() <= scenario.oil <= gravities.max()
        ):
            found.append(f"API gravity {scenario.oil:g} is outside that of the tested oils.")
        found += scenario.exposure.warnings
    return list(dict.fromkeys(found))
