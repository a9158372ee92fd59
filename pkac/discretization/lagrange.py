"""Continuous functions of order 1 or 2, and fields at their points, away from nodes and points.

The length of an array tells its order.
"""

from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pkac.discretization.elements import Element, Nodes, rule
from pkac.mesh.edges import bubbles
from pkac.mesh.mesh import Labels, Mesh
from pkac.mesh.uniform import halved
from pkac.support.arrays import Floats, Indices

ELEMENTS: dict[int, Element] = {1: "P1", 2: "P2"}


def nodes_of(mesh: Mesh, u: Floats) -> Nodes:
    """The nodes that a function's values belong to."""
    return Nodes.of(mesh, "P1" if len(u) == len(mesh.points) else "P2")


def within(nodes: Nodes, u: Floats, cells: Indices, places: Floats) -> Floats:
    """A function's values (n, component) at barycentric places (n, corner) in these cells."""
    at_vertices, bulges = nodes.split(u)
    values: Floats = np.einsum("nk,nkm->nm", places, at_vertices[nodes.mesh.cells[cells]])
    if bulges is not None:
        edges = nodes.of_cell[places.shape[1] :, cells] - len(at_vertices)
        values += np.einsum("nk,knm->nm", bubbles(places), bulges[edges])
    return values


def function_means(nodes: Nodes, u: Floats) -> Floats:
    """A function's means (cell, component)."""
    (at_vertices, bulges), corners = nodes.split(u), nodes.mesh.dim + 1
    means: Floats = at_vertices[nodes.mesh.cells].mean(axis=1)
    if bulges is not None:
        edges = nodes.of_cell[corners:] - len(at_vertices)
        means += bulges[edges].sum(axis=0) * (4 / (corners * (corners + 1)))
    return means


def through_nodes(mesh: Mesh, u: Floats) -> Mesh:
    """A mesh whose vertices are the nodes of a function."""
    if len(u) == len(mesh.points):
        return mesh
    return Mesh.trusted(*halved(mesh.points, mesh.cells), Labels(plane=mesh.labels.plane))


def evaluated(
    mesh: Mesh, u: Floats, points: ArrayLike, outside: Literal["raise", "nan"] = "raise"
) -> Floats:
    """A function at a user's points (…, axis), which are checked as by ``Mesh.interpolate``."""
    linear = mesh.interpolate(u[: len(mesh.points)], points, outside)
    if len(u) == len(mesh.points):
        return linear
    return within(nodes_of(mesh, u), u, *mesh.locate(points)).reshape(linear.shape)


def by_cell(mesh: Mesh, values: Floats) -> Floats:
    """Values (point, …) as (point of a cell, cell, …)."""
    return values.reshape(-1, len(mesh.cells), *values.shape[1:])


def cell_means(mesh: Mesh, values: Floats) -> Floats:
    """The means (cell, …) of values at the points."""
    if len(values) == len(mesh.cells):
        return values
    return np.asfortranarray(np.tensordot(rule("P2", mesh.dim)[1], by_cell(mesh, values), 1))


def corner_values(mesh: Mesh, values: Floats) -> Floats:
    """The best linear fit on each cell of values at the points, as (corner, cell, …)."""
    if len(values) == len(mesh.cells):
        return np.broadcast_to(values, (mesh.dim + 1, *values.shape))
    return np.tensordot(_to_corners(mesh.dim), by_cell(mesh, values), 1)


@cache
def _to_corners(dim: int) -> Floats:
    places, shares = rule("P2", dim)
    return np.linalg.solve(places.T * shares @ places, places.T * shares)
