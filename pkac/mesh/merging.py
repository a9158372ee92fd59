"""Finding the points that are one and the same vertex."""

from itertools import combinations

import numpy as np

from pkac.support.arrays import Floats, Indices

# Points coincide if they are closer than this share of the shortest edge at either.
_CLOSE = 1e-4


def first_coincident(points: Floats, elements: list[Indices]) -> Indices:
    """For each point, the first one that coincides with it.

    elements: arrays (element, corner). They set the scale at each point, so a thin layer stays.
    """
    same = np.arange(len(points))
    finite = np.flatnonzero(np.isfinite(points).all(axis=1))
    if len(finite) == 0:
        return same
    order = finite[np.lexsort(points[finite].T)]
    is_first = np.concatenate([[True], np.any(points[order[1:]] != points[order[:-1]], axis=1)])
    same[order] = order[is_first][np.cumsum(is_first) - 1]
    reach = _CLOSE * _shortest_edges(points, [same[corners] for corners in elements])
    left = np.sort(order[is_first])
    while len(pairs := _nearest_pairs(points, left, reach)):
        leader = np.arange(len(points))
        np.minimum.at(leader, pairs.max(axis=1), pairs.min(axis=1))
        while np.any(leader[leader] != leader):
            leader = leader[leader]
        np.minimum.at(reach, leader, reach.copy())
        same, left = leader[same], left[leader[left] == left]
    return same


def _shortest_edges(points: Floats, elements: list[Indices]) -> Floats:
    """At each point. One that is no corner gets the shortest edge of all."""
    shortest = np.full(len(points), np.inf)
    for corners in elements:
        for start, end in combinations(corners.T, 2):
            with np.errstate(invalid="ignore", over="ignore"):
                lengths = np.linalg.norm(points[start] - points[end], axis=1)
            lengths = np.where(lengths > 0, lengths, np.inf).astype(float)
            np.minimum.at(shortest, start, lengths)
            np.minimum.at(shortest, end, lengths)
    return np.where(np.isfinite(shortest), shortest, np.nan_to_num(shortest.min(), posinf=0))


def _nearest_pairs(points: Floats, among: Indices, reach: Floats) -> Indices:
    """(pair, 2): points with their nearest neighbour, where that is within the reach of both."""
    from scipy.spatial import KDTree

    distances, nearest = KDTree(points[among]).query(points[among], k=2)
    found = np.isfinite(distances[:, 1])
    pairs: Indices = among[nearest[found]]
    return np.compress(distances[found, 1] <= reach[pairs].min(axis=1), pairs, axis=0)
