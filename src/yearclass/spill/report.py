"""The damage assessment: the headline loss, then its assumptions and caveats."""

from functools import partial

import pandas as pd

from yearclass.assessment.report import inherited_warnings
from yearclass.inference.summaries import Tables
from yearclass.report.page import Block, Page, Plot, chance, euros, number
from yearclass.report.result import SIMULATED
from yearclass.spill.record import Spills
from yearclass.spill.scenarios import Scenario, extrapolation_warnings

_LABELS = ["scenario", "start", "oil", "concentration", "oiled_share"]


def _net(every: Tables) -> pd.DataFrame:
    effects = every["effects"]
    return effects[effects["quantity"] == "net_value_change"]


def _worst(losses: Spills, every: Tables) -> tuple[Scenario, dict[str, pd.DataFrame]]:
    """The scenario with the largest mean loss, and its rows of each table."""
    scenario = losses.scenarios[int(_net(every)["mean"].argmin())]
    tables = every.items()
    return scenario, {
        name: t[t["scenario"] == scenario.name].drop(columns=_LABELS) for name, t in tables
    }


def _change(value: float) -> str:
    return (
        "no change" if value == 0 else f"a {'gain' if value > 0 else 'loss'} of {euros(abs(value))}"
    )


def findings(losses: Spills, every: Tables) -> list[str]:
    scenario, tables = _worst(losses, every)
    settings, count = losses.settings, len(losses.scenarios)
    effects = tables["effects"].set_index("quantity")
    net, killed, recovery = (
        dict(effects.loc[name]) for name in ("net_value_change", "eggs_killed", "recovery_time")
    )
    chances = dict(zip(tables["chances"]["event"], tables["chances"]["probability"], strict=True))
    tonnes = float(effects["mean"]["catch_change"])
    lead = f"In the costliest of {count} scenarios, a" if count > 1 else "A"
    found = [
        f"{lead} spill of {scenario.describe()} brings the fishery an expected "
        f"{_change(net['mean']).removeprefix('a ')} over {settings.years} years. The 95% interval "
        f"runs from {_change(net['upper'])} to {_change(net['lower'])}.",
        f"It kills {killed['mean']:.0%} of that year's eggs on average (95% interval "
        f"{killed['lower']:.0%} to {killed['upper']:.0%}), and catches {'rise' if tonnes > 0 else 'fall'} "
        f"by {number(abs(tonnes))} tonnes in all. The median outcome is {_change(net['median'])}; "
        f"the mean has a Monte Carlo error of {euros(net['mcse'])}.",
    ]
    if odds := [
        f"{euros(t)}: {chance(p)}"
        for t, p in zip(settings.thresholds, chances.values(), strict=False)
    ]:
        found.append(f"The probability of a loss above {'; above '.join(odds)}.")
    within = f"{100 * settings.recovered_within:g}% of its no-spill level"
    back = f"is back within {within} after a median of {recovery['median']:g} years"
    if recovery["median"] == 0:
        back = f"more likely than not stays within {within}"
    elif chances["not recovered"] >= 0.5:
        back = f"is not expected back within {within} in the period"
    found.append(
        f"SSB {back}. The probability that it is still lower at the end is "
        f"{chance(chances['not recovered'])}."
    )
    for row in (
        tables["importance"].nlargest(1, "variance_share").query("variance_share > 0").itertuples()
    ):
        found.append(
            f"The uncertain input that matters most is the {row.input} ({row.variance_share:.0%} "
            "of the variance)."
        )
    if count > 1:
        found.append(
            "The mildest scenario brings an expected "
            f"{_change(_net(every)['mean'].max()).removeprefix('a ')}."
        )
    return found


def _assumptions(losses: Spills, scenario: Scenario) -> list[str]:
    settings, economics = losses.settings, losses.settings.economics
    lines = [
        f"Oil: {scenario.oil_name}. Total PAH in {scenario.concentration.unit}: "
        f"{scenario.concentration.describe()}. Share of eggs oiled: {scenario.oiled_share.describe()}. "
        f"Days of exposure: {scenario.exposure_days.describe()}.",
        f"Eggs die {settings.egg_mortality.replace('-', ' ')} acts. Toxicity follows the "
        f"{settings.preset} preset.",
        f"In the oiled area, the extra mortality of larvae is {scenario.larval_mortality.describe()} "
        f"and that of adults {scenario.adult_mortality.describe()}.",
        f"The price in euros per tonne is {economics.price.describe()}"
        + (
            ""
            if "price" in economics.model_fields_set
            else ", the thesis's figure for Baltic herring"
        )
        + f". The discount rate is {economics.discount_rate:g}.",
    ]
    if economics.price_by_size:
        classes = ", ".join(f"{c.factor:g} from {c.from_kg:g} kg" for c in economics.price_by_size)
        lines.append(f"The price is multiplied by {classes}.")
    if economics.price_flexibility:
        lines.append(f"A 1% smaller catch raises the price by {economics.price_flexibility:g}%.")
    if closure := scenario.closure:
        lines.append(
            f"{closure.share:.0%} of the fishing stops for {closure.years} year(s), which saves variable "
            f"costs of {economics.variable_cost_share:.0%} of the revenue it would have earned."
        )
    return lines + settings.future.describe(scenario.year)


