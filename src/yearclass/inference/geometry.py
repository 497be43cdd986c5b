"""Coordinates and a metric in which a posterior looks like a standard normal.

Neither changes the posterior: the flow's Jacobian is exact, and any metric is valid.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from yearclass.arrays import Array, namespace


class Flow(NamedTuple):
    """x = centre + shift(d) + exp(stretch(d)) u, where d are the leading coordinates of u.

    A hierarchical sd sets the spread of other coordinates, which makes a funnel. Stretching each
    coordinate by as much as its spread really changes removes it: the centred form results where
    data fix a coordinate, and the non-centred form where only the prior does. The shift
    straightens curved ridges. Both are quadratic in d, level off at `reach`, and leave d alone.
    """

    centre: Array
    shift: Array  # [2 x driver, coordinate]
    stretch: Array  # [2 x driver, coordinate]
    reach: Array  # [driver]

    @classmethod
    def identity(cls, size: int, drivers: int) -> "Flow":
        zeros = np.zeros((2 * drivers, size))
        return cls(np.zeros(size), zeros, zeros, np.ones(drivers))

    def features(self, u: Array) -> Array:
        xp = namespace(u)
        d = xp.tanh(u[..., : len(self.reach)] / self.reach)
        return xp.concatenate([d, d**2], axis=-1)

    def forward(self, u: Array) -> tuple[Array, Array]:
        """Original coordinates and the log Jacobian."""
        features = self.features(u)
        log_stretch = features @ self.stretch
        x = self.centre + features @ self.shift + namespace(u).exp(log_stretch) * u
        return x, log_stretch.sum(axis=-1)

    def inverse(self, x: Array) -> Array:
        features = self.features(x - self.centre)
        return (x - self.centre - features @ self.shift) * np.exp(-features @ self.stretch)


def covariance_root(precision: Array, floor: float = 0.1) -> Array:
    """R such that R R' inverts `precision`, with eigenvalues made positive and at least `floor`.

    The floor suits coordinates whose sd is at most a few units.
    """
    values, vectors = linalg.eigh(precision, driver="evd")
    return vectors / np.sqrt(np.maximum(np.abs(values), floor))


def fit_stretch(covariance: Array, pulls: Array) -> Array:
    """The log stretch [change, coordinate] that best cancels each change dH of the precision H.

    With S the covariance, H's inverse, `pulls` holds diag(S dH). The stretch is the diagonal A
    that minimises the Frobenius norm of S^(1/2) (dH + A H + H A) S^(1/2), a linear problem.
    """
    system = covariance * np.linalg.inv(covariance) + np.eye(len(covariance))
    return -linalg.lu_solve(linalg.lu_factor(system), pulls.T).T


def refine_root(root: Array, draws: Array, gradients: Array, ridge: float) -> Array:
    """Correct a covariance root with draws and their gradients.

    The result is the geometric mean of the draws' covariance and the inverse covariance of their
    gradients. Sampling noise cancels between the two, so few draws are needed.
    """
    white = linalg.lu_solve(linalg.lu_factor(root), (draws - draws.mean(axis=0)).T)
    slopes = root.T @ (gradients - gradients.mean(axis=0)).T
    slopes = np.clip(np.nan_to_num(slopes), -1e3, 1e3)
    prior = ridge * np.eye(len(root))
    lower = linalg.cholesky(slopes @ slopes.T + prior, lower=True)
    values, vectors = linalg.eigh(lower.T @ (white @ white.T + prior) @ lower, driver="evd")
    correction = linalg.solve_triangular(lower.T, vectors * np.maximum(values, 1e-12) ** 0.25)
    return root @ correction
