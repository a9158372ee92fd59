"""Normals of facets, and fields on the cells beside them. On a surface all lie in the cells."""

import numpy as np

from pkac.mesh import simplices
from pkac.mesh.mesh import Mesh
from pkac.support import blocks
from pkac.support.arrays import Floats, Indices, rows


def unit_normals(mesh: Mesh, facets: Indices, side: int = 0) -> Floats:
    """The normal (k, axis) of each facet that leaves the cell on its first or second side."""
    corners = [mesh.facets.vertices[facets], mesh.facets.apexes(mesh.cells, facets, side)]
    basis: list[Floats] = []
    for edge in simplices.edge_vectors(mesh.points, np.column_stack(corners)):
        for unit in 2 * basis:  # Twice, for the digits that a flat cell loses.
            edge = edge - np.sum(edge * unit, axis=1, keepdims=True) * unit
        basis.append(edge / np.linalg.norm(edge, axis=1, keepdims=True))
    return -basis[-1]


def jumps(mesh: Mesh, field: Floats, sides: Indices | None = None) -> Floats:
    """On each facet, a field (cell, component, axis) on its first cell minus that on its second.

    On a surface the second cell is first turned about the facet into the plane of the first.
    sides: (facet, 2), the rows to take, if the field has several for a cell.
    """
    sides = mesh.facets.cells if sides is None else sides
    field = np.asfortranarray(field)
    second, cut = blocks.rowwise(lambda own: rows(field, own), sides[:, 1]), mesh.part.cut
    second[mesh.facets.boundary] = 0
    second[cut] = mesh.part.across(second[cut])
    if mesh.is_surface:
        inner = np.flatnonzero(mesh.facets.cells[:, 1] >= 0)
        one, other = (unit_normals(mesh, inner, side) for side in (0, 1))
        is_cut = np.isin(inner, cut)
        other[is_cut] = mesh.part.across(other[is_cut])
        second[inner] -= np.einsum("fmd,fd,fe->fme", second[inner], other, one + other)

    def subtract(own: slice) -> None:
        np.subtract(rows(field, sides[own, 0]), second[own], out=second[own])

    blocks.each(subtract, len(second))
    return second


def tangential(mesh: Mesh, field: Floats) -> Floats:
    """A field (cell, component, axis) without what points out of a surface."""
    if not mesh.is_surface:
        return field
    normals = simplices.unit(simplices.facet_normals(mesh.points, mesh.cells))
    within: Floats = field - np.einsum("cmd,cd,ce->cme", field, normals, normals)
    return within
