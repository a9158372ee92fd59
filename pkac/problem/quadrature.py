"""Symmetric quadrature of degree 5 on segments, triangles and tetrahedra, with interior points."""

from functools import cache
from itertools import combinations_with_replacement, permutations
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
# How far a probe lies from its corner, in each other barycentric coordinate.
_INSET = 0.01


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


def near_corners(corners: int) -> Floats:
    """Barycentric points (corner, corner) just inside each corner."""
    return _INSET + (1 - corners * _INSET) * np.eye(corners)


@cache
def probed_rule(corners: int) -> tuple[Floats, Floats, Floats]:
    """The rule with a probe of weight 0 near each corner, where its own points miss a jump.

    The third array (point, point) takes values to their distances from the quadratic function
    that fits them best.
    """
    own, weights = rule(corners)
    points = np.vstack([own, near_corners(corners)])
    weights = np.pad(weights, (0, corners))
    pairs = combinations_with_replacement(points.T, 2)
    basis = np.column_stack([one * other for one, other in pairs])
    return points, weights, np.eye(len(points)) - basis @ np.linalg.pinv(basis)


@cache
def to_corners(corners: int) -> Floats:
    """(corner, corner): from the means of v λᵢ to the corner values of v's best linear fit."""
    return corners * ((corners + 1) * np.eye(corners) - 1)
