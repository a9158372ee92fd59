"""Geometry of many simplices. Each takes points (vertex, axis) and simplices (k, corner)."""

from collections.abc import Callable
from functools import partial, reduce, wraps
from itertools import combinations
from math import factorial

import numpy as np

from pkac.support.arrays import ROUNDING, Floats, Indices, Mask, rows
from pkac.support.blocks import rowwise

_Geometry = Callable[[Floats, Indices], Floats]


def _in_blocks(function: _Geometry) -> _Geometry:
    @wraps(function)
    def blockwise(points: Floats, simplices: Indices) -> Floats:
        return rowwise(partial(function, np.asfortranarray(points)), simplices)

    return blockwise


def edge_vectors(points: Floats, simplices: Indices) -> list[Floats]:
    """The vectors from the first corner to each other one, each of shape (k, d)."""
    origin = rows(points, simplices[:, 0])
    return [rows(points, corner) - origin for corner in simplices.T[1:]]


@_in_blocks
def signed_volumes(points: Floats, cells: Indices) -> Floats:
    """The area or volume of each cell, negative where its corners turn the other way."""
    edges = edge_vectors(points, cells)
    determinant: Floats = np.einsum("kd,kd->k", _perpendicular(edges[1:]), edges[0])
    return determinant / factorial(len(edges))


@_in_blocks
def facet_normals(points: Floats, facets: Indices) -> Floats:
    """A normal of each facet, to either side, as long as the facet's measure."""
    edges = edge_vectors(points, facets)
    return _perpendicular(edges) / factorial(len(edges))


@_in_blocks
def measures(points: Floats, simplices: Indices) -> Floats:
    """The length, area or volume of each simplex."""
    if simplices.shape[1] > points.shape[1]:
        return np.abs(signed_volumes(points, simplices))
    is_edge = simplices.shape[1] == 2
    vectors = edge_vectors(points, simplices)[0] if is_edge else facet_normals(points, simplices)
    lengths: Floats = np.sqrt(np.einsum("kd,kd->k", vectors, vectors))
    return lengths


def facet_measures(points: Floats, facets: Indices) -> Floats:
    """The length or area of each facet."""
    return measures(points, facets)


@_in_blocks
def diameters(points: Floats, simplices: Indices) -> Floats:
    """The longest edge of each simplex."""
    corners = [rows(points, corner) for corner in simplices.T]
    longest = np.zeros(len(simplices))
    for start, end in combinations(corners, 2):
        edge = end - start
        np.maximum(longest, np.einsum("kd,kd->k", edge, edge), out=longest)
    return np.sqrt(longest)


def are_flat(points: Floats, cells: Indices) -> Mask:
    """Whether the height of each cell is lost in the rounding of its coordinates."""
    dim, longest = cells.shape[1] - 1, diameters(points, cells)
    noise = ROUNDING * (16 * longest + np.abs(points).max(axis=1)[cells[:, 0]])
    flat: Mask = measures(points, cells) <= noise * longest ** (dim - 1)
    return flat


def heights(points: Floats, cells: Indices) -> Floats:
    """The distance (k, d+1) of each corner from the plane of the facet opposite."""
    dim = cells.shape[1] - 1
    bases = [facet_measures(points, np.delete(cells, corner, axis=1)) for corner in range(dim + 1)]
    return np.asarray(dim * measures(points, cells) / np.stack(bases)).T


@_in_blocks
def centres(points: Floats, simplices: Indices) -> Floats:
    """The mean of the corners of each simplex."""
    total: Floats = reduce(np.add, (rows(points, corner) for corner in simplices.T))
    return total / len(simplices.T)


def barycentric(points: Floats, cells: Indices, at: Floats) -> Floats:
    """The barycentric coordinates (k, d+1) of the point ``at[k]`` in the cell ``cells[k]``.

    On a surface they are those of the nearest point in the plane of the cell.
    """
    edges = edge_vectors(points, cells)
    if len(edges) < points.shape[1]:
        edges.append(_perpendicular(edges))
    offsets = (at - points[cells[:, 0]])[:, :, None]
    others = np.linalg.solve(np.stack(edges, axis=2), offsets)[:, : cells.shape[1] - 1, 0]
    return np.column_stack([1 - others.sum(axis=1), others])


def mean_square(corners: Floats) -> Floats:
    """The mean of |v|² on each simplex, for a linear v given as (simplex, corner, component)."""
    count = corners.shape[1]
    squares = (corners**2).sum(axis=(1, 2)) + (corners.sum(axis=1) ** 2).sum(axis=1)
    return np.asarray(squares / (count * (count + 1)))


def unit(vectors: Floats) -> Floats:
    """Each row over its length; zero stays zero."""
    lengths = np.sqrt(np.einsum("kd,kd->k", vectors, vectors))
    units: Floats = vectors / np.where(lengths > 0, lengths, 1)[:, None]
    return units


def _perpendicular(edges: list[Floats]) -> Floats:
    if len(edges) == 1:
        return np.stack([edges[0][:, 1], -edges[0][:, 0]]).T
    (a, b, c), (x, y, z) = edges[0].T, edges[1].T
    return np.stack([b * z - c * y, c * x - a * z, a * y - b * x]).T
