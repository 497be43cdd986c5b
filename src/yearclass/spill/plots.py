"""Figures of spill losses."""

import pandas as pd
from matplotlib.figure import Figure

from yearclass.report.style import (
    GREY,
    ORANGE,
    band,
    forest,
    panels,
    whole_ticks,
)


def course(yearly: pd.DataFrame, currency: str) -> Figure:
    shown = {
        "abundance_relative_change": ("Number of fish (%)", 100),
        "biomass_change": ("Total biomass (tonnes)", 1),
        "catch_change": ("Catch (tonnes)", 1),
        "cumulative_claim_value_change": (f"Cumulative claim (million {currency})", 1e-6),
    }
    figure, axes = panels(len(shown))
    for axis, (quantity, (title, factor)) in zip(axes, shown.items(), strict=True):
        rows = yearly[yearly["quantity"] == quantity]
        band(axis, rows["year"], rows[["lower", "median", "upper"]] * factor)
        axis.plot(rows["year"], rows["mean"] * factor, "--", color=ORANGE)
        axis.axhline(0, color=GREY, linewidth=0.8)
        axis.set_title(title)
        whole_ticks(axis)
    return figure


def scenarios(net: pd.DataFrame, currency: str) -> Figure:
    labels = [
        f"{row.scenario}: {row.start}, {row.oil}, {row.concentration:g} ppm, {row.oiled_share:.0%}"
        for row in net.itertuples()
    ]
    intervals = dict(zip(labels, net[["lower", "mean", "upper"]].to_numpy() / 1e6, strict=True))
    return forest(intervals, f"The claim (million {currency})", 0)
