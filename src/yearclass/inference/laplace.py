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
_REACH = 4.0
_MAX_LOG_STRETCH = 2.0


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

    def approximate(
        self, centre: Array, spread: Array, typical: Array, *, bend: bool
    ) -> tuple[Flow, Array]:
        """A flow around `centre`, and a covariance root in its coordinates.

        `spread` is the scales' sd. Curvature is averaged over the `typical` positions. Without
        `bend`, the flow only moves the origin.
        """
        held, size = self._held, len(centre)
        flow = Flow.identity(size, self._drivers)._replace(centre=centre)
        if self._drivers and bend:
            flow = self._fit_flow(flow._replace(reach=_REACH * spread[: self._drivers]))

        def stretched(position: Array) -> Array:
            stretch = np.exp(flow.features(position - centre) @ flow.stretch)[held:]
            return self._precision(position) * stretch * stretch[:, None]

        root = np.zeros((size, size))
        root[:held, :held] = np.diag(spread)
        root[held:, held:] = covariance_root(np.mean(list(self._map(stretched, typical)), axis=0))
        return flow, root

    def _fit_flow(self, flow: Flow) -> Flow:
        """Follow the mode and the curvature as each driver moves either way."""
        held = self._held
        mode = self._climb(flow.centre, covariance_root(self._precision(flow.centre)))[0]
        precision = self._precision(mode)
        root = covariance_root(precision)
        covariance = root @ root.T

        def probe(offset: Array) -> tuple[Array, Array]:
            position = self._climb(mode + offset, root)[0]
            change = self._precision(position) - precision
            return (position - mode)[held:], (change * covariance).sum(axis=1)

        steps = (_PROBE / _REACH * flow.reach)[:, None] * np.eye(self._drivers, len(mode))
        offsets = np.vstack([steps, -steps])
        shifts, pulls = map(np.array, zip(*self._map(probe, offsets), strict=True))
        # A spread that is exp(a) times wider has exp(-2a) times the precision.
        limits = np.exp([-2 * _MAX_LOG_STRETCH, 2 * _MAX_LOG_STRETCH])
        stretches = -0.5 * np.log(np.clip(1 - 2 * fit_stretch(covariance, pulls), *limits))
        shift, stretch = (
            np.pad(np.linalg.solve(flow.features(offsets), values), ((0, 0), (held, 0)))
            for values in (shifts, stretches)
        )
        return flow._replace(shift=shift, stretch=stretch)
