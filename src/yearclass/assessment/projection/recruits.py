"""What future recruitment follows: the fitted curve, or the level of some years."""

import math
from typing import NamedTuple

import numpy as np

from yearclass.arrays import ZERO, Array
from yearclass.assessment.projection.worlds import Worlds
from yearclass.assessment.setup.design import Design
from yearclass.inference.densities import ar1_path

RECENT_YEARS = 10
_TRIAL_YEARS = 15
_CLEARLY_BETTER = 0.9
_RUN = 5


class Level(NamedTuple):
    """Log recruits as in `years`, falling in proportion below `fewest_eggs`. Arrays are [draw]."""

    years: tuple[int, int]
    mean: Array
    sd: Array
    memory: float
    fewest_eggs: Array

    def log_curve(self, eggs: Array) -> Array:
        """From eggs [draw, ...]. It is 0 for NaN, as the fitted curve is."""
        with np.errstate(divide="ignore"):
            share = np.log(np.minimum(eggs.T / self.fewest_eggs, 1))
        return np.where(np.isnan(eggs), 0.0, (self.mean + share).T)

    def deviations(self, count: int, random: np.random.Generator) -> Array:
        return (
            ar1_path(random.standard_normal((len(self.sd), count)), self.memory) * self.sd[:, None]
        )


def recent_years(design: Design) -> tuple[int, int]:
    last = design.stock.last_catch_year
    return max(last - RECENT_YEARS + 1, int(design.stock.years[0])), last


def level_of(worlds: Worlds, years: tuple[int, int], impaired_below: Array | None = None) -> Level:
    """Recruitment falls below the fewest eggs ever seen. With `impaired_below` it falls below
    those eggs instead, and years spawned below them are taken to have been held back by that."""
    stock, eggs = worlds.design.stock, worlds.p["eggs"]
    chosen = (years[0] <= stock.years) & (stock.years <= years[1])
    logs, fewest = worlds.p["log_recruits"][:, chosen], eggs.min(axis=1)
    if impaired_below is not None:
        parents = eggs[:, np.maximum(np.flatnonzero(chosen) - stock.ages[0], 0)]
        logs, fewest = (
            logs - np.log(np.minimum(parents / impaired_below[:, None], 1)),
            impaired_below,
        )
    spread = logs - logs.mean(axis=1, keepdims=True)
    memory = float(np.clip((spread[:, 1:] * spread[:, :-1]).sum() / (spread**2).sum(), 0, 0.8))
    return Level(years, logs.mean(axis=1), logs.std(axis=1, ddof=1), memory, fewest)


class Evidence(NamedTuple):
    """The errors are RMSEs of log recruits, two years ahead. `run` is the last residuals of one
    sign: their first year and their mean. `drop` is recent over earlier recruitment, if a fall
    came together with a fall in the stock, so that cause and effect cannot be told apart."""

    curve_error: float
    recent_error: float
    run: tuple[int, float] | None
    drop: float | None

    @property
    def favours_curve(self) -> bool:
        """The curve has seen the years that it is tried on, so it must win by a margin. After a
        drop it wins by having been fitted through the drop, which is no evidence."""
        return not self.drop and self.curve_error < _CLEARLY_BETTER * self.recent_error


def weigh_evidence(worlds: Worlds) -> Evidence:
    stock, p, lag = worlds.design.stock, worlds.p, int(worlds.design.stock.ages[0])
    end = stock.last_catch_year - int(stock.years[0]) + 1
    recruits = np.median(p["log_recruits"][:, lag:end], axis=0)
    expected = worlds.log_curve(p["eggs"]) + worlds.mean(
        "recruitment", worlds.design.inputs.covariates
    )
    residuals = np.median(p["log_recruits"][:, lag:end] - expected[:, : end - lag], axis=0)
    memory = float(np.median(p.get("recruitment_autocorrelation", ZERO)))
    tried = np.arange(
        max(len(recruits) - _TRIAL_YEARS, min(4, len(recruits) - 1), 2), len(recruits)
    )
    errors = [
        (
            residuals[t] - memory**2 * residuals[t - 2],
            recruits[t] - recruits[max(t - 1 - RECENT_YEARS, 0) : t - 1].mean(),
        )
        for t in tried
    ]
    curve_error, recent_error = np.sqrt(np.mean(np.square(errors or [(1.0, 1.0)]), axis=0))
    length = int(np.cumprod(np.sign(residuals[::-1]) == np.sign(residuals[-1])).sum())
    size = float(residuals[-length:].mean())
    run = (stock.last_catch_year - length + 1, size) if length >= _RUN and abs(size) > 0.2 else None
    eggs, drop = np.log(np.median(p["eggs"][:, : end - lag], axis=0)), None
    if len(recruits) >= RECENT_YEARS + _RUN:
        fall, shrinking = (
            v[-RECENT_YEARS:].mean() - v[:-RECENT_YEARS].mean() for v in (recruits, eggs)
        )
        drop = math.exp(fall) if fall < math.log(0.6) and shrinking < math.log(0.8) else None
    return Evidence(float(curve_error), float(recent_error), run, drop)
