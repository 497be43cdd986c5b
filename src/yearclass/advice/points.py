"""The reference points that the advice rests on: limits of SSB, and F from long simulations."""

import math
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from scipy import interpolate, special

from yearclass.advice.long_run import LongRun, Paths, Rules, Start
from yearclass.advice.settings import AdviceSettings
from yearclass.arrays import Array
from yearclass.assessment.projection.equilibrium import (
    MAX_FBAR,
    PROXY_SPR,
    Equilibrium,
    FishingTarget,
)
from yearclass.assessment.projection.worlds import Worlds
from yearclass.assessment.replicates import autocorrelation

YEARS, SETTLED = 80, 40
"""The long simulations' length, and the last years that count."""
RISK = 0.05
_RANGE = 0.95
_GRID = np.array(
    [0, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1, 1.2, 1.45, 1.75, 2.1, 2.5, 3, 3.7, 4.6, 6, 8, 12]
)
"""In units of the proxy of Fmsy."""
_SMALLEST_SD = 0.2
_MOST_OF_UNFISHED = 0.3
GIVEN = "given"


class Point(NamedTuple):
    value: float
    basis: str


Points = dict[str, Point]


def _breakpoint(ssb: Array, recruits: Array) -> float | None:
    """Of a segmented regression of log recruits, if it clearly beats a constant mean."""
    options = np.geomspace(ssb.min(), ssb.max(), 80)
    residuals = recruits - np.log(np.minimum(ssb / options[:, None], 1))
    variances = residuals.var(axis=1)
    best = residuals[variances.argmin()]
    memory = max(autocorrelation(best - best.mean()), 0)
    effective = len(ssb) * (1 - memory) / (1 + memory)
    return (
        float(options[variances.argmin()])
        if effective * np.log(variances[0] / variances.min()) > 3.84
        else None
    )


def estimate_blim(worlds: Worlds, equilibrium: Equilibrium, *, impaired: bool = True) -> Point:
    """Without `impaired`, low recruitment is not put down to low SSB."""
    stock, lag = worlds.design.stock, worlds.design.structure.ages[0]
    end = stock.last_catch_year - int(stock.years[0]) + 1
    ssb, recruits = (np.median(worlds.p[name][:, :end], axis=0) for name in ("ssb", "log_recruits"))
    point = Point(float(ssb.min()), "the lowest estimated SSB")
    if impaired and end - lag >= 10 and (found := _breakpoint(ssb[: end - lag], recruits[lag:])):
        point = Point(found, "the breakpoint of a segmented stock-recruit regression")
        if found > (middle := float(np.median(ssb))):
            point = Point(middle, "the median SSB, since recruitment rises with SSB even beyond it")
    unfished = float(np.median(equilibrium.at(0.0).ssb_per_recruit) * np.exp(recruits).mean())
    if point.value > _MOST_OF_UNFISHED * unfished:
        return Point(
            _MOST_OF_UNFISHED * unfished,
            f"{_MOST_OF_UNFISHED:.0%} of the unfished SSB, which is below {point.basis.split(',')[0]}",
        )
    return point


def biomass_points(worlds: Worlds, blim: Point, settings: AdviceSettings) -> Points:
    stock = worlds.design.stock
    sd = max(
        float(np.log(worlds.p["ssb"][:, stock.last_catch_year - stock.years[0]]).std()),
        _SMALLEST_SD,
    )
    margin, ceiling = (
        math.exp(1.645 * sd),
        min(settings.bpa or math.inf, settings.btrigger or math.inf),
    )
    if settings.blim:
        blim = Point(settings.blim, GIVEN)
    elif blim.value > ceiling:
        blim = Point(
            ceiling / margin,
            f"the given {'Bpa' if ceiling == settings.bpa else 'Btrigger'} / {margin:.2f}",
        )
    bpa = (
        Point(settings.bpa, GIVEN)
        if settings.bpa
        else Point(blim.value * margin, f"Blim x exp(1.645 x {sd:.2f})")
    )
    trigger = Point(settings.btrigger, GIVEN) if settings.btrigger else Point(bpa.value, "Bpa")
    return {"Blim": blim, "Bpa": bpa, "MSY Btrigger": trigger}


