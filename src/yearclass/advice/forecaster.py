"""One year's catch options: their outcomes, their risks, and the F that meets a target."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from yearclass.arrays import Array, Values
from yearclass.assessment.projection.equilibrium import MAX_FBAR
from yearclass.assessment.projection.model import Outcome, Projection
from yearclass.assessment.projection.options import Attempt, Forecast, Option, forecast

MAX_SEARCHED_FBAR = 5.0


class Forecaster:
    """Tries options for one year on one set of futures, after the interim years' constraints."""

    def __init__(
        self, projection: Projection, step: int, interim: dict[int, Option], blim: float
    ) -> None:
        self._projection, self.step, self._blim = projection, step, blim
        first = forecast(projection, interim)
        self._interim = {n: Option("", "f", first.outcome.fbar[:, n]) for n in interim}
        self.interim_unreachable = first.unreachable

    def run(self, option: Option) -> Forecast:
        """The option's F holds for the year after too, as far as fishing precedes spawning."""
        chosen: list[Array] = []

        def policy(step: int, attempt: Attempt) -> Values:
            if step < self.step:
                return self._interim[step].multiplier(attempt) if step in self._interim else 1.0
            if step == self.step:
                multiplier = option.multiplier(attempt)
                chosen.append(attempt(multiplier).fbar)
                return multiplier
            return Option("", "f", chosen[0]).multiplier(attempt)

        outcome = self._projection.run(policy)
        short = (option.kind == "catch") & (outcome.catch[:, self.step] < option.value * (1 - 1e-5))
        return Forecast(outcome, short | self.interim_unreachable)

    def at(self, fbar: float) -> Outcome:
        return self.run(Option("", "f", fbar)).outcome

    def risk(self, outcome: Outcome) -> float:
        """That SSB is below Blim in the year after."""
        return float(np.mean(outcome.ssb[:, self.step + 1] < self._blim))

    def quota_risk(self, catch: float, highest: float = MAX_FBAR) -> float:
        """The risk when this catch is taken whatever the stock turns out to be."""
        return self.risk(self.run(Option("", "catch", catch, highest=highest)).outcome)

    def median_catch(self, outcome: Outcome) -> float:
        return float(np.median(outcome.catch[:, self.step]))

    def f_for_ssb(self, target: float) -> float | None:
        """The F that leaves this median SSB in the year after, or None if it is out of reach."""

        def surplus(fbar: float) -> float:
            return float(np.median(self.at(fbar).ssb[:, self.step + 1]) / target - 1)

        if surplus(0) < 0 or surplus(MAX_SEARCHED_FBAR) > 0:
            return None
        return float(optimize.brentq(surplus, 0, MAX_SEARCHED_FBAR, xtol=1e-6))

    def catch_for_risk(self, risk: float) -> float | None:
        """The largest quota with at most this risk, or None if even no catch has more."""
        if self.quota_risk(0.0) > risk:
            return None
        most = self.median_catch(self.at(MAX_FBAR))
        return largest(lambda catch: self.quota_risk(catch) <= risk, most)

    def advised(self, fmsy: float, btrigger: float) -> tuple[float, str]:
        """The F of the MSY rule, and the clause that gave it."""

        def within_rule(fbar: float) -> bool:
            return bool(fbar <= fmsy * np.median(self.at(fbar).ssb[:, self.step]) / btrigger)

        def rebuilds(fbar: float) -> bool:
            outcome = self.at(fbar)
            return self.risk(outcome) < 0.5 and self.quota_risk(self.median_catch(outcome)) < 0.5

        fbar = largest(within_rule, fmsy)
        if rebuilds(fbar):
            return fbar, "fmsy" if fbar == fmsy else "reduced"
        return (largest(rebuilds, fbar), "rebuilding") if rebuilds(0.0) else (0.0, "zero")


def largest(allowed: Callable[[float], bool], most: float) -> float:
    """The largest allowed value from 0 to `most`, to within 1 part in 4,000 of `most`."""
    if allowed(most):
        return most
    low, high = 0.0, most
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if allowed(middle) else (low, middle)
    return low
