"""Halving every edge of a mesh, and numbering it so that neighbours lie close in memory."""

from itertools import combinations

import numpy as np

from pkac.support.arrays import Floats, Indices

# Children in local numbers: the corners, then the middles of 01, 02, 12 or 01, 02, 03, 12, 13, 23.
_TRIANGLES = [[0, 3, 4], [1, 5, 3], [2, 4, 5], [3, 5, 4]]
_TIPS = [[0, 4, 5, 6], [1, 4, 7, 8], [2, 5, 7, 9], [3, 6, 8, 9]]
_DIAGONALS = {(4, 9): (5, 6, 8, 7), (5, 8): (4, 6, 9, 7), (6, 7): (4, 5, 9, 8)}
_TETRAHEDRA = [
    _TIPS + [[*diagonal, ring[i - 1], ring[i]] for i in range(4)]
    for diagonal, ring in _DIAGONALS.items()
]
_CURVE_BITS = 10


def halved(points: Floats, cells: Indices) -> tuple[Floats, Indices]:
    """Each cell cut into 2ᵈ. The octahedron in a tetrahedron is cut along its shortest axis."""
    count, corners = len(points), cells.shape[1]
    start, end = (cells[:, side] for side in np.array(list(combinations(range(corners), 2))).T)
    keys = np.minimum(start, end).astype(np.int64) * count + np.maximum(start, end)
    edges, number = np.unique(keys, return_inverse=True)
    points = np.concatenate([points, (points[edges // count] + points[edges % count]) / 2])
    nodes = np.column_stack([cells, count + number]).astype(np.int32)
    if corners == 3:
        return points, nodes[:, _TRIANGLES].reshape(-1, 3)
    lengths = [np.square(points[nodes[:, a]] - points[nodes[:, b]]).sum(1) for a, b in _DIAGONALS]
    pattern = np.array(_TETRAHEDRA, dtype=np.int8).reshape(3, -1)[np.argmin(lengths, axis=0)]
    return points, np.take_along_axis(nodes, pattern, axis=1).reshape(-1, 4)


def localised(points: Floats, cells: Indices) -> tuple[Floats, Indices]:
    """The same mesh with its vertices along a Z-order curve, and its cells in their order."""
    low, dim = points.min(axis=0), points.shape[1]
    boxes = ((points - low) * ((2**_CURVE_BITS - 1) / (points - low).max())).astype(np.int64)
    line = np.arange(2**_CURVE_BITS)
    spread = np.sum([((line >> bit) & 1) << (bit * dim) for bit in range(_CURVE_BITS)], axis=0)
    order = np.argsort(spread[boxes] @ (1 << np.arange(dim)), kind="stable")
    number = np.empty(len(points), dtype=np.int32)
    number[order] = np.arange(len(points))
    cells = number[cells]
    return points[order], cells[np.argsort(cells.min(axis=1), kind="stable")]