def _crossing(fbar: Array, values: Array, limit: float) -> float:
    """The first F at which rising `values` pass the limit. NaN if they never do."""
    if not (over := values > limit).any():
        return math.nan
    first = int(over.argmax())
    return (
        float(np.interp(limit, values[first - 1 : first + 1], fbar[first - 1 : first + 1]))
        if first
        else 0.0
    )


def _probit(risk: Array) -> Array:
    """Risk is nearly straight on this scale, so it can be interpolated."""
    return cast(Array, special.ndtri(np.clip(risk, 1e-4, 1 - 1e-4)))


def fishing_points(
    model: LongRun, start: Start, points: Points, target: FishingTarget, settings: AdviceSettings
) -> tuple[Points, pd.DataFrame]:
    """The points of F and the long-term MSY, with the curves that they are read from."""
    proxy, blim = float(np.median(target.proxy)), points["Blim"].value
    grid = np.unique(np.minimum(_GRID * proxy, MAX_FBAR))

    def settled(trigger: float, *, error: bool = True) -> Paths:
        paths = model.run(Rules.of(grid, trigger), start, YEARS, advice_error=error)
        return Paths(*(values[..., -SETTLED:].reshape(len(grid), -1) for values in paths))

    plain, ruled, exact = settled(0), settled(points["MSY Btrigger"].value), settled(0, error=False)
    curves = pd.DataFrame(
        {
            "fbar": grid,
            **{name: np.median(values, axis=1) for name, values in plain._asdict().items()},
            "risk_below_blim": (plain.ssb < blim).mean(axis=1),
            "risk_with_btrigger": (ruled.ssb < blim).mean(axis=1),
        }
    )
    fine = np.linspace(0, grid[-1], 3000)
    landings = interpolate.Akima1DInterpolator(grid, curves["landings"])(fine)
    best, near = float(fine[landings.argmax()]), fine[landings >= _RANGE * landings.max()]
    found = {
        "Fp05": Point(
            _crossing(
                grid, _probit(curves["risk_with_btrigger"].to_numpy()), float(special.ndtri(RISK))
            ),
            f"a long-term risk of {RISK:.0%}, under the rule",
        ),
        "Flim": Point(
            _crossing(grid, -np.median(exact.ssb, axis=1), -blim), "a long-term median SSB of Blim"
        ),
    }
    found |= {
        name: Point(v, GIVEN)
        for name, v in (("Fp05", settings.fp05), ("Flim", settings.flim))
        if v is not None
    }
    doubt = target.doubt or "the long-term yield has no clear peak" * (
        best > min(3 * proxy, 0.99 * grid[-1])
    )
    fmsy = Point(best, "the highest median landings in the long term")
    if doubt:
        fmsy = Point(proxy, f"the proxy F{PROXY_SPR:.0%}, since the data cannot fix Fmsy: {doubt}")
    found["Fmsy before the cap"] = fmsy
    if (cap := found["Fp05"].value) < fmsy.value:
        fmsy = Point(cap, f"capped at Fp05; without the cap it is {fmsy.value:.2f}, {fmsy.basis}")
    fmsy = Point(settings.fmsy, GIVEN) if settings.fmsy else fmsy
    if not doubt and not settings.fmsy:
        reached = _RANGE * np.interp(fmsy.value, fine, landings)
        found["Fmsy lower"] = Point(
            float(fine[np.argmax(landings >= reached)]), f"{_RANGE:.0%} of the yield at Fmsy"
        )
        found["Fmsy upper"] = Point(
            float(np.fmin(near[-1], cap)), f"{_RANGE:.0%} of the highest yield, capped at Fp05"
        )
    catch = float(
        interpolate.Akima1DInterpolator(grid, curves["catch"])(
            min(found["Fmsy before the cap"].value, grid[-1])
        )
    )
    return {
        "Fmsy": fmsy,
        **found,
        "MSY": Point(catch, "the long-term median catch at Fmsy before the cap"),
    }, curves
