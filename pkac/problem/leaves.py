"""Simplices cut into smaller ones, with the witnesses that keep a feature from being lost.

A *witness* is a point at which the function's value is known. A leaf whose own samples do not
explain one of its witnesses hides something.
"""

from itertools import combinations

import numpy as np

from pkac.problem.probing import Integrand, probe, surprise
from pkac.problem.quadrature import probed_rule
from pkac.support.arrays import Floats, Indices

# No edge gets shorter than this share of its coordinates, or of its simplex.
_SHORTEST = 1e-11


class Leaves:
    """The pieces of some simplices. Each array has the leaf as its last axis, with room to grow.

    simplex, measure: the simplex that a leaf lies in, and the leaf's own measure.
    corners: (coordinate, corner, leaf), barycentric in that simplex.
    values, error, possible: what ``probe`` gives. hidden: the largest surprise of a witness.
    is_whole, is_least: whether it was never cut, and whether it cannot be.
    """

    def __init__(self, integrand: Integrand, simplex: Indices, components: int, cuts: int) -> None:
        count, room = integrand.simplices.shape[1], len(simplex) + cuts
        self._integrand, self._points = integrand, probed_rule(count)[0]
        self.count, first = len(simplex), np.arange(len(simplex))
        self.simplex = np.zeros(room, dtype=int)
        self.corners = np.zeros((count, count, room))
        self.values = np.zeros((components, len(self._points), room))
        self.measure, self.error, self.possible, self.hidden, self.size = np.zeros((5, room))
        self.is_whole, self.is_least = np.zeros((2, room), dtype=bool)
        self.simplex[first], self.measure[first] = simplex, integrand.measures[simplex]
        self.corners[..., first], self.is_whole[first] = np.eye(count)[..., None], True
        self._longest = np.zeros((2, room), dtype=int)
        self._witness_leaf = np.zeros(0, dtype=int)
        self._witness_place, self._witness_value = np.zeros((count, 0)), np.zeros((components, 0))
        self._sample(first)

    def witness(self, leaf: Indices, place: Floats, value: Floats) -> None:
        """Take note of values (component, n) at barycentric places (coordinate, n) in leaves."""
        self._witness_leaf = np.concatenate([self._witness_leaf, leaf])
        self._witness_place = np.concatenate([self._witness_place, place], axis=1)
        self._witness_value = np.concatenate([self._witness_value, value], axis=1)
        np.maximum.at(self.hidden, leaf, surprise(self.values[..., leaf], value, value))

    def cut(self, leaves: Indices) -> None:
        """Halve the longest edge of each of some leaves. Its most unusual sample is a witness."""
        values = self.values[..., leaves]
        odd = np.abs(values - values.mean(axis=1, keepdims=True)).sum(axis=0).argmax(axis=0)
        self.witness(leaves, self._points[odd].T, self.values[:, odd, leaves])
        twins = self.count + np.arange(len(leaves))
        self.count += len(leaves)
        start, end = self._longest[:, leaves]
        middle = (self.corners[:, start, leaves] + self.corners[:, end, leaves]) / 2
        self.corners[..., twins] = self.corners[..., leaves]
        self.corners[:, end, leaves] = self.corners[:, start, twins] = middle
        self.measure[leaves] = self.measure[twins] = self.measure[leaves] / 2
        self.simplex[twins], self.is_whole[leaves] = self.simplex[leaves], False

        row = np.full(self.count, -1)
        row[leaves] = np.arange(len(leaves))
        moved = np.flatnonzero(row[self._witness_leaf] >= 0)
        row, place = row[self._witness_leaf[moved]], self._witness_place
        stays = place[start[row], moved] >= place[end[row], moved]
        near, far = np.where(stays, [start[row], end[row]], [end[row], start[row]])
        place[near, moved] -= place[far, moved]
        place[far, moved] *= 2
        self._witness_leaf[moved] = leaf = np.where(stays, leaves[row], twins[row])

        self._sample(np.concatenate([leaves, twins]))
        value = self._witness_value[:, moved]
        np.maximum.at(self.hidden, leaf, surprise(self.values[..., leaf], value, value))

    def unexplained(self, leaves: Indices) -> Floats:
        """The points (n, axis) of the witnesses that surprise some leaves."""
        among = np.flatnonzero(np.isin(self._witness_leaf, leaves))
        leaf, value = self._witness_leaf[among], self._witness_value[:, among]
        among = among[surprise(self.values[..., leaf], value, value) > 0]
        return self.at(self._witness_leaf[among], self._witness_place[:, among])

    def at(self, leaves: Indices, places: Floats) -> Floats:
        """The points (n, axis) at barycentric places (coordinate, n) in leaves."""
        points: Floats = np.einsum("ack,ck->ka", self._in_space(leaves), places)
        return points

    def _in_space(self, leaves: Indices) -> Floats:
        outer = self._integrand.corners(self.simplex[leaves])
        inner = np.take(self.corners, leaves, axis=-1)
        corners: Floats = np.einsum("abk,bck->ack", outer, inner)
        return corners

    def _sample(self, leaves: Indices) -> None:
        corners, simplex = self._in_space(leaves), self.simplex[leaves]
        values, self.error[leaves], self.possible[leaves] = probe(self._integrand, corners, simplex)
        self.values[..., leaves], self.hidden[leaves] = values, 0.0
        self.size[leaves] = probed_rule(corners.shape[1])[1] @ np.abs(values).sum(axis=0)
        edges = np.array(list(combinations(range(corners.shape[1]), 2))).T
        lengths = np.linalg.norm(corners[:, edges[0]] - corners[:, edges[1]], axis=0)
        # Rounding must not choose among equal edges.
        is_longest = lengths >= (1 - 1e-6) * lengths.max(axis=0)
        self._longest[:, leaves] = edges[:, is_longest.argmax(axis=0)]
        reach = np.abs(self._integrand.corners(simplex)).max(axis=(0, 1))
        self.is_least[leaves] = lengths.max(axis=0) < _SHORTEST * reach
