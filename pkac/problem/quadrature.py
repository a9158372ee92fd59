"""Symmetric quadrature of degree 5 on segments, triangles and tetrahedra, with interior points."""

from collections.abc import Callable
from functools import cache
from itertools import permutations
from math import sqrt

import numpy as np

from pkac.support.arrays import Floats

_ROOT = sqrt(15)
# Orbits of barycentric points, each without its last coordinate, and their weights.
_ORBITS: dict[int, list[tuple[list[float], float]]] = {
    2: [([1 / 2], 4 / 9), ([(5 - _ROOT) / 10], 5 / 18)],
    3: [
        ([1 / 3] * 2, 9 / 40),
        ([(6 - _ROOT) / 21] * 2, (155 - _ROOT) / 1200),
        ([(6 + _ROOT) / 21] * 2, (155 + _ROOT) / 1200),
    ],
    4: [
        ([1 / 4] * 3, 16 / 135),
        ([(7 - _ROOT) / 34] * 3, (2665 + 14 * _ROOT) / 37800),
        ([(7 + _ROOT) / 34] * 3, (2665 - 14 * _ROOT) / 37800),
        ([(5 - _ROOT) / 20] * 2 + [(5 + _ROOT) / 20], 10 / 189),
    ],
}
_CHUNK = 50_000


@cache
def rule(corners: int) -> tuple[Floats, Floats]:
    """Barycentric points (point, corner), and weights that add up to 1."""
    points: list[tuple[float, ...]] = []
    weights: list[float] = []
    for start, weight in _ORBITS[corners]:
        orbit = {tuple(np.round(x, 12)): x for x in permutations([*start, 1 - sum(start)])}
        points += orbit.values()
        weights += [weight] * len(orbit)
    return np.array(points), np.array(weights)


def project(function: Callable[[Floats], Floats], corners: Floats) -> tuple[Floats, Floats]:
    """The best linear fit of a function on each simplex, and the mean distance from it.

    corners: (k, corner, axis). The fit is given by its corner values, (k, corner, component).
    It has the function's integrals against linear functions, which is all that a load needs.
    """
    count, dim = corners.shape[1:]
    points, weights = rule(count)
    to_corners = np.linalg.solve(points.T @ (weights[:, None] * points), points.T * weights)
    fits, errors = [], []
    for start in range(0, max(len(corners), 1), _CHUNK):
        at = points @ corners[start : start + _CHUNK]
        values = function(at.reshape(-1, dim))
        values = values.reshape(len(at), len(points), values.shape[1])
        variation = values - values[:, :1]
        fit = to_corners @ variation
        fits.append(values[:, :1] + fit)
        errors.append(np.abs(variation - points @ fit).sum(axis=2) @ weights)
    return np.concatenate(fits), np.concatenate(errors)
