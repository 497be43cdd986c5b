"""Pareto-smoothed importance sampling (Vehtari et al. 2024), for leave-one-out scores."""

import math

import numpy as np
from scipy import special

from yearclass.arrays import Array

HIGH_K = 0.7


def _generalised_pareto(excess: Array) -> tuple[float, float]:
    """Shape and scale of ascending values, by Zhang and Stephens's (2009) posterior mean.

    The shape is shrunk towards 0.5 with the weight of ten values.
    """
    count = len(excess)
    points = 30 + int(count**0.5)
    quartile = excess[int(count / 4 + 0.5) - 1]
    grid = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-grid[:, None] * excess).mean(axis=1)
    theta = grid @ special.softmax(count * (np.log(-grid / shapes) - shapes - 1))
    shape = np.log1p(-theta * excess).mean()
    return float((count * shape + 5) / (count + 10)), float(-shape / theta)


def smoothed_log_weights(log_ratios: Array) -> tuple[Array, Array]:
    """Normalised log weights [draw, point], and each point's Pareto k."""
    draws = len(log_ratios)
    tail = math.ceil(min(draws / 5, 3 * draws**0.5))
    weights, shapes = log_ratios - log_ratios.max(axis=0), np.full(log_ratios.shape[1], np.inf)
    for point, column in enumerate(weights.T):
        order = np.argsort(column)
        cutoff = max(column[order[-tail - 1]], -700.0)
        largest = order[column[order] > cutoff]
        excess = np.exp(column[largest]) - np.exp(cutoff)
        if len(largest) < 5 or excess[len(largest) // 4 - 1] <= 0:
            continue
        shapes[point], scale = _generalised_pareto(excess)
        levels = (np.arange(len(largest)) + 0.5) / len(largest)
        quantiles = scale * special.boxcox(1 / (1 - levels), shapes[point])
        column[largest] = np.minimum(np.log(quantiles + np.exp(cutoff)), 0)
    return weights - special.logsumexp(weights, axis=0), shapes
