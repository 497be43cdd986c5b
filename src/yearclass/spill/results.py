"""Spill losses as tables, from a fitted assessment and the toxicity meta-analysis."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from yearclass.arrays import Array
from yearclass.assessment.future import Worlds
from yearclass.assessment.results import Assessment, fingerprint, inherited_warnings, usable_fit
from yearclass.biology.recruitment import CURVES
from yearclass.errors import InputError
from yearclass.inference.progress import Progress, silent
from yearclass.inference.resources import cores
from yearclass.inference.summaries import estimates, stack
from yearclass.io.settings import Config, load_settings
from yearclass.report.page import Page
from yearclass.report.result import SIMULATED, Result
from yearclass.spill.model import Comparison, variance_share
from yearclass.spill.scenarios import Scenario, expand, extrapolation_warnings
from yearclass.spill.settings import SpillSettings, ToxicitySettings, published_scenarios
from yearclass.spill.toxicity import Toxicity, fit_toxicity, load_toxicity
from yearclass.spill.trials import read_trials

UNITS = {
    "catch_value_change": "EUR",
    "biomass_value_change": "EUR",
    "costs_saved": "EUR",
    "net_value_change": "EUR",
    "catch_change": "tonnes",
    "biomass_change": "tonnes",
    "eggs_killed": "proportion",
    "recovery_time": "years",
    "catch_value_change_per_recruit": "EUR per recruit",
    "biomass_value_change_per_recruit": "EUR per recruit",
    "abundance_relative_change": "proportion",
    "ssb_relative_change": "proportion",
    "cumulative_catch_value_change": "EUR",
    "cumulative_biomass_value_change": "EUR",
}
_BATCHES = 40
_MAX_CELLS = 20_000_000


def assess_spill(
    fit: str | Path | Assessment,
    scenarios: str | Path | Mapping[str, Any] | None = None,
    config: Config = None,
    *,
    toxicity: str | Path | Toxicity | None = None,
    preset: str | None = None,
    seed: int | None = None,
    draws: int | None = None,
    allow_unconverged: bool = False,
    progress: Progress = silent,
) -> "Losses":
    """Losses from oil spills. `scenarios` is "published", a TOML file, or one grid as a dictionary.

    Without `toxicity`, the meta-analysis is fitted to the thesis's trials first.
    """
    settings = _settings(scenarios, config, preset=preset, seed=seed, draws=draws)
    stock = usable_fit(fit, allow_unconverged=allow_unconverged)
    stock_years = stock._design.structure.n_years
    if (
        settings.draws * max(settings.years, stock_years // 2) * len(stock._design.stock.ages)
        > _MAX_CELLS
    ):
        raise settings.fail(
            ("draws",), f"draws x years x ages is over the limit of {_MAX_CELLS:,}."
        )
    lab = (
        toxicity if toxicity is None or isinstance(toxicity, Toxicity) else load_toxicity(toxicity)
    )
    cases = expand(settings, stock, lab._trials if lab else read_trials(None, ToxicitySettings()))
    if lab is None:
        lab = fit_toxicity(preset=settings.preset, seed=settings.seed, progress=progress)
    elif not lab.converged and not allow_unconverged:
        raise InputError(
            "The toxicity fit did not converge. Fit it again, or pass --allow-unconverged."
        )
    elif "preset" in settings.model_fields_set and settings.preset != lab._settings.preset:
        raise settings.fail(("preset",), f"the toxicity fit has the {lab._settings.preset} preset.")
    return Losses(
        stock, lab, settings.model_copy(update={"preset": lab._settings.preset}), cases, progress
    )


def _settings(
    scenarios: str | Path | Mapping[str, Any] | None, config: Config, **overrides: object
) -> SpillSettings:
    """A scenario file may hold any setting too, and wins over `config`."""
    settings = load_settings(SpillSettings, config, **overrides)
    if scenarios == "published" or isinstance(scenarios, Mapping):
        grids = scenarios if isinstance(scenarios, Mapping) else published_scenarios()
        settings = load_settings(SpillSettings, settings, scenario=grids)
    elif scenarios is not None:
        own = load_settings(SpillSettings, scenarios, **overrides)
        inherited = settings.model_dump(exclude_unset=True, exclude=own.model_fields_set)
        files, settings = settings.files, load_settings(SpillSettings, own, **inherited)
        settings.files.update(files)
    if not settings.scenario:
        raise InputError(
            "No scenario is given. Use --scenarios with a file of [[scenario]] tables or "
            "'published', or give --oil, --concentration and --oiled-share."
        )
    return settings


def monte_carlo_error(draws: Array) -> float:
    """The standard error of the mean from consecutive batches, which allows for draws that repeat."""
    means = [batch.mean() for batch in np.array_split(draws, _BATCHES)]
    return float(np.std(means, ddof=1) / np.sqrt(_BATCHES))


class Losses(Result):
    """The outcome of `assess_spill`. Changes are spill less no spill, so a loss is negative."""

    _command = "spill"

    def __init__(
        self,
        fit: Assessment,
        toxicity: Toxicity,
        settings: SpillSettings,
        scenarios: list[Scenario],
        progress: Progress,
    ) -> None:
        super().__init__(settings, fingerprint(fit) | toxicity._input_files)
        self._fit, self._toxicity, self._settings, self._scenarios = (
            fit,
            toxicity,
            settings,
            scenarios,
        )
        worlds = fit._worlds(settings.draws, np.random.default_rng(settings.seed))
        parts: dict[str, dict[str, pd.DataFrame]] = {}
        for year in dict.fromkeys(scenario.year for scenario in scenarios):
            comparison = Comparison(worlds, year, toxicity, settings)
            chosen = [scenario for scenario in scenarios if scenario.year == year]
            with ThreadPoolExecutor(min(cores(), 4)) as pool:
                tables = pool.map(partial(self._summarise, comparison, worlds), chosen)
                for scenario, found in zip(chosen, tables, strict=True):
                    parts[scenario.name] = found
                    progress("Running scenarios", len(parts), len(scenarios))
        names = parts[scenarios[0].name]
        self._tables = {name: stack(parts[s.name][name] for s in scenarios) for name in names}

    def _summarise(
        self, comparison: Comparison, worlds: Worlds, scenario: Scenario
    ) -> dict[str, pd.DataFrame]:
        effect = comparison.run(scenario)
        labels, names, net = scenario.labels, list(effect.totals), effect.totals["net_value_change"]
        totals = estimates(
            np.column_stack(list(effect.totals.values())),
            [UNITS[n] for n in names],
            **labels,
            quantity=names,
        )
        totals["mcse"] = [monte_carlo_error(draws) for draws in effect.totals.values()]
        quantities = np.repeat(list(effect.yearly), self._settings.years)
        years = np.tile(scenario.year + np.arange(self._settings.years), len(effect.yearly))
        yearly = estimates(
            np.hstack(list(effect.yearly.values())),
            [UNITS[n] for n in quantities],
            **labels,
            year=years,
            quantity=quantities,
        )
        events = {
            f"loss above {amount:.12g} EUR": net < -amount for amount in self._settings.thresholds
        }
        events |= {"gain": net > 0, "not recovered": ~effect.recovered}
        curves = [
            estimates(
                net[chosen, None],
                "EUR",
                **labels,
                curve=curve,
                probability=chosen.mean(),
                quantity="net_value_change",
            )
            for curve, chosen in zip(CURVES, (~worlds.ricker, worlds.ricker), strict=True)
            if chosen.any()
        ]
        shares = {
            name: variance_share(net, draws)
            for name, draws in effect.inputs.items()
            if np.ptp(draws) > 0
        }
        return {
            "losses": totals[:2],
            "effects": totals[2:],
            "yearly": yearly,
            "chances": pd.DataFrame(
                {
                    **labels,
                    "event": list(events),
                    "probability": [e.mean() for e in events.values()],
                }
            ),
            "by_curve": stack(curves),
            "importance": pd.DataFrame(
                {**labels, "input": list(shares), "variance_share": list(shares.values())}
            ),
        }

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return self._tables

    @property
    def converged(self) -> bool:
        return self._fit.converged and self._toxicity.converged

    @property
    def warnings(self) -> list[str]:
        found = inherited_warnings(self._fit)
        found += [f"Toxicity: {SIMULATED}"] * self._toxicity._trials.simulated
        if not self._toxicity.converged:
            found.append(f"Toxicity: {self._toxicity.diagnostics.verdict()}")
        if "herring" not in self._fit._name.casefold():
            found += self._herring_defaults()
        if self._settings.years < self._fit._design.structure.ages[-1]:
            found.append(
                f"The year class that is hit outlives the {self._settings.years} years projected, so "
                "part of the loss is not counted. Raise years in the settings."
            )
        if (self._tables["effects"].query("quantity == 'net_value_change'")["mean"] > 0).any():
            found.append(
                "A scenario shows a gain on average. A closure of a heavily fished stock, or the "
                "Ricker curve, can cause that. It is no evidence that oil does good."
            )
        return found + extrapolation_warnings(self._scenarios, self._toxicity._trials)

    def _herring_defaults(self) -> list[str]:
        economics, found = self._settings.economics, []
        if "price" not in economics.model_fields_set:
            found.append(
                f"Catch is valued at \u20ac{economics.price.typical:g} a tonne, the thesis's price "
                "of Baltic herring. For another stock, set price under [economics]."
            )
        if self._toxicity._trials.is_bundled:
            found.append("The toxicity trials are on herring eggs. Other species may differ.")
        return found

    @property
    def findings(self) -> list[str]:
        from yearclass.spill.report import describe_losses

        return describe_losses(self)

    def _page(self) -> Page:
        from yearclass.spill.report import damage_page

        return damage_page(self)