def _caveats(losses: Spills, every: Tables) -> list[str]:
    lines = [
        "Lost catch value is the figure for compensation. The value of biomass counts the same "
        "fish again in every year; it is given only for comparison with the thesis.",
        "Harm to other species, habitats and markets, sublethal effects, and clean-up are not counted.",
        "Toxicity comes from laboratory trials, and their scatter is carried into the interval.",
        f"Each of the {losses.settings.draws:,} draws is run with and without the spill on the "
        "same random numbers, so the interval is that of the spill's own effect.",
    ]
    chances = every["chances"]
    if (chances["probability"][chances["event"] == "gain"] > 0.02).any():
        lines.insert(
            1,
            "Some draws show a gain. Under the Ricker curve, a large stock gives more recruits from "
            "fewer eggs; a closure, too, can let a heavily fished stock grow. This follows from the "
            "model's form and is no evidence that oil does good. See the results by curve, and try "
            'egg_mortality = "after-density-dependence".',
        )
    return lines


def page(losses: Spills, every: Tables) -> Page:
    from yearclass.spill import plots

    scenario, tables = _worst(losses, every)
    several = len(losses.scenarios) > 1
    about = f" (scenario {scenario.name})" if several else ""
    sections: dict[str, list[Block]] = {
        f"Assumptions{about}": [_assumptions(losses, scenario)],
        "Caveats": [_caveats(losses, every)],
        f"Course of the damage{about}": [
            Plot(
                partial(plots.course, tables["yearly"]),
                "Spill less no spill: median, 95% interval, and mean (dashed).",
            ),
            pd.concat([tables["losses"], tables["effects"]]),
        ],
        f"By recruitment curve{about}": [tables["by_curve"]],
        f"What drives the uncertainty{about}": [
            "The share of the loss's variance that would go if the input were known. The rest "
            "comes from inputs acting together, and from later years' fishing and growth.",
            tables["importance"].sort_values("variance_share", ascending=False),
        ],
    }
    if several:
        net = _net(every).drop(columns="quantity")
        sections["All scenarios"] = [
            Plot(
                partial(plots.scenarios, net.head(60)),
                "Means and 95% intervals, of up to 60 scenarios. A loss is negative.",
            ),
            net.rename(columns={"concentration": "ppm"}),
        ]
    return Page(
        f"Oil-spill damage assessment: {losses.fit.name}",
        findings(losses, every),
        warnings(losses, every),
        dict(sections),
    )


def warnings(losses: Spills, every: Tables) -> list[str]:
    found = inherited_warnings(losses.fit)
    found += [f"Toxicity: {SIMULATED}"] * losses.toxicity.trials.simulated
    if not losses.toxicity.run.diagnostics.converged:
        found.append(f"Toxicity: {losses.toxicity.run.diagnostics.verdict()}")
    if "herring" not in losses.fit.name.casefold():
        found += _herring_defaults(losses)
    if losses.settings.years < losses.fit.design.structure.ages[-1]:
        found.append(
            f"The year class that is hit outlives the {losses.settings.years} years projected, so "
            "part of the loss is not counted. Raise years in the settings."
        )
    if (every["effects"].query("quantity == 'net_value_change'")["mean"] > 0).any():
        found.append(
            "A scenario shows a gain on average. A closure of a heavily fished stock, or the "
            "Ricker curve, can cause that. It is no evidence that oil does good."
        )
    return found + extrapolation_warnings(losses.scenarios, losses.toxicity.trials)


def _herring_defaults(losses: Spills) -> list[str]:
    economics, found = losses.settings.economics, []
    if "price" not in economics.model_fields_set:
        found.append(
            f"Catch is valued at \u20ac{economics.price.typical:g} a tonne, the thesis's price "
            "of Baltic herring. For another stock, set price under [economics]."
        )
    if losses.toxicity.trials.is_bundled:
        found.append("The toxicity trials are on herring eggs. Other species may differ.")
    return found
