"""The advice in words, and its report page."""

from functools import partial

import numpy as np

from yearclass.advice.model import Outlook
from yearclass.assessment.projection.equilibrium import MAX_FBAR
from yearclass.assessment.report import inherited_warnings
from yearclass.inference.summaries import Tables, estimates
from yearclass.report.page import Page, Plot, chance, interval, number


def findings(outlook: Outlook, tables: Tables) -> list[str]:
    points = tables["reference_points"].set_index("name")
    option = tables["catch_options"].iloc[0]
    catch = estimates(outlook.forecasts["Fmsy"].outcome.catch[:, [outlook.step]], "").iloc[0]
    limit = "Blim" if outlook.settings.blim else "the lowest estimated SSB"
    overfishing, low = outlook.fbar[:, -1] > outlook.fmsy, outlook.ssb[:, -1] < outlook.at_msy.ssb
    return [
        f"Fishing at Fmsy in {outlook.year} gives a catch of {interval(catch, ' tonnes')}.",
        f"The risk that SSB in {outlook.year + 1} is then below {limit} "
        f"({number(outlook.blim)} t) is {chance(option['risk_below_blim'])}."
        + (
            "" if outlook.settings.blim else " No Blim was given; using that SSB is our assumption."
        ),
        f"Fmsy is {interval(points.loc['Fmsy'])}, and MSY {interval(points.loc['MSY'], ' tonnes')}.",
        f"The probability that F was above Fmsy in {outlook.assessed[-1]} is "
        f"{chance(overfishing.mean())}, and that SSB was below Bmsy {chance(low.mean())}.",
    ]


def warnings(outlook: Outlook, tables: Tables) -> list[str]:
    found = inherited_warnings(outlook.fit)
    if (share := np.mean(outlook.fmsy > 0.99 * MAX_FBAR)) > 0.05:
        found.append(
            f"Fmsy is poorly defined: in {share:.0%} of draws, yield still rises at F = "
            f"{MAX_FBAR:g}, where the search ends. Prefer F0.1 or an SPR point."
        )
    if (share := np.mean(outlook.fmsy == 0)) > 0.05:
        found.append(
            f"In {share:.0%} of draws the stock cannot replace itself even unfished under "
            "recent conditions, so Fmsy, MSY and Bmsy are 0."
        )
    if np.median(outlook.at_msy.ssb) > np.median(outlook.ssb, axis=0).max():
        found.append(
            "Bmsy is above any SSB in the assessed years, so MSY and Bmsy are extrapolations "
            "of the stock-recruit curve."
        )
    middle = np.median(outlook.ssb)
    for name, value in (("Blim", outlook.settings.blim), ("Btrigger", outlook.settings.btrigger)):
        if value and not middle / 50 < value < 50 * middle:
            found.append(
                f"{name} is far from this stock's SSB of about {number(middle)} t. Is it in tonnes?"
            )
    return found


def page(outlook: Outlook, tables: Tables) -> Page:
    from yearclass.advice import plots

    settings, viable = outlook.settings, outlook.fmsy > 0
    fbar = np.linspace(0, min(MAX_FBAR, max(0.5, 2 * np.quantile(outlook.fmsy, 0.9))), 40)
    steady = [outlook.equilibrium.at(value) for value in fbar]
    curves = (np.transpose([s.catch for s in steady]), np.transpose([s.ssb for s in steady]))
    ratios = (
        outlook.ssb[viable] / outlook.at_msy.ssb[viable, None],
        outlook.fbar[viable] / outlook.fmsy[viable, None],
    )
    fishing, *others = settings.future.describe(int(outlook.fit.design.stock.years[-1]))
    if settings.interim_catch is not None:
        fishing = f"The catch is {number(settings.interim_catch)} t."
    sheet = Page(
        f"Catch advice: {outlook.fit.name}", findings(outlook, tables), warnings(outlook, tables)
    )
    sheet.sections = {
        f"Catch options for {outlook.year}": [
            f"Medians, in tonnes. The risk is that of SSB in {outlook.year + 1}. A fixed catch is "
            f"unreachable in a draw if it needs a mean F above {MAX_FBAR:g}; that draw is fished "
            "at this limit.",
            tables["catch_options"].drop(columns=["year", "blim"]),
        ],
        "Reference points": [
            tables["reference_points"],
            Plot(
                partial(plots.yield_curves, fbar, *curves, float(np.median(outlook.fmsy))),
                "Long-term catch and SSB under constant F, with 50% and 95% intervals.",
            ),
        ],
        "Stock status": [
            Plot(
                partial(plots.kobe, outlook.assessed, *ratios),
                "The median path, and draws of the last year in blue. Reference points are "
                "today's throughout. Draws with no sustainable yield are left out.",
            )
        ]
        if viable.any()
        else [],
        "Assumptions": [
            [
                f"In the interim year {outlook.year - 1}: {fishing}",
                *others,
                "Reference points are equilibria under recent weights, M and selectivity, "
                "without process error or assessment error. They are not ICES reference points, "
                "and this table has not been verified against ICES advice rules.",
                "An F option is met exactly in every draw, so its catch is uncertain. To see "
                "the risk of a quota, give that quota as a catch option.",
            ]
        ],
        "Forecast with intervals": [tables["forecast"]],
    }
    return sheet
