"""Log densities that the models share, up to constants, written for cheap gradients."""

from typing import cast

from yearclass.arrays import Array, namespace

_SHIFT = 6


def _shifted_log_gamma(x: Array) -> tuple[Array, Array]:
    """Stirling's series at x + 6 without its constant, and the product that leads back to x."""
    y = x + _SHIFT
    r = 1 / y**2
    series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / y
    outer = x * (x + 5)
    return (y - 0.5) * namespace(x).log(y) - y + series, outer * (outer + 4) * (outer + 6)


def log_rising(x: Array, n: Array) -> Array:
    """lgamma(x + n) - lgamma(x) for x > 0, to 1e-11. XLA's own is several times slower."""
    (top, top_product), (bottom, bottom_product) = map(_shifted_log_gamma, (x + n, x))
    return cast(Array, top - bottom + namespace(x, n).log(bottom_product / top_product))


def normal(residual: Array, sd: Array) -> Array:
    return -0.5 * (residual / sd) ** 2 - namespace(residual, sd).log(sd)


def stationary_ar1(residuals: Array, sd: Array, correlation: Array) -> Array:
    """Joint log density along the last axis of an AR(1) series with marginal sd `sd`."""
    xp = namespace(residuals, sd, correlation)
    steps = residuals[..., 1:] - xp.asarray(correlation)[..., None] * residuals[..., :-1]
    shrink, count = 1 - correlation**2, residuals.shape[-1]
    squares = residuals[..., 0] ** 2 + (steps**2).sum(axis=-1) / shrink
    return cast(
        Array, -0.5 * squares / sd**2 - count * xp.log(sd) - 0.5 * (count - 1) * xp.log(shrink)
    )
