"""Figures of the advice."""

import numpy as np
from matplotlib.figure import Figure

from yearclass.arrays import Array
from yearclass.report.style import BLUE, INK, ORANGE, panels, ribbon


def kobe(years: Array, ssb_ratio: Array, fishing_ratio: Array) -> Figure:
    """The median path of SSB / Bmsy and F / Fmsy [draw, year], and draws of the last year."""
    x, y = np.median(ssb_ratio, axis=0), np.median(fishing_ratio, axis=0)
    right, top = (
        1.08 * max(1.6, path.max(), np.quantile(draws[:, -1], 0.9))
        for path, draws in ((x, ssb_ratio), (y, fishing_ratio))
    )
    figure, (axis,) = panels(1, height=4.6)
    for xs, ys, colour in (
        ((0, 1), (1, top), "#e8a29a"),
        ((1, right), (1, top), "#f6d9a0"),
        ((0, 1), (0, 1), "#f6eda0"),
        ((1, right), (0, 1), "#b5ddb9"),
    ):
        axis.fill_between(xs, *ys, color=colour, alpha=0.6, linewidth=0)
    step = max(1, len(ssb_ratio) // 600)
    axis.plot(ssb_ratio[::step, -1], fishing_ratio[::step, -1], ".", color=BLUE, alpha=0.3, ms=3)
    axis.plot(x, y, ".-", color=INK, linewidth=0.9, markersize=4)
    for end in (0, -1):
        axis.plot(x[end], y[end], "o", color="white", markeredgecolor=INK)
        axis.annotate(
            str(years[end]), (x[end], y[end]), (6, 6), textcoords="offset points", weight="bold"
        )
    axis.set(
        title="Kobe plot", xlabel="SSB / Bmsy", ylabel="F / Fmsy", xlim=(0, right), ylim=(0, top)
    )
    return figure


def yield_curves(fbar: Array, catch: Array, ssb: Array, fmsy: float) -> Figure:
    figure, axes = panels(2)
    for axis, draws, title in zip(axes, (catch, ssb), ("catch", "SSB"), strict=True):
        ribbon(axis, fbar, draws)
        axis.axvline(fmsy, color=ORANGE, linewidth=1, label="Fmsy")
        top = 1.1 * np.quantile(draws, 0.9, axis=0).max()
        axis.set(title=f"Equilibrium {title} (tonnes)", xlabel="Mean F", ylim=(0, top or None))
    axes[1].legend()
    return figure
