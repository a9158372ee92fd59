"""A solution as NGSolve's grid functions."""

from collections.abc import Mapping
from typing import Any

import ngsolve
import numpy as np
from netgen import meshing

from pkac.discretization.lagrange import nodes_of
from pkac.mesh.mesh import Mesh
from pkac.mesh.simplices import signed_volumes
from pkac.support.arrays import Floats, Indices


def grid_functions(mesh: Mesh, u: Floats, flux: Floats) -> tuple[Any, Any]:
    """u (node, component) in H1, and the flux (cell, component, axis) in L2 of order 0.

    A scalar u has a vector flux; a vector u has a matrix, with one row for each component.
    """
    named, order = named_mesh(mesh)
    u, flux = u.reshape(len(u), -1), flux.reshape(len(mesh.cells), -1)[order]
    components = u.shape[1]
    at_vertices, bulges = nodes_of(mesh, u).split(u)
    if bulges is not None:  # NGSolve's function on an edge is −λᵢλⱼ/2.
        u = np.concatenate([at_vertices, -8 * bulges])
    nodal, axes = ngsolve.H1(named, order=1 if bulges is None else 2), mesh.points.shape[1]
    constant = (ngsolve.SurfaceL2 if mesh.is_surface else ngsolve.L2)(named, order=0)
    if components == 1:
        spaces = nodal, constant**axes
    else:
        spaces = nodal**components, (constant**axes) ** components
    functions = ngsolve.GridFunction(spaces[0], "u"), ngsolve.GridFunction(spaces[1], "flux")
    for function, values in zip(functions, (u, flux), strict=True):
        function.vec.FV().NumPy()[:] = values.ravel(order="F")
    return functions


def named_mesh(mesh: Mesh) -> tuple[Any, Indices]:
    """An ``ngsolve.Mesh`` with the same vertices, and the cell that each of its elements is."""
    axes = mesh.points.shape[1]
    netgen, facets = meshing.Mesh(dim=axes), mesh.facets
    netgen.AddPoints(np.ascontiguousarray(np.pad(mesh.points, ((0, 0), (0, 3 - axes)))))

    def add(name: str, elements: Indices) -> None:
        dim = elements.shape[1] - 1
        data = np.ascontiguousarray(elements, np.int32)
        netgen.AddElements(dim=dim, index=netgen.AddRegion(name, dim=dim), data=data, base=0)

    # Netgen's triangles turn left, its tetrahedra are left-handed, and its normals point outwards.
    materials = _partition(mesh.regions, np.arange(len(mesh.cells)))
    for name, cells in materials.items():
        add(name, _oriented(mesh.points, mesh.cells[cells]))
    tags = {name: facets.find(tag.facets) for name, tag in mesh.tags.items()}
    for name, numbers in _partition(tags, facets.boundary).items():
        cells = np.column_stack([facets.vertices[numbers], facets.apexes(mesh.cells, numbers)])
        add(name, _oriented(mesh.points, cells)[:, :-1])
    return ngsolve.Mesh(netgen), np.concatenate(list(materials.values()))


def _partition(groups: Mapping[str, Indices], needed: Indices) -> dict[str, Indices]:
    """Netgen gives an element one name: that of its smallest group, if possible no mere number."""
    parts, taken = {}, np.empty(0, dtype=int)
    for name in sorted(
        groups, key=lambda name: (name == "default", name.isdigit(), len(groups[name]))
    ):
        parts[name] = np.setdiff1d(groups[name], taken)
        taken = np.concatenate([taken, parts[name]])
    parts["default"] = np.union1d(parts.get("default", taken[:0]), np.setdiff1d(needed, taken))
    return {name: parts[name] for name in (*groups, "default") if len(parts[name])}


def _oriented(points: Floats, cells: Indices) -> Indices:
    """Cells in Netgen's orientation, by swapping the first two corners. A surface has none."""
    if points.shape[1] == cells.shape[1]:
        return cells
    wrong = (signed_volumes(points, cells) > 0) != (points.shape[1] == 2)
    return np.where(wrong[:, None], cells[:, [1, 0, *range(2, cells.shape[1])]], cells)
