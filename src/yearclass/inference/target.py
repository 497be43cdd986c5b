"""What a model hands to the sampler."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

from yearclass.arrays import Array


@dataclass(frozen=True)
class Target:
    """A posterior over unconstrained coordinates.

    `log_density(structure, data, position)` is traced by JAX. It is compiled once for each
    `structure` and shape of `data`, so refits with other values in `data` cost no compilation.
    `parameters` maps NumPy positions [chain, draw, coordinate] to the named arrays whose
    convergence is checked. Coordinates should have an sd of a few units at most.

    The first `scales` coordinates are variances and the like. They are held still when a mode is
    sought, since a variance's joint mode is degenerate. The first `drivers` of them set the
    spread of many other coordinates, or bend their ridges; the sampler learns how.

    `typical` [draw, coordinate] are draws of a similar posterior. The chains then start at some
    of them and need less warm-up. They do not change what is sampled.
    """

    log_density: Callable[[Any, Any, Array], Array]
    structure: Hashable
    data: Any
    start: Array
    parameters: Callable[[Array], dict[str, Array]]
    scales: int = 0
    drivers: int = 0
    shortest_trajectory: float = 2.0  # In posterior sd. Long tails need more.
    typical: Array | None = None
