"""What the sampler hands back."""

from dataclasses import dataclass
from typing import NamedTuple

from yearclass.arrays import Array
from yearclass.inference.diagnostics import Mixing


class Draws(NamedTuple):
    """Arrays [draw] or [chain, draw], then the coordinate. Positions are the target's own.

    `acceptance_rate` is the first try's. `diverging` marks a retry that diverged as well.
    """

    position: Array
    lp: Array
    acceptance_rate: Array
    diverging: Array
    energy: Array
    n_steps: Array
    step_size: Array


@dataclass(frozen=True)
class Samples:
    """Named parameters [chain, draw, ...] with the diagnostics of each, flattened in order."""

    parameters: dict[str, Array]
    draws: Draws
    mixing: Mixing
    seconds: float
    restarts: int = 0
    first_divergences: int = 0
