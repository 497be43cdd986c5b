"""Normal approximations given the scales, from which the flow and the first metric are made."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import optimize

from yearclass.arrays import Array
from yearclass.errors import InputError
from yearclass.inference.geometry import Flow, covariance_root, fit_stretch
from yearclass.inference.integrator import Integrator
from yearclass.inference.target import Target

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_STEP = 1e-6
_PROBE = 1.5
"""The flow is measured this many sd either side of each driver's mean."""
_REACH = 5.0
_MAX_LOG_STRETCH = 1.5


class Laplace:
    """Modes and curvatures of the coordinates after the scales, with the scales held still."""

    def __init__(self, target: Target, mapper: Mapper) -> None:
        self._integrator = Integrator(target)
        self._held, self._drivers = target.scales, target.drivers
        self._map = mapper
        start = self._integrator.point(target.start)
        if not (np.isfinite(start.log_density) and np.isfinite(start.gradient).all()):
            raise InputError(
                "The data are impossible at the priors' medians, so sampling cannot start. "
                "Check the units of the data and of any priors you have set."
            )

    def _precision(self, position: Array) -> Array:
        """Minus the Hessian, by forward differences of the exact gradient."""
        steps = _STEP * np.eye(len(position))[self._held :]
        slopes = self._integrator.evaluate(np.vstack([position + steps, position]))[1]
        slopes = np.nan_to_num(slopes[:, self._held :], posinf=0, neginf=0)
        hessian = (slopes[-1] - slopes[:-1]) / _STEP
        return (hessian + hessian.T) / 2

    def _climb(self, position: Array, root: Array) -> tuple[Array, float]:
        """Towards the mode by L-BFGS, preconditioned by `root`. Also gives the height gained."""
        base = self._integrator.point(position).log_density
        if not np.isfinite(base):
            return position, 0.0

        def moved(z: Array) -> Array:
            return np.concatenate([position[: self._held], position[self._held :] + root @ z])

        def loss(z: Array) -> tuple[float, Array]:
            _, value, gradient = self._integrator.point(moved(z))
            if value > base - 1e6 and np.isfinite(gradient).all():
                return base - value, -root.T @ gradient[self._held :]
            return 1e3 + z @ z, 2 * z  # Out of range: a slope that leads back.

        options = {"maxiter": 60, "gtol": 1e-2, "ftol": 0}
        found = optimize.minimize(
            loss, np.zeros(len(root)), jac=True, method="L-BFGS-B", options=options
        )
        return moved(found.x), -float(found.fun)

    def mode(self, position: Array) -> Array:
        damping = 3.0
        for _ in range(10):
            precision = self._precision(position)
            root = covariance_root(precision, damping)
            position, gain = self._climb(position, root)
            damping = 0.3
            if gain < 0.5:
                break
        return position

    def approximate(self, centre: Array, spread: Array, typical: Array) -> tuple[Flow, Array]:
        """A flow around `centre`, and a covariance root in its coordinates.

        `spread` is the scales' sd. Curvature is averaged over the `typical` positions.
        """
        held, count, size = self._held, self._drivers, len(centre)
        mean_precision = np.mean(list(self._map(self._precision, typical)), axis=0)
        inner = covariance_root(mean_precision)
        root = np.zeros((size, size))
        root[:held, :held], root[held:, held:] = np.diag(spread), inner
        spread = spread[:count]
        flow = Flow.identity(size, count)._replace(centre=centre, reach=_REACH * spread)
        if not count:
            return flow, root
        mode = self._climb(centre, inner)[0]
        covariance = inner @ inner.T

        def probe(offset: Array) -> tuple[Array, Array]:
            position = self._climb(mode + offset, inner)[0] if offset.any() else mode
            pull = (self._precision(position) * covariance).sum(axis=1)
            return position[held:], pull

        offsets = _PROBE * spread[:, None] * np.eye(count, size)
        results = list(self._map(probe, [np.zeros(size), *offsets, *-offsets]))
        shifts, pulls = (np.array(part[1:]) - part[0] for part in zip(*results, strict=True))
        # A spread that is exp(a) times wider has exp(-2a) times the precision.
        linear = fit_stretch(inner, np.linalg.inv(covariance), pulls)
        limits = np.exp([-2 * _MAX_LOG_STRETCH, 2 * _MAX_LOG_STRETCH])
        stretches = -0.5 * np.log(np.clip(1 - 2 * linear, *limits))
        features = flow.features(np.vstack([offsets, -offsets]))
        shift, stretch = (
            np.pad(np.linalg.solve(features, values), ((0, 0), (held, 0)))
            for values in (shifts, stretches)
        )
        return flow._replace(shift=shift, stretch=stretch), root
