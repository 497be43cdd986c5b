"""The advice under one view of recruitment, and the views side by side."""

import numpy as np

from yearclass.advice.forecaster import Forecaster
from yearclass.advice.long_run import LongRun, Start
from yearclass.advice.points import biomass_points, estimate_blim, fishing_points
from yearclass.advice.settings import AdviceSettings
from yearclass.arrays import Array
from yearclass.assessment.projection.equilibrium import Equilibrium, fishing_target
from yearclass.assessment.projection.model import Projection
from yearclass.assessment.projection.options import Option
from yearclass.assessment.projection.recruits import (
    RECENT_YEARS,
    level_of,
    recent_years,
    weigh_evidence,
)
from yearclass.assessment.projection.settings import Future
from yearclass.assessment.projection.worlds import Worlds
from yearclass.assessment.record import Fitted
from yearclass.errors import spans
from yearclass.inference.summaries import spread_indices, take

MAX_LEAD = 10
RECENT, CURVE, DROP = "recent years", "the fitted curve", "a lasting drop in productivity"
ADVISED = "MSY approach"
_FEWEST_YEARS = 3


def landed_share(fit: Fitted, future: Future) -> Array | None:
    """The landed share of the catch by weight, at each age in recent years. None if unknown."""
    stock, ages, last = fit.stock, fit.design.stock.ages, fit.design.stock.last_catch_year
    if stock.landed_share is None:
        return None
    share = stock.landed_share
    if stock.landings_weights is not None and stock.discard_weights is not None:
        landed, thrown = share * stock.landings_weights, (1 - share) * stock.discard_weights
        share = (landed / (landed + thrown.fillna(0.0))).fillna(share)
    recent = share.loc[:last].dropna(how="all").tail(future.recent_years).mean()
    return np.asarray(recent.reindex(ages).interpolate(limit_direction="both").fillna(1.0))


class Outlook:
    """`views` are by their assumption about recruitment. The advice follows the first."""

    def __init__(self, fit: Fitted, settings: AdviceSettings) -> None:
        self.fit, self.settings = fit, settings
        stock = fit.design.stock
        self.year = settings.advice_year or stock.last_catch_year + 2
        if not stock.last_catch_year < self.year <= stock.last_catch_year + MAX_LEAD:
            years = f"{stock.last_catch_year + 1} to {stock.last_catch_year + MAX_LEAD}"
            raise settings.fail(
                ("advice_year",), f"the catches end in {stock.last_catch_year}, so give {years}."
            )
        self.start = int(stock.years[-1])
        self.assessed = stock.years[stock.years <= stock.last_catch_year]
        self.worlds = fit.worlds(settings.draws, np.random.default_rng(settings.seed))
        self.equilibrium = Equilibrium(self.worlds, settings.future)
        self.target = fishing_target(self.equilibrium)
        self.interim = self._interim()
        self.evidence, self.landed = weigh_evidence(self.worlds), landed_share(fit, settings.future)
        self.recruit_years = self._recruit_years()
        curve_first = settings.recruitment == "curve" or (
            settings.recruitment == "best" and self.evidence.favours_curve
        )
        names = [CURVE, RECENT] if curve_first else [RECENT, CURVE]
        self.views = {name: View(self, name) for name in names + [DROP] * bool(self.evidence.drop)}
        self.view = self.views[names[0]]

    @property
    def converged(self) -> bool:
        return self.fit.converged

    def history(self, quantity: str) -> Array:
        return self.worlds.p[quantity][:, : len(self.assessed)]

    @property
    def last_catch(self) -> float:
        """As reported, or else as estimated."""
        stock, row = self.fit.design.stock, len(self.assessed) - 1
        reported = (
            stock.catch_total[row],
            (stock.catch_numbers[row] * stock.catch_weights[row]).sum(),
        )
        return float(next((v for v in reported if v >= 0), np.median(self.history("catch")[:, -1])))

    def _recruit_years(self) -> tuple[int, int]:
        years, known = self.settings.recruitment, self.fit.design.stock.years
        if isinstance(years, str):
            return recent_years(self.fit.design)
        if years[0] < known[0] or years[1] > known[-1] or years[1] - years[0] + 1 < _FEWEST_YEARS:
            raise self.settings.fail(
                ("recruitment",), f"give at least {_FEWEST_YEARS} years within {spans(known)}."
            )
        return years

    def _interim(self) -> dict[int, Option]:
        """What holds in each year between the last catches and the advice."""
        settings, assumed = self.settings, self.settings.future.fishing
        usual = Option("", "f", self.equilibrium.recent_fbar if assumed == "recent" else assumed)
        years = range(self.assessed[-1] + 1, self.year)
        if settings.interim_catch is not None:
            usual = Option("", "catch", settings.interim_catch)
            if not years:
                raise settings.fail(
                    ("interim_catch",), f"no year lies between the last catches and {self.year}."
                )
        plan = dict.fromkeys(years, usual)
        for number, given in enumerate(settings.interim):
            if given.year not in years or plan[given.year] is not usual:
                cause = f"give each of the interim years ({spans(years) or 'none'}) at most once."
                raise settings.fail(("interim", number, "year"), cause)
            plan[given.year] = (
                Option("", "f", given.f or 0.0)
                if given.catch is None
                else Option("", "catch", given.catch)
            )
        return plan


