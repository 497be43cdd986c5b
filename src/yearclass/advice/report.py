"""The advice in words, and its sheet."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from yearclass.advice.model import ADVISED, CURVE, DROP, Outlook
from yearclass.advice.points import GIVEN, SETTLED, YEARS
from yearclass.assessment.projection.equilibrium import MAX_FBAR
from yearclass.assessment.projection.recruits import level_of
from yearclass.assessment.report import inherited_warnings
from yearclass.inference.summaries import Tables
from yearclass.report.numbers import chance, fish, number, percentage
from yearclass.report.page import Block, Page, Plot

_CLAUSES = {
    "fmsy": "That is fishing at Fmsy, since SSB is at or above MSY Btrigger.",
    "reduced": "That is Fmsy lowered in proportion, since SSB is below MSY Btrigger.",
    "rebuilding": "That is less than the rule's F, so as to leave SSB more likely above Blim than below.",
    "zero": "Even with no catch, SSB is more likely below Blim than above it in the year after.",
}


def _advised(tables: Tables) -> Any:
    return tables["catch_options"].query("advised").iloc[0]


def _recruitment(outlook: Outlook, tables: Tables) -> str:
    evidence, years = outlook.evidence, "{}-{}".format(*outlook.recruit_years)
    level = np.exp(np.median(level_of(outlook.worlds, outlook.recruit_years).mean))
    assumed = f"Recruitment follows the years {years}, with a geometric mean of {fish(level)}"
    if outlook.view.name == CURVE:
        assumed = (
            "Recruitment follows the fitted curve: "
            f"{fish(tables['recruitment']['recruits'][0])} in "
            f"{outlook.year + 1}, against a geometric mean of {fish(level)} in {years}"
        )
    if outlook.settings.recruitment != "best":
        return f"{assumed}, as the settings ask."
    if evidence.drop:
        return f"{assumed}. The curve is not used, since recruitment may have dropped for good."
    return (
        f"{assumed}. In past years the curve's error was {evidence.curve_error:.2f}, and that of the "
        f"recent mean {evidence.recent_error:.2f} (log scale)."
    )


def findings(outlook: Outlook, tables: Tables) -> list[str]:
    view, row, last = outlook.view, _advised(tables), outlook.assessed[-1]
    fmsy, blim, trigger = (view.points[name] for name in ("Fmsy", "Blim", "MSY Btrigger"))
    change = (
        f", {abs(row['catch_change']):.0%} {'more' if row['catch_change'] > 0 else 'less'} "
        f"than in {last}"
    )
    lead = (
        f"at most {number(row['catch'])} tonnes{change * bool(outlook.last_catch)}"
        if row["catch"]
        else "zero"
    )
    clause = _CLAUSES[view.clause]
    if not row["catch"] and view.clause != "zero":
        clause = "No F keeps the long-term risk of SSB below Blim within 5%."
    overfishing, low = (
        outlook.history("fbar")[:, -1] > fmsy.value,
        outlook.history("ssb")[:, -1] < trigger.value,
    )
    return [
        f"By the MSY approach, the catch in {outlook.year} should be {lead}.",
        f"{clause} Set as a quota, it gives a mean F of {number(row['fbar'], 2)}, and the risk that SSB in "
        f"{outlook.year + 1} is below Blim is {chance(row['quota_risk_below_blim'])}.",
        f"Fmsy is {number(fmsy.value, 2)} ({fmsy.basis}). Blim is {number(blim.value)} t ({blim.basis}), and "
        f"MSY Btrigger {number(trigger.value)} t."
        + " No Blim was given, so it is our assumption."
        * (blim.basis != GIVEN),
        f"The probability that F was above Fmsy in {last} is {chance(overfishing.mean())}, and that SSB "
        f"was below MSY Btrigger {chance(low.mean())}.",
        _recruitment(outlook, tables),
    ]


def warnings(outlook: Outlook, tables: Tables) -> list[str]:
    found, settings, points = inherited_warnings(outlook.fit), outlook.settings, outlook.view.points
    views, evidence = tables["recruitment"].set_index("assumption"), outlook.evidence
    if evidence.drop:
        low, dropped = views.loc[next(iter(outlook.views))], views.loc[DROP]
        found.append(
            f"Recruitment has fallen to {evidence.drop:.0%} of its earlier level along with SSB, and the "
            "data cannot tell low SSB from a drop in productivity. If low SSB is the cause, the "
            f"long-term yield is {number(low['msy'], 2)} t and the advice "
            f"{number(low['advised_catch'])} t, as above. If "
            f"productivity has dropped for good, they are {number(dropped['msy'], 2)} t and "
            f"{number(dropped['advised_catch'])} t."
        )
    if run := evidence.run:
        found.append(
            f"Since {run[0]}, recruitment has been {'above' if run[1] > 0 else 'below'} the "
            "fitted curve in every "
            f"year, at {math.exp(run[1]):.0%} of it. This run of residuals makes the curve's "
            "MSY and Bmsy doubtful."
        )
    history = np.median(outlook.history("ssb"), axis=0)
    for name in ("Blim", "Bpa", "MSY Btrigger"):
        value = points[name].value
        if points[name].basis == GIVEN and not history.min() / 20 < value < 10 * history.max():
            found.append(
                f"{name} ({number(value)}) is far from this stock's SSB of about "
                f"{number(np.median(history))} t. "
                "Is it in tonnes?"
            )
    if settings.fmsy and settings.fmsy > points["Fp05"].value:
        found.append(
            f"The given Fmsy is above Fp05 ({number(points['Fp05'].value, 2)}), so in our simulations its "
            "long-term risk is over 5%."
        )
    if (share := outlook.view.forecaster.interim_unreachable.mean()) > 0.05:
        found.append(f"The interim catch cannot be taken in {share:.0%} of draws. Is it in tonnes?")
    if _advised(tables)["catch_change"] > 1:
        found.append(
            "The advised catch is over twice the last one, so it leans on the estimate of the stock's level. "
            "See the harvest rule that limits the quota's change."
        )
    return found


def _interim(outlook: Outlook) -> list[str]:
    lines = []
    for year, option in outlook.interim.items():
        value = float(np.median(option.value))
        assumed = (
            f"the catch is {number(value)} t"
            if option.kind == "catch"
            else f"mean F is {number(value, 2)}"
        )
        lines.append(f"In the interim year {year}, {assumed}.")
    return lines


def _option_table(outlook: Outlook, tables: Tables) -> pd.DataFrame:
    year, last = outlook.year, outlook.assessed[-1]
    table = tables["catch_options"].sort_values("advised", ascending=False, kind="stable")
    if not outlook.settings.fmsy:
        table = table[table["option"] != "Fmsy"]
    percent = {
        name: table[name].map(lambda v: f"{v:+z.0%}" if math.isfinite(v) else "")
        for name in table.filter(like="_change")
    }
    columns = {
        "Basis": table["option"] + np.where(table["advised"], " (advised)", ""),
        f"Catch {year} (t)": table["catch"],
        "Landings (t)": table["landings"],
        "Discards (t)": table["discards"],
        "Mean F": table["fbar"].map(lambda v: number(v, 2)),
        f"SSB {year + 1} (t)": table["ssb_next_year"],
        "SSB change": percent["ssb_change"],
        f"Catch against {last}": percent["catch_change"],
        "Against last advice": percent["advice_change"],
        "Risk as a quota": table["quota_risk_below_blim"].map(percentage),
        "Risk at exact F": table["risk_below_blim"].map(percentage),
    }
    hidden = ["Against last advice"] * (not outlook.settings.previous_advice)
    return pd.DataFrame(columns).drop(
        columns=hidden + ["Landings (t)", "Discards (t)"] * (outlook.landed is None)
    )


def page(outlook: Outlook, tables: Tables) -> Page:
    from yearclass.advice import plots

    settings, points, year = outlook.settings, outlook.view.points, outlook.year
    advised = tables["forecast"].query(f"option == '{ADVISED}'").drop(columns="option")
    sections: dict[str, Sequence[Block]] = {
        "Stock development": [
            Plot(
                partial(plots.outlook_of, outlook, advised),
                "Medians and 95% intervals. The forecast under the advice is in orange.",
            )
        ],
        f"Catch scenarios for {year}": [
            _option_table(outlook, tables),
            f"Medians. A risk is that of SSB below Blim in {year + 1}. As a quota, the catch shown is taken "
            f"whatever the stock turns out to be, up to a mean F of {MAX_FBAR:g}. A blank row "
            "is out of reach.",
        ],
        "Basis of the forecast": [
            [
                *_interim(outlook),
                _recruitment(outlook, tables),
                *settings.future.describe(outlook.start)[1:3],
                "The files do not split landings from discards, so all the catch counts as landed."
                if outlook.landed is None
                else "The landed share at each age is that of recent years.",
            ],
            advised,
        ],
        "Reference points": [
            tables["advice_points"],
            Plot(
                partial(plots.long_term, tables["long_term"], points),
                f"The last {SETTLED} of {YEARS} simulated years, with process error and advice error.",
            ),
            "The method follows ICES's EqSim in outline. It has not been verified against ICES's guidelines "
            "or software, and these are not ICES's reference points unless they were given.",
        ],
        "Other views of recruitment": [
            f"Each row is the whole advice under that assumption. Recruits are those of {year + 1}.",
            tables["recruitment"],
        ],
        "Harvest rules compared": [
            f"Medians over {settings.long_term.rule_years} years from {year}, on the same "
            "random numbers. Early is the "
            "first five years, and late the last third. Variability is the mean yearly change of the catch.",
            tables["harvest_rules"],
            Plot(
                partial(plots.rule_paths, tables["harvest_rule_paths"], points["Blim"].value),
                "Medians. Blim is dashed.",
            ),
        ],
        "Equilibria of the fitted curve": [
            "For comparison only: each draw's equilibrium under the fitted curve, without process or advice "
            "error."
            + f" The data cannot fix this Fmsy: {outlook.target.doubt}."
            * bool(outlook.target.doubt),
            tables["reference_points"],
        ],
    }
    if (fmsy := points["Fmsy"].value) > 0:
        ratios = (
            outlook.history("ssb") / points["MSY Btrigger"].value,
            outlook.history("fbar") / fmsy,
        )
        caption = "The median path, and draws of the last year in blue."
        sections["Stock development"] = [
            *sections["Stock development"],
            Plot(partial(plots.kobe, outlook.assessed, *ratios), caption),
        ]
    return Page(
        f"Catch advice for {year}: {outlook.fit.name}",
        findings(outlook, tables),
        warnings(outlook, tables),
        sections,
    )
