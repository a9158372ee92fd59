"""A function's values at the quadrature points of simplices, and how far they can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pkac.problem.quadrature import probed_rule
from pkac.support.arrays import Floats, Indices

# A value is a surprise if it lies this many times the samples' spread outside them.
_SPREADS = 2
# Boxes shrink by this share, so that a jump along a side does not count as inside.
_SHRINK = 1e-9
# With those of the rules, a small mesh gets about this many points; a line needs fewer.
_SCATTERED = {2: 5000, 3: 40_000, 4: 40_000}
# The multiples of these irrational numbers fill a unit cube evenly.
_STRIDES = {
    2: [0.6180339887],
    3: [0.7548776662, 0.569840291],
    4: [0.8191725134, 0.6710436067, 0.5497004779],
}


@dataclass(frozen=True, eq=False)
class Integrand:
    """A function on simplices.

    points, simplices, measures: (vertex, axis), (k, corner) and (k,).
    values: from points (n, axis) and the simplex (n,) of each to (n, component).
    ranges: from the low and high corners of boxes and their simplices to the values' ends.
    """

    points: Floats
    simplices: Indices
    measures: Floats
    values: Callable[[Floats, Indices], Floats]
    ranges: Callable[[Floats, Floats, Indices], tuple[Floats, Floats]] | None = None

    def corners(self, simplex: Indices) -> Floats:
        """The points (axis, corner, k) of some simplices."""
        return np.take(self.points.T, self.simplices[simplex].T, axis=1)


def probe(integrand: Integrand, corners: Floats, simplex: Indices) -> tuple[Floats, Floats, Floats]:
    """Sample triangles or the like, (axis, corner, k), that lie in the given simplices.

    Gives the values (component, point, k); the likely error (k,) of their mean; and by how much
    (k,) the function's range says that it may leave them.
    """
    points, _, to_residuals = probed_rule(corners.shape[1])
    at = (points @ corners).reshape(len(corners), -1)
    values = integrand.values(at.T, np.tile(simplex, len(points))).T
    values = values.reshape(len(values), len(points), len(simplex))
    residual = np.abs(to_residuals @ (values - values[:, :1])).mean(axis=1)
    spread = np.ptp(values, axis=1)
    # The residual is a fixed share of a jump. Where it is far less, the rule's degree pays off.
    roughness = np.minimum(20 * residual / np.where(spread > 0, spread, 1.0), 1.0)
    error = (residual * roughness).sum(axis=0) / 2
    if integrand.ranges is None:
        return values, error, np.zeros_like(error)
    low, high = corners.min(axis=1).T, corners.max(axis=1).T
    margin = _SHRINK * (high - low) + np.spacing(np.abs(high))
    least, most = integrand.ranges(
        np.minimum(low + margin, high), np.maximum(high - margin, low), simplex
    )
    return values, error, surprise(values, least.T, most.T)


def surprise(values: Floats, least: Floats, most: Floats) -> Floats:
    """How far (k,) the ends (component, k) lie outside the values, if that is far; else 0."""
    low, high = values.min(axis=1), values.max(axis=1)
    beyond = np.fmax(most - high, low - least)
    found: Floats = np.where(beyond > _SPREADS * (high - low), beyond, 0.0).sum(axis=0)
    return found


def scattered(measures: Floats, corners: int) -> tuple[Indices, Floats]:
    """Points spread evenly over few simplices: their simplices, and barycentric coordinates."""
    count = max(_SCATTERED[corners] - len(probed_rule(corners)[0]) * len(measures), 0)
    steps = np.arange(count) + 0.5
    simplex = np.searchsorted(np.cumsum(measures), steps / max(count, 1) * measures.sum())
    cube = np.sort(np.outer(steps, _STRIDES[corners]) % 1, axis=1)
    return simplex, np.diff(cube, axis=1, prepend=0, append=1)


def surrounding(points: Floats) -> Floats:
    """Points (n, axis), with the mirror images of near and far neighbours in each."""
    from scipy.spatial import KDTree

    ranks = [rank for rank in (1, 4, 16, 64) if rank <= len(points)]
    neighbours = points[KDTree(points).query(points, ranks)[1]]
    mirrored: Floats = (2 * points[:, None] - neighbours).reshape(-1, points.shape[1])
    return mirrored
