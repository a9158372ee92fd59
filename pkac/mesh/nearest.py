"""The straight distance from points to a set of facets."""

from itertools import combinations

import numpy as np

from pkac.support.arrays import Floats, Indices

_CANDIDATES = 12


def straight_distances(points: Floats, simplices: Indices, at: Floats) -> Floats:
    """From each point (n, axis) to the nearest of the simplices whose centres are near it.

    That is exact unless their sizes differ widely, and never too small.
    """
    from scipy.spatial import KDTree

    ranks = list(range(1, min(_CANDIDATES, len(simplices)) + 1))
    near = KDTree(points[simplices].mean(axis=1)).query(at, ranks)[1]
    corners = points[simplices[near]] - at[:, None, None]
    distances: Floats = np.linalg.norm(corners, axis=3).min(axis=2)
    for size in range(2, simplices.shape[1] + 1):
        for face in combinations(range(simplices.shape[1]), size):
            distances = np.minimum(distances, _heights_above(corners[:, :, face]))
    nearest: Floats = distances.min(axis=1)
    return nearest


def _heights_above(corners: Floats) -> Floats:
    """The origin's distance from each simplex (…, corner, axis), or ∞ if it has no foot in it."""
    first, edges = corners[..., :1, :], corners[..., 1:, :] - corners[..., :1, :]
    shares = np.linalg.solve(edges @ edges.mT, -edges @ first.mT)
    is_inside = (shares >= 0).all(axis=(-2, -1)) & (shares.sum(axis=(-2, -1)) <= 1)
    return np.where(is_inside, np.linalg.norm(first + shares.mT @ edges, axis=(-2, -1)), np.inf)