class View:
    """Reference points, forecasts and the advised F, under one assumption about recruitment."""

    def __init__(self, outlook: Outlook, name: str) -> None:
        worlds, settings, self.name = outlook.worlds, outlook.settings, name
        blim = estimate_blim(worlds, outlook.equilibrium, impaired=name != DROP)
        self.points = biomass_points(worlds, blim, settings)
        self.level = None if name == CURVE else level_of(worlds, outlook.recruit_years)
        step = outlook.year - outlook.start
        random = np.random.default_rng([settings.seed, 1])
        projection = Projection.from_year(
            worlds, outlook.start, step + 2, settings.future, random, self.level
        )
        interim = {year - outlook.start: option for year, option in outlook.interim.items()}
        self.forecaster = Forecaster(projection, step, interim, self.points["Blim"].value)
        chosen = spread_indices(settings.draws, settings.long_term.draws)
        self.long_run = self._long_run(outlook, chosen, blim.value)
        self.start = self._start(outlook, projection, chosen)
        points, self.curves = fishing_points(
            self.long_run, self.start, self.points, outlook.target, settings
        )
        self.points = points | self.points
        self.fbar, self.clause = self.forecaster.advised(
            points["Fmsy"].value, self.points["MSY Btrigger"].value
        )

    def _long_run(self, outlook: Outlook, chosen: Array, impaired_below: float) -> LongRun:
        every, settings = outlook.worlds, outlook.settings
        worlds = Worlds(
            every.design, take(every.p, chosen), every.ricker[chosen], every.covariate_set[chosen]
        )
        level = None
        if self.name != CURVE:
            recent = slice(-RECENT_YEARS, None)
            per_tonne = (
                worlds.p["eggs"][:, recent] / np.median(worlds.p["ssb"][:, recent], axis=0)
            ).mean(axis=1)
            level = level_of(
                worlds,
                outlook.recruit_years,
                None if self.name == DROP else per_tonne * impaired_below,
            )
        landed = (
            np.ones(len(every.design.structure.ages)) if outlook.landed is None else outlook.landed
        )
        return LongRun(
            worlds,
            Equilibrium(worlds, settings.future),
            level,
            landed,
            settings.long_term,
            settings.seed,
        )

    def _start(self, outlook: Outlook, projection: Projection, chosen: Array) -> Start:
        """The stock on 1 January of the advice year."""
        step, lag = self.forecaster.step, outlook.fit.design.structure.ages[0]
        outcome, drivers = self.forecaster.at(0.0), projection.drivers
        eggs = np.hstack([outlook.worlds.p["eggs"][:, :-1], outcome.eggs[:, :step]])
        return Start(
            numbers=outcome.numbers[chosen, step],
            eggs=eggs[chosen, eggs.shape[1] - lag :],
            survival=drivers.survival[chosen, step - 1] if step else None,
            recruitment=None if self.level else drivers.recruitment[chosen, step],
            catch=float(np.median(outcome.catch[:, step - 1]))
            if outlook.interim
            else outlook.last_catch,
        )
