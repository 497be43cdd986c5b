"""Harvest choices as policies for a projection."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from yearclass.arrays import Array, Values
from yearclass.assessment.projection.equilibrium import MAX_FBAR, bisect
from yearclass.assessment.projection.model import Outcome, Projection

Attempt = Callable[[Values], Outcome]


@dataclass(frozen=True)
class Option:
    """A mean F, a catch in tonnes, or a rule that lowers a target F in proportion below `trigger`."""

    name: str
    kind: Literal["f", "catch", "rule"]
    value: Values
    trigger: float = 0.0
    highest: float = MAX_FBAR

    def multiplier(self, attempt: Attempt) -> Array:
        """The multiplier of the year's F. A catch out of reach gets the highest F allowed."""
        per_fbar = 1 / attempt(1.0).fbar
        if self.kind == "f" or not np.any(self.value):
            return self.value * per_fbar

        def too_low(fbar: Array) -> Array:
            year = attempt(fbar * per_fbar)
            if self.kind == "catch":
                return year.catch < self.value
            return fbar < self.value * np.minimum(1, year.ssb / self.trigger)

        highest = self.highest if self.kind == "catch" else self.value
        return bisect(too_low, 0 * per_fbar, highest) * per_fbar


class Forecast(NamedTuple):
    """`unreachable` [draw] marks draws in which a fixed catch of some year could not be taken."""

    outcome: Outcome
    unreachable: Array


def forecast(projection: Projection, plan: dict[int, Option]) -> Forecast:
    """Run with an option for each step in `plan`, and with the projection's own F in the others."""
    outcome = projection.run(
        lambda step, attempt: plan[step].multiplier(attempt) if step in plan else 1.0
    )
    unreachable = np.zeros(len(outcome.catch), dtype=bool)
    for step, option in plan.items():
        if option.kind == "catch":
            unreachable |= outcome.catch[:, step] < option.value * (1 - 1e-5)
    return Forecast(outcome, unreachable)
