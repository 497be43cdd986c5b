"""Spill losses as tables."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from yearclass.arrays import Array
from yearclass.assessment.projection.worlds import Worlds
from yearclass.biology.recruitment import CURVES
from yearclass.inference.progress import Progress
from yearclass.inference.resources import cores
from yearclass.inference.summaries import Tables, estimates, stack
from yearclass.spill.model import Comparison, variance_share
from yearclass.spill.record import Spills
from yearclass.spill.scenarios import Scenario
from yearclass.spill.settings import SpillSettings
from yearclass.spill.structure import structure_tables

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
    "claim_value_change": "EUR",
    "oil_value_change": "EUR",
    "closure_value_change": "EUR",
    "rebuilding_value_change": "EUR",
    "oil_catch_change": "tonnes",
    "production_change": "tonnes",
    "cumulative_claim_value_change": "EUR",
    "cumulative_catch_value_change": "EUR",
    "cumulative_biomass_value_change": "EUR",
}

_BATCHES = 40


def monte_carlo_error(draws: Array) -> float:
    """The standard error of the mean from consecutive batches, which allows for draws that repeat."""
    means = [batch.mean() for batch in np.array_split(draws, _BATCHES)]
    return float(np.std(means, ddof=1) / np.sqrt(_BATCHES))


def tables_of(losses: Spills, progress: Progress) -> Tables:
    settings, scenarios = losses.settings, losses.scenarios
    worlds = losses.fit.worlds(settings.draws, np.random.default_rng(settings.seed))
    parts: dict[str, dict[str, pd.DataFrame]] = {}
    for year in dict.fromkeys(scenario.year for scenario in scenarios):
        comparison = Comparison(worlds, year, losses.toxicity, settings)
        if comparison.unreachable > 0.5:
            cause = (
                f"in {comparison.unreachable:.0%} of draws the stock cannot give these "
                "catches. Are they in tonnes?"
            )
            raise settings.fail(("known_catches",), cause)
        chosen = [scenario for scenario in scenarios if scenario.year == year]
        with ThreadPoolExecutor(min(cores(), 4)) as pool:
            results = pool.map(partial(_summarise, settings, comparison, worlds), chosen)
            for scenario, found in zip(chosen, results, strict=True):
                parts[scenario.name] = found
                progress("Running scenarios", len(parts), len(scenarios))
    names = parts[scenarios[0].name]
    tables = {name: stack(parts[s.name][name] for s in scenarios) for name in names}
    if settings.structural_range:
        progress("Trying other model structures", 0, 0)
        tables |= structure_tables(losses, headline(losses, tables))
    for table in tables.values():
        if "unit" in table:
            table["unit"] = table["unit"].str.replace("EUR", settings.economics.currency)
    return tables


def claims(tables: Tables) -> pd.DataFrame:
    return tables["effects"][tables["effects"]["quantity"] == "claim_value_change"]


def headline(losses: Spills, tables: Tables) -> Scenario:
    """The scenario with the largest mean claim."""
    return losses.scenarios[int(claims(tables)["mean"].argmin())]


def _summarise(
    settings: SpillSettings, comparison: Comparison, worlds: Worlds, scenario: Scenario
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
    quantities = np.repeat(list(effect.yearly), settings.years)
    years = np.tile(scenario.year + np.arange(settings.years), len(effect.yearly))
    yearly = estimates(
        np.hstack(list(effect.yearly.values())),
        [UNITS[n] for n in quantities],
        **labels,
        year=years,
        quantity=quantities,
    )
    claim, currency = effect.totals["claim_value_change"], settings.economics.currency
    events = {
        f"loss above {amount:.12g} {currency}": claim < -amount for amount in settings.thresholds
    }
    events |= {"gain": claim > 0, "not recovered": ~effect.recovered}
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
        name: variance_share(claim, draws)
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
