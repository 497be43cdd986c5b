"""Reference points and a table of catch options from a fitted assessment."""

from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from yearclass.assessment.catch_options import Forecast, Option, forecast
from yearclass.assessment.future import Future
from yearclass.assessment.projection import Projection
from yearclass.assessment.reference_points import MAX_FBAR, Equilibrium
from yearclass.assessment.results import Assessment, fingerprint, inherited_warnings, usable_fit
from yearclass.inference.summaries import estimates, stack
from yearclass.io.settings import (
    Config,
    NonNegative,
    Number,
    Positive,
    Section,
    Seed,
    Settings,
    Whole,
    load_settings,
)
from yearclass.report.page import Page, Plot, chance, interval, number
from yearclass.report.result import Result

Fbar = Annotated[Number, Field(ge=0, le=MAX_FBAR)]


class Rule(Section):
    target_f: Fbar
    trigger: Positive


class AdviceFuture(Future):
    fishing: Literal["recent"] | Fbar = "recent"
    weights: Literal["growth-model", "recent"] = "recent"


class AdviceSettings(Settings):
    """Biomass and catches are in tonnes."""

    seed: Seed = 1
    draws: Annotated[Whole, Field(ge=100, le=20_000)] = 4000
    blim: Positive | None = None
    btrigger: Positive | None = None
    interim_catch: NonNegative | None = None
    f: Annotated[tuple[Fbar, ...], Field(max_length=30)] = ()
    catch: Annotated[tuple[NonNegative, ...], Field(max_length=30)] = ()
    rules: Annotated[tuple[Rule, ...], Field(max_length=10)] = ()
    spr: Annotated[tuple[Annotated[Number, Field(gt=0, lt=1)], ...], Field(max_length=10)] = (
        0.3,
        0.4,
    )
    future: AdviceFuture = AdviceFuture()


def advise(
    fit: str | Path | Assessment,
    config: Config = None,
    *,
    blim: float | None = None,
    btrigger: float | None = None,
    f: list[float] | None = None,
    catch: list[float] | None = None,
    seed: int | None = None,
    allow_unconverged: bool = False,
) -> "Advice":
    """Reference points, and catch options for the second year after the last catches."""
    settings = load_settings(
        AdviceSettings, config, blim=blim, btrigger=btrigger, f=f, catch=catch, seed=seed
    )
    return Advice(usable_fit(fit, allow_unconverged=allow_unconverged), settings)


