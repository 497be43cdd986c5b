"""The assessment's figures."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from yearclass.arrays import Array
from yearclass.assessment import dynamics
from yearclass.assessment.observation import log_catchability
from yearclass.assessment.replicates import SeriesFit
from yearclass.biology.fishing import log_probit_curve
from yearclass.report.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    log_axis,
    panels,
    ribbon,
    short,
    whole_ticks,
)

if TYPE_CHECKING:
    from yearclass.assessment.results import Assessment

TITLES = {
    "ssb": "Spawning stock biomass (tonnes)",
    "total_biomass": "Total biomass (tonnes)",
    "fbar": "Mean fishing mortality (per year)",
    "recruits": "Recruits (thousands)",
    "eggs": "Eggs spawned (trillions)",
}


def history(fit: "Assessment") -> Figure:
    stock = fit._design.stock
    figure, axes = panels(6)
    for axis, (name, title) in zip(axes, TITLES.items(), strict=False):
        ribbon(axis, stock.years, fit._sample.p[name] / (1e12 if name == "eggs" else 1))
        axis.set_title(title)
    for column, colour in ((0, ORANGE), (len(stock.ages) // 2, BLUE)):
        natural = fit._states.natural_mortality[..., column]
        ribbon(axes[5], stock.years, natural, colour, f"Age {stock.ages[column]}")
    axes[5].set_title("Natural mortality (per year)")
    axes[5].legend(loc="lower right", ncols=2)
    for axis in axes:
        axis.set_ylim(bottom=0)
        whole_ticks(axis)
    return figure


def selectivity(fit: "Assessment") -> Figure:
    design, p = fit._design, fit._sample.p
    structure, inputs, stock = design.structure, design.inputs, design.stock
    surveys = [
        i
        for i, s in enumerate(structure.surveys)
        if s.measures == "numbers" and np.ptp(s.columns) > 1
    ]
    figure, axes = panels(2 + bool(surveys) + bool(structure.by_length or structure.gears))
    fishing = fit._states.fishing_mortality
    relative = fishing / dynamics.mean_fishing(structure, fishing)[..., None]
    for row, colour in ((0, ORANGE), (stock.last_catch_year - stock.years[0], BLUE)):
        ribbon(axes[0], stock.ages, relative[:, row], colour, str(stock.years[row]))
    axes[0].set(title="F at age, relative to mean F", xlabel="Age", ylim=(0, None))
    ribbon(axes[1], stock.years[:-1], np.exp(p["log_growth_rate"]), label="k")
    axes[1].set(title="Growth rate (per year)", ylim=(0, None))
    for number, colour in zip(surveys, COLOURS * 3, strict=False):
        survey = structure.surveys[number]
        catchability = np.exp(log_catchability(structure, p, inputs, number)).mean(axis=1)
        scaled = catchability / np.median(catchability, axis=0).max()
        ribbon(axes[2], stock.ages[slice(*survey.columns)], scaled, colour, survey.name[:30])
        axes[2].set(title="Survey catchability, relative to its peak", xlabel="Age")
    if structure.by_length or structure.gears:
        _length_curves(axes[-1], fit)
    for axis in (axes[0], *axes[2:]):
        axis.legend()
    for axis in axes:
        whole_ticks(axis)
    return figure


def _length_curves(axis: Axes, fit: "Assessment") -> None:
    structure, inputs, p = fit._design.structure, fit._design.inputs, fit._sample.p
    known = inputs.conditions
    length = np.linspace(0.6 * known.length.min(), max(known.length.max(), inputs.reference_length))
    if structure.by_length:
        midpoint, spread = p["availability_l50"][:, None], p["availability_spread"][:, None]
        curve = np.exp(log_probit_curve(length, midpoint, spread, inputs.reference_length))
        ribbon(axis, length, curve, BLUE, "Availability")
    if structure.gears:
        latest = known._replace(length=length[None], gear_shares=known.gear_shares[-1:])
        ribbon(
            axis, length, dynamics.retention(structure, p, latest)[:, 0], GREEN, "Gear retention"
        )
    axis.set(title="Selectivity at length", xlabel="Length (cm)", ylim=(0, None))


def stock_recruit(fit: "Assessment") -> Figure:
    worlds, stock = fit._sample, fit._design.stock
    spawned = len(stock.years) - stock.ages[0]
    eggs, recruits = worlds.p["eggs"][:, :spawned] / 1e12, worlds.p["recruits"][:, stock.ages[0] :]
    (x_low, x, x_high), (y_low, y, y_high) = (
        np.quantile(v, [0.025, 0.5, 0.975], 0) for v in (eggs, recruits)
    )
    grid = np.linspace(0, x_high.max(), 60)
    curves = np.exp(worlds.log_curve(np.tile(grid * 1e12, (len(eggs), 1))))
    figure, (axis,) = panels(1, height=4)
    for name, chosen, colour in (
        ("Beverton-Holt", ~worlds.ricker, BLUE),
        ("Ricker", worlds.ricker, ORANGE),
    ):
        if chosen.sum() >= 20:
            ribbon(axis, grid, curves[chosen], colour, name)
    axis.hlines(y, x_low, x_high, color=GREY, linewidth=0.5)
    axis.vlines(x, y_low, y_high, color=GREY, linewidth=0.5)
    axis.plot(x, y, "o", color=INK, markersize=3.5, label="Year classes")
    axis.set(
        title="Recruits (thousands)", xlabel="Eggs (trillions)", xlim=(0, None), ylim=(0, None)
    )
    axis.xaxis.set_major_formatter(short)
    axis.legend(loc="upper left")
    return figure


def series_fit(fit: SeriesFit) -> Figure:
    """A panel per age, with the residuals in a last one."""
    columns = len(fit.ages)
    figure, axes = panels(columns + 1, 3 if columns > 1 else 2, 1.8 if columns > 1 else 2.4)
    lognormal = fit.shape.likelihood == "lognormal"
    seen = np.where(np.isnan(fit.observed).all(axis=1) & (not lognormal), np.nan, 1.0)[:, None]
    low, high = np.quantile(fit.replicated, [0.025, 0.975], axis=0) * seen
    fitted = np.median(fit.fitted, axis=0) * seen
    for column, axis in enumerate(axes[:-1]):
        axis.fill_between(
            fit.years, low[:, column], high[:, column], color=BLUE, alpha=0.17, linewidth=0
        )
        axis.plot(fit.years, fitted[:, column], color=BLUE)
        axis.plot(fit.years, fit.observed[:, column], ".", color=INK, markersize=4)
        axis.set_title(f"Age {fit.ages[column]}" if fit.ages[0] >= 0 else fit.shape.name[:50])
        if lognormal:
            log_axis(axis)
    axis = axes[-1]
    if columns == 1:
        axis.vlines(fit.years, 0, np.nan_to_num(fit.residuals[:, 0]), color=BLUE, linewidth=2)
        axis.axhline(0, color=GREY, linewidth=0.8)
    else:
        axis.pcolormesh(fit.years, fit.ages, fit.residuals.T, cmap="RdBu", vmin=-3, vmax=3)
        axis.set(yticks=fit.ages[:: max(1, columns // 4)], ylabel="Age")
    axis.set_title("Residuals")
    return figure


def refit_comparison(fit: "Assessment", medians: pd.DataFrame, years: int) -> Figure:
    """The last `years` years of refits, from a table of run, year, quantity and median."""
    shown = fit._design.stock.years[-years:]
    figure, axes = panels(4)
    for axis, name in zip(axes, ("ssb", "fbar", "recruits"), strict=False):
        ribbon(axis, shown, fit._sample.p[name][:, -years:], GREY, "full fit")
        rows = medians[(medians["quantity"] == name) & (medians["year"] >= shown[0])]
        for (run, line), colour in zip(
            rows.groupby("run", sort=False), COLOURS[:-1] * 6, strict=False
        ):
            axis.plot(
                line["year"],
                line["median"],
                "-o",
                markevery=[-1],
                ms=4,
                c=colour,
                label=str(run)[:45],
            )
        axis.set(title=TITLES[name], ylim=(0, None))
        whole_ticks(axis)
    axes[3].legend(
        *axes[0].get_legend_handles_labels(),
        loc="center left",
        ncols=1 + medians["run"].nunique() // 11,
    )
    axes[3].set_axis_off()
    return figure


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
