"""Reference points and forecasts, as draws."""

import numpy as np

from yearclass.advice.options import Forecast, Option, forecast
from yearclass.advice.settings import AdviceSettings
from yearclass.assessment.projection.equilibrium import Equilibrium
from yearclass.assessment.projection.model import Projection
from yearclass.assessment.record import Fitted


class Outlook:
    def __init__(self, fit: Fitted, settings: AdviceSettings) -> None:
        self.fit, self.settings = fit, settings
        random, stock = np.random.default_rng(settings.seed), fit.design.stock
        self.worlds = worlds = fit.worlds(settings.draws, random)
        self.equilibrium = Equilibrium(worlds, settings.future)
        self.fmsy = self.equilibrium.fmsy()
        self.at_msy = self.equilibrium.at(self.fmsy)
        self.assessed = stock.years[stock.years <= stock.last_catch_year]
        self.ssb, self.fbar = (worlds.p[name][:, : len(self.assessed)] for name in ("ssb", "fbar"))
        self.blim = settings.blim or float(np.median(self.ssb, axis=0).min())
        self.year, start = stock.last_catch_year + 2, int(stock.years[-1])
        self.step = step = self.year - start
        projection = Projection.from_year(worlds, start, step + 2, settings.future, random)
        assumed = settings.future.fishing
        interim = Option("", "f", self.equilibrium.recent_fbar if assumed == "recent" else assumed)
        if settings.interim_catch is not None:
            interim = Option("", "catch", settings.interim_catch)
        self.forecasts = {
            option.name: self._forecast(projection, interim, option) for option in self._options()
        }

    def _forecast(self, projection: Projection, interim: Option, option: Option) -> Forecast:
        """The option holds for the year after too, as far as fishing precedes spawning."""
        plan = {self.step - 1: interim, self.step: option}
        first = forecast(projection, plan)
        held = Option("", "f", first.outcome.fbar[:, self.step])
        plan = {step: Option("", "f", first.outcome.fbar[:, step]) for step in plan}
        return first._replace(outcome=forecast(projection, plan | {self.step + 1: held}).outcome)

    def _options(self) -> list[Option]:
        settings, fmsy = self.settings, float(np.median(self.fmsy))
        last_catch = float(np.median(self.worlds.p["catch"][:, len(self.assessed) - 1]))
        rules = [(rule.target_f, rule.trigger) for rule in settings.rules]
        rules += [(fmsy, settings.btrigger)] if settings.btrigger else []
        return [
            Option("Fmsy", "f", fmsy),
            Option("No fishing", "f", 0.0),
            Option("Recent F", "f", self.equilibrium.recent_fbar),
            Option(f"Catch of {self.assessed[-1]}", "catch", last_catch),
            *(Option(f"F = {value:g}", "f", value) for value in settings.f),
            *(Option(f"Catch = {value:.10g} t", "catch", value) for value in settings.catch),
            *(Option(f"Rule: F = {f:.3g} above {ssb:.10g} t", "rule", f, ssb) for f, ssb in rules),
        ]

    @property
    def converged(self) -> bool:
        return self.fit.converged
