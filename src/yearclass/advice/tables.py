"""The tables of the advice."""

import math
from typing import Any

import numpy as np
import pandas as pd

from yearclass.advice.long_run import Rules
from yearclass.advice.model import ADVISED, Outlook, View
from yearclass.advice.scenarios import catch_options, harvest_rules
from yearclass.assessment.projection.equilibrium import MAX_FBAR
from yearclass.assessment.projection.model import Outcome
from yearclass.inference.summaries import Tables, estimates, stack

_FORECAST = {"catch": "tonnes", "fbar": "per year", "ssb": "tonnes", "recruits": "thousands"}
_COLUMNS = (
    *(
        "option",
        "year",
        "catch",
        "fbar",
        "ssb",
        "ssb_next_year",
        "risk_below_blim",
        "share_catch_unreachable",
        "blim",
    ),
    *(
        "advised",
        "quota_risk_below_blim",
        "landings",
        "discards",
        "ssb_change",
        "catch_change",
        "advice_change",
    ),
)
_SHORT_TERM = 5


def tables_of(outlook: Outlook) -> Tables:
    options, details = _options(outlook)
    points = outlook.view.points
    return {
        "catch_options": options,
        "forecast": details,
        "advice_points": pd.DataFrame(
            [
                (name, p.value, "per year" if name[0] == "F" else "tonnes", p.basis)
                for name, p in points.items()
            ],
            columns=["name", "value", "unit", "basis"],
        ),
        "long_term": outlook.view.curves,
        "recruitment": pd.DataFrame([_view_row(outlook, view) for view in outlook.views.values()]),
        **_rules(outlook),
        "reference_points": _equilibria(outlook),
    }


def _equilibria(outlook: Outlook) -> pd.DataFrame:
    equilibrium, fmsy = outlook.equilibrium, outlook.target.fmsy
    rates = {"Fmsy": fmsy, "F0.1": equilibrium.f01()}
    rates |= {f"F{100 * share:g}%SPR": equilibrium.f_spr(share) for share in outlook.settings.spr}
    best = equilibrium.at(fmsy)
    masses = {"MSY": best.catch, "Bmsy": best.ssb, "B0": equilibrium.at(0.0).ssb}
    points = [estimates(draws, "per year", name=[name]) for name, draws in rates.items()]
    return stack(
        points + [estimates(draws, "tonnes", name=[name]) for name, draws in masses.items()]
    )


def _options(outlook: Outlook) -> tuple[pd.DataFrame, pd.DataFrame]:
    forecaster, blim = outlook.view.forecaster, outlook.view.points["Blim"].value
    step, rows, details = forecaster.step, [], []
    first = min(outlook.interim, default=outlook.year) - outlook.start
    for name, option in catch_options(outlook).items():
        row: dict[str, Any] = dict.fromkeys(_COLUMNS, math.nan)
        row |= {"option": name, "year": outlook.year, "blim": blim, "advised": name == ADVISED}
        rows.append(row)
        if option is None:
            continue
        outcome, unreachable = forecaster.run(option)
        catch, fbar = forecaster.median_catch(outcome), float(np.median(outcome.fbar[:, step]))
        ssb, after = np.median(outcome.ssb[:, step : step + 2], axis=0)
        landings = catch * _landed(outlook, outcome, step)
        risk = forecaster.risk(outcome)
        row |= {
            "catch": catch,
            "fbar": fbar,
            "ssb": ssb,
            "ssb_next_year": after,
            "risk_below_blim": risk,
            "share_catch_unreachable": unreachable.mean(),
            "quota_risk_below_blim": risk
            if option.kind == "catch"
            else forecaster.quota_risk(catch, max(MAX_FBAR, 1.5 * fbar)),
            "landings": landings,
            "discards": catch - landings,
            "ssb_change": after / ssb - 1,
            "catch_change": catch / outlook.last_catch - 1 if outlook.last_catch else math.nan,
            "advice_change": catch / (outlook.settings.previous_advice or math.nan) - 1,
        }
        years = outlook.start + np.arange(first, step + 2)
        for quantity, unit in _FORECAST.items():
            draws = (
                outcome.numbers[..., 0] if quantity == "recruits" else getattr(outcome, quantity)
            )
            details.append(
                estimates(draws[:, first:], unit, option=name, year=years, quantity=quantity)
            )
    return pd.DataFrame(rows), stack(details)


def _landed(outlook: Outlook, outcome: Outcome, step: int) -> float:
    """The landed share of the catch by weight."""
    tonnes = (
        outcome.catch_numbers[:, step].mean(axis=0) * outlook.equilibrium.conditions.catch_weights
    )
    return (
        1.0
        if outlook.landed is None or not tonnes.any()
        else float(tonnes @ outlook.landed / tonnes.sum())
    )


def _view_row(outlook: Outlook, view: View) -> dict[str, Any]:
    outcome, step = view.forecaster.at(view.fbar), view.forecaster.step
    return {
        "assumption": view.name,
        "used": view is outlook.view,
        "recruits": np.median(outcome.numbers[:, step + 1, 0]),
        **{name.lower(): view.points[name].value for name in ("Blim", "Fmsy", "MSY")},
        "advised_catch": view.forecaster.median_catch(outcome),
        "ssb_next_year": np.median(outcome.ssb[:, step + 1]),
    }


def _rules(outlook: Outlook) -> Tables:
    view, rules, count = outlook.view, harvest_rules(outlook), outlook.settings.long_term.rule_years
    paths = view.long_run.run(Rules(*np.array(list(rules.values())).T), view.start, count)
    rows, yearly, years = [], [], outlook.year + np.arange(count)
    for name, catch, ssb in zip(rules, paths.catch, paths.ssb, strict=True):
        risk = (ssb < view.points["Blim"].value).mean(axis=0)
        changes = np.abs(np.diff(catch)).sum(axis=1) / np.maximum(catch[:, :-1].sum(axis=1), 1e-200)
        late = slice(-max(count // 3, 1), None)
        rows.append(
            {
                "rule": name,
                "target_f": rules[name][0],
                "early_catch": np.median(catch[:, :_SHORT_TERM].mean(axis=1)),
                "late_catch": np.median(catch[:, late].mean(axis=1)),
                "catch_variability": np.median(changes),
                "late_ssb": np.median(ssb[:, late]),
                "highest_risk": risk[1:].max(),
                "late_risk": risk[late].mean(),
            }
        )
        yearly += [
            estimates(v, "tonnes", rule=name, year=years, quantity=q)
            for q, v in (("catch", catch), ("ssb", ssb))
        ]
    return {"harvest_rules": pd.DataFrame(rows), "harvest_rule_paths": stack(yearly)}
