"""Lets one array function serve NumPy (simulation, summaries) and JAX (gradients)."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any
"""A NumPy or JAX array, or a scalar that broadcasts against one."""


def namespace(*values: Array) -> Any:
    """`jax.numpy` if any value is a JAX array or tracer, and otherwise `numpy`."""
    if any(type(value).__module__.startswith("jax") for value in values):
        import jax.numpy

        return jax.numpy
    return np


def special(*values: Array) -> Any:
    """The `scipy.special` that suits the values."""
    if namespace(*values) is np:
        import scipy.special

        return scipy.special
    import jax.scipy.special

    return jax.scipy.special


def log_sd(cv: Array) -> Array:
    """The sd on the log scale of a lognormal variable with this coefficient of variation."""
    xp = namespace(cv)
    return xp.sqrt(xp.log1p(cv**2))
