"""Finding the cell that holds a point."""

from functools import cached_property, reduce

import numpy as np

from pkac.mesh import simplices
from pkac.support.arrays import ROUNDING, Floats, Indices

_BRANCHES = 4
# No more pairs of a point and a box are held at once.
_PAIRS = 200_000
# A barycentric coordinate this far below zero still counts as inside.
_SLACK = 1e-9


class Locator:
    """Tries the cell with the nearest centre, then descends a tree of bounding boxes.

    The boxes follow a k-d tree's order of the cells, so grading and stretching do no harm.
    gap: how far outside a cell a point may lie, beyond rounding.
    reach: on a surface, the same as a share of each cell's diameter. The nearest cell is taken.
    """

    def __init__(
        self, points: Floats, cells: Indices, gap: float = 0.0, reach: float = 0.0
    ) -> None:
        from scipy.spatial import KDTree

        self._points, self._cells = points, cells
        self._centres = KDTree(simplices.centres(points, cells), leafsize=_BRANCHES)
        self._gap = gap + 8 * ROUNDING * np.abs(points).max()
        self._is_surface = points.shape[1] == cells.shape[1]
        self._reaches = np.broadcast_to(0.0, len(cells))
        if self._is_surface:
            self._reaches = (reach + _SLACK) * simplices.diameters(points, cells)

    def __call__(self, at: Floats) -> tuple[Indices, Floats]:
        """The cell (n,) and barycentric coordinates (n, d+1) of each point; −1 and NaN outside."""
        cells, depths = np.full(len(at), -1), np.full(len(at), -np.inf)
        weights = np.full((len(at), self._cells.shape[1]), np.nan)
        low, high = self._boxes[0]
        near = np.flatnonzero(np.all((low <= at) & (at <= high), axis=1))
        for start in range(0, len(near), _PAIRS):
            asked: Indices = near[start : start + _PAIRS]
            self._try(at, asked, self._centres.query(at[asked])[1], cells, weights, depths)
        missed = near[depths[near] < 0]
        pending: list[tuple[int, Indices, Indices]] = [(0, missed, np.zeros_like(missed))]
        while pending:
            level, asked, boxes = pending.pop()
            if len(asked) > _PAIRS // _BRANCHES:
                half = len(asked) // 2
                pending += [
                    (level, asked[:half], boxes[:half]),
                    (level, asked[half:], boxes[half:]),
                ]
            elif level + 1 < len(self._boxes):
                pending.append((level + 1, *self._descend(at, level + 1, asked, boxes)))
            else:
                self._try(at, asked, self._centres.indices[boxes], cells, weights, depths)
        weights = np.maximum(weights, 0)
        return cells, weights / weights.sum(axis=1, keepdims=True)

    @cached_property
    def _boxes(self) -> list[tuple[Floats, Floats]]:
        """The low and high corners of the boxes on each level, from the whole mesh to the cells."""
        ordered = self._cells[self._centres.indices]
        low = reduce(np.minimum, (self._points[corner] for corner in ordered.T))
        high = reduce(np.maximum, (self._points[corner] for corner in ordered.T))
        margin = _SLACK * (high - low) + self._gap + self._reaches[self._centres.indices, None]
        levels = [(low - margin, high + margin)]
        while len(levels[-1][0]) > 1:
            low, high = levels[-1]
            starts = np.arange(0, len(low), _BRANCHES)
            levels.append((np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)))
        return levels[::-1]

    def _descend(
        self, at: Floats, level: int, asked: Indices, parents: Indices
    ) -> tuple[Indices, Indices]:
        """The pairs of a point and a box of this level that holds it."""
        low, high = self._boxes[level]
        boxes = (parents[:, None] * _BRANCHES + np.arange(_BRANCHES)).ravel()
        asked, boxes = np.repeat(asked, _BRANCHES)[boxes < len(low)], boxes[boxes < len(low)]
        for axis in range(at.shape[1]):
            coordinate = at[asked, axis]
            inside = (low[boxes, axis] <= coordinate) & (coordinate <= high[boxes, axis])
            asked, boxes = asked[inside], boxes[inside]
        return asked, boxes

    def _try(
        self,
        at: Floats,
        asked: Indices,
        tried: Indices,
        cells: Indices,
        weights: Floats,
        depths: Floats,
    ) -> None:
        """Keep for each point the cell in which it lies deepest."""
        corners = self._cells[tried]
        found = simplices.barycentric(self._points, corners, at[asked])
        if self._is_surface:
            found = _clamped(self._points[corners], found, at[asked])
            nearest = np.einsum("kc,kcd->kd", found, self._points[corners])
            depth = self._gap - np.linalg.norm(nearest - at[asked], axis=1)
            inside = depth >= -self._reaches[tried]
        else:
            depth, heights = found.min(axis=1), simplices.heights(self._points, corners)
            inside = np.all((found + _SLACK) * heights >= -self._gap, axis=1)
        better = np.flatnonzero(inside & (depth > depths[asked]))
        better = better[np.argsort(-depth[better], kind="stable")]
        best = better[np.unique(asked[better], return_index=True)[1]]
        cells[asked[best]], weights[asked[best]] = tried[best], found[best]
        depths[asked[best]] = depth[best]


def _clamped(corners: Floats, weights: Floats, at: Floats) -> Floats:
    """The weights of the point of each triangle (k, corner, axis) that is nearest to ``at``."""
    edges, offsets = np.roll(corners, -1, axis=1) - corners, at[:, None] - corners
    shares = np.clip((edges * offsets).sum(axis=2) / np.square(edges).sum(axis=2), 0, 1)
    edge = np.linalg.norm(offsets - shares[:, :, None] * edges, axis=2).argmin(axis=1)
    each, on_edge = np.arange(len(at)), np.zeros_like(weights)
    on_edge[each, edge], on_edge[each, (edge + 1) % 3] = 1 - shares[each, edge], shares[each, edge]
    return np.where(weights.min(axis=1, keepdims=True) < 0, on_edge, weights)