class Advice(Result):
    """The outcome of `advise`."""

    _command = "advice"

    def __init__(self, fit: Assessment, settings: AdviceSettings) -> None:
        super().__init__(settings, fingerprint(fit))
        self._fit, self._settings = fit, settings
        random, stock = np.random.default_rng(settings.seed), fit._design.stock
        self._worlds = worlds = fit._worlds(settings.draws, random)
        self._equilibrium = Equilibrium(worlds, settings.future)
        self._fmsy = self._equilibrium.fmsy()
        self._at_msy = self._equilibrium.at(self._fmsy)
        self._assessed = stock.years[stock.years <= stock.last_catch_year]
        self._ssb, self._fbar = (
            worlds.p[name][:, : len(self._assessed)] for name in ("ssb", "fbar")
        )
        self._blim = settings.blim or float(np.median(self._ssb, axis=0).min())
        self._year, start = stock.last_catch_year + 2, int(stock.years[-1])
        self._step = step = self._year - start
        projection = Projection.from_year(worlds, start, step + 2, settings.future, random)
        assumed = settings.future.fishing
        interim = Option("", "f", self._equilibrium.recent_fbar if assumed == "recent" else assumed)
        if settings.interim_catch is not None:
            interim = Option("", "catch", settings.interim_catch)
        self._forecasts = {
            option.name: self._forecast(projection, interim, option) for option in self._options()
        }

    def _forecast(self, projection: Projection, interim: Option, option: Option) -> Forecast:
        """The option holds for the year after too, as far as fishing precedes spawning."""
        plan = {self._step - 1: interim, self._step: option}
        first = forecast(projection, plan)
        held = Option("", "f", first.outcome.fbar[:, self._step])
        plan = {step: Option("", "f", first.outcome.fbar[:, step]) for step in plan}
        return first._replace(outcome=forecast(projection, plan | {self._step + 1: held}).outcome)

    def _options(self) -> list[Option]:
        settings, fmsy = self._settings, float(np.median(self._fmsy))
        last_catch = float(np.median(self._worlds.p["catch"][:, len(self._assessed) - 1]))
        rules = [(rule.target_f, rule.trigger) for rule in settings.rules]
        rules += [(fmsy, settings.btrigger)] if settings.btrigger else []
        return [
            Option("Fmsy", "f", fmsy),
            Option("No fishing", "f", 0.0),
            Option("Recent F", "f", self._equilibrium.recent_fbar),
            Option(f"Catch of {self._assessed[-1]}", "catch", last_catch),
            *(Option(f"F = {value:g}", "f", value) for value in settings.f),
            *(Option(f"Catch = {value:.10g} t", "catch", value) for value in settings.catch),
            *(Option(f"Rule: F = {f:.3g} above {ssb:.10g} t", "rule", f, ssb) for f, ssb in rules),
        ]

    @property
    def converged(self) -> bool:
        return self._fit.converged

    @property
    def warnings(self) -> list[str]:
        found = inherited_warnings(self._fit)
        if (share := np.mean(self._fmsy > 0.99 * MAX_FBAR)) > 0.05:
            found.append(
                f"Fmsy is poorly defined: in {share:.0%} of draws, yield still rises at F = "
                f"{MAX_FBAR:g}, where the search ends. Prefer F0.1 or an SPR point."
            )
        if (share := np.mean(self._fmsy == 0)) > 0.05:
            found.append(
                f"In {share:.0%} of draws the stock cannot replace itself even unfished under "
                "recent conditions, so Fmsy, MSY and Bmsy are 0."
            )
        if np.median(self._at_msy.ssb) > np.median(self._ssb, axis=0).max():
            found.append(
                "Bmsy is above any SSB in the assessed years, so MSY and Bmsy are extrapolations "
                "of the stock-recruit curve."
            )
        middle = np.median(self._ssb)
        for name, value in (("Blim", self._settings.blim), ("Btrigger", self._settings.btrigger)):
            if value and not middle / 50 < value < 50 * middle:
                found.append(
                    f"{name} is far from this stock's SSB of about {number(middle)} t. Is it in tonnes?"
                )
        return found

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        equilibrium, step = self._equilibrium, self._step
        rates = {"Fmsy": self._fmsy, "F0.1": equilibrium.f01()}
        rates |= {f"F{100 * share:g}%SPR": equilibrium.f_spr(share) for share in self._settings.spr}
        masses = {
            "MSY": self._at_msy.catch,
            "Bmsy": self._at_msy.ssb,
            "B0": equilibrium.at(0.0).ssb,
        }
        points = [estimates(draws, "per year", name=[name]) for name, draws in rates.items()]
        points += [estimates(draws, "tonnes", name=[name]) for name, draws in masses.items()]
        options, details = [], []
        for name, (outcome, unreachable) in self._forecasts.items():
            options.append(
                {
                    "option": name,
                    "year": self._year,
                    "catch": np.median(outcome.catch[:, step]),
                    "fbar": np.median(outcome.fbar[:, step]),
                    "ssb": np.median(outcome.ssb[:, step]),
                    "ssb_next_year": np.median(outcome.ssb[:, step + 1]),
                    "risk_below_blim": np.mean(outcome.ssb[:, step + 1] < self._blim),
                    "share_catch_unreachable": unreachable.mean(),
                    "blim": self._blim,
                }
            )
            for quantity, unit in (("catch", "tonnes"), ("fbar", "per year"), ("ssb", "tonnes")):
                draws, years = (
                    getattr(outcome, quantity)[:, step - 1 :],
                    self._year + np.arange(-1, 2),
                )
                details.append(estimates(draws, unit, option=name, year=years, quantity=quantity))
        return {
            "reference_points": stack(points),
            "catch_options": pd.DataFrame(options),
            "forecast": stack(details),
        }

    @property
    def findings(self) -> list[str]:
        points = self.tables["reference_points"].set_index("name")
        option = self.tables["catch_options"].iloc[0]
        catch = estimates(self._forecasts["Fmsy"].outcome.catch[:, [self._step]], "").iloc[0]
        limit = "Blim" if self._settings.blim else "the lowest estimated SSB"
        overfishing, low = self._fbar[:, -1] > self._fmsy, self._ssb[:, -1] < self._at_msy.ssb
        return [
            f"Fishing at Fmsy in {self._year} gives a catch of {interval(catch, ' tonnes')}.",
            f"The risk that SSB in {self._year + 1} is then below {limit} "
            f"({number(self._blim)} t) is {chance(option['risk_below_blim'])}."
            + (
                ""
                if self._settings.blim
                else " No Blim was given; using that SSB is our assumption."
            ),
            f"Fmsy is {interval(points.loc['Fmsy'])}, and MSY {interval(points.loc['MSY'], ' tonnes')}.",
            f"The probability that F was above Fmsy in {self._assessed[-1]} is "
            f"{chance(overfishing.mean())}, and that SSB was below Bmsy {chance(low.mean())}.",
        ]

    def _page(self) -> Page:
        from yearclass.assessment import plots

        tables, settings, viable = self.tables, self._settings, self._fmsy > 0
        fbar = np.linspace(0, min(MAX_FBAR, max(0.5, 2 * np.quantile(self._fmsy, 0.9))), 40)
        steady = [self._equilibrium.at(value) for value in fbar]
        curves = (np.transpose([s.catch for s in steady]), np.transpose([s.ssb for s in steady]))
        ratios = (
            self._ssb[viable] / self._at_msy.ssb[viable, None],
            self._fbar[viable] / self._fmsy[viable, None],
        )
        fishing, *others = settings.future.describe(int(self._fit._design.stock.years[-1]))
        if settings.interim_catch is not None:
            fishing = f"The catch is {number(settings.interim_catch)} t."
        page = Page(f"Catch advice: {self._fit._name}", self.findings, self.warnings)
        page.sections = {
            f"Catch options for {self._year}": [
                f"Medians, in tonnes. The risk is that of SSB in {self._year + 1}. A fixed catch is "
                f"unreachable in a draw if it needs a mean F above {MAX_FBAR:g}; that draw is fished "
                "at this limit.",
                tables["catch_options"].drop(columns=["year", "blim"]),
            ],
            "Reference points": [
                tables["reference_points"],
                Plot(
                    partial(plots.yield_curves, fbar, *curves, float(np.median(self._fmsy))),
                    "Long-term catch and SSB under constant F, with 50% and 95% intervals.",
                ),
            ],
            "Stock status": [
                Plot(
                    partial(plots.kobe, self._assessed, *ratios),
                    "The median path, and draws of the last year in blue. Reference points are "
                    "today's throughout. Draws with no sustainable yield are left out.",
                )
            ]
            if viable.any()
            else [],
            "Assumptions": [
                [
                    f"In the interim year {self._year - 1}: {fishing}",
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
        return page
