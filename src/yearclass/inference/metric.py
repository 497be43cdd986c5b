"""The inverse mass matrix: dense while that pays, and otherwise diagonal plus low rank.

Both are in single precision, which halves the memory traffic of each step. Leapfrog stays
reversible and keeps volume whatever the rounding, and energies are taken in double precision.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from yearclass.arrays import Array

ALWAYS_DENSE = 1200
"""Up to this many coordinates, a dense product costs no more than a gradient."""


class Dense(NamedTuple):
    scale: Array
    correlation: Array

    def velocity(self, momentum: Array) -> Array:
        return self.scale * (self.correlation @ (self.scale * momentum).astype(np.float32))


class LowRank(NamedTuple):
    """The correlation is the identity, but for a gain along each of a few directions."""

    scale: Array
    directions: Array  # [direction, coordinate]
    gains: Array

    def velocity(self, momentum: Array) -> Array:
        scaled = self.scale * momentum
        along = (self.gains * (self.directions @ scaled.astype(np.float32))).astype(np.float32)
        return self.scale * (scaled + along @ self.directions)


Metric = Dense | LowRank


def plain_metric(size: int) -> Metric:
    return Dense(np.ones(size), np.eye(size, dtype=np.float32))


def choose_metric(root: Array) -> tuple[Metric, Array]:
    """The metric with the least work per trajectory for the covariance root root', and its root.

    A low-rank step is cheaper, but more steps are needed: as many more as the longest of the
    directions left uncorrected is longer than the shortest.
    """
    size, scale = len(root), np.linalg.norm(root, axis=1)
    unit = root / scale[:, None]
    dense = Dense(scale, (unit @ unit.T).astype(np.float32))
    if size <= ALWAYS_DENSE:
        return dense, root
    # Scaling by the mean of the marginal and conditional sd leaves the fewest outlying directions.
    scale = np.sqrt(scale / np.linalg.norm(np.linalg.inv(root), axis=0))
    unit, rank = root / scale[:, None], size // 8
    values, vectors = linalg.eigh(unit @ unit.T, driver="evd")
    spans = values[-rank - 1 :] / np.maximum(values[: rank + 1], 1e-300)
    first = int(spans.argmin())
    if np.sqrt(spans[first]) * (ALWAYS_DENSE + 2 * rank) >= ALWAYS_DENSE + size:
        return dense, root
    bulk = np.arange(first, first + size - rank)
    level = np.median(values[bulk])
    directions, ratios = np.delete(vectors, bulk, axis=1), np.delete(values, bulk) / level
    scale = scale * np.sqrt(level)
    root = scale[:, None] * (np.eye(size) + directions * (np.sqrt(ratios) - 1) @ directions.T)
    return LowRank(scale, directions.T.astype(np.float32), ratios - 1), root
