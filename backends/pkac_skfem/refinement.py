"""scikit-fem's refinement: red-green-blue for triangles, longest-edge bisection for tetrahedra."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from pkac.mesh.mesh import Mesh
from pkac.mesh.refinement import Refinement
from pkac.support.arrays import Floats, Indices, Mask
from pkac_skfem.forms import barycentric, library_mesh

# How far vertices are shaken, beside the smallest height of the cells around them.
_SHAKE = 1e-5


def refined(mesh: Mesh, marked: Mask) -> Refinement:
    """Split the marked cells, and as many others as keep the mesh conforming.

    The library knows no parents and loses tags, so it refines a bare copy, in which each new cell
    is then located.
    """
    coarse = library_mesh(_shaken(mesh), mesh.cells)
    state = np.random.get_state()  # noqa: NPY002 (the library reseeds NumPy's global generator)
    try:
        fine = coarse.refined(np.flatnonzero(marked))
    finally:
        np.random.set_state(state)  # noqa: NPY002
    parent_cell = _containing_cells(coarse, fine.p[:, fine.t].mean(axis=1))
    old, host = len(mesh.points), np.empty(fine.nvertices, dtype=int)
    host[fine.t] = parent_cell
    weights = _coordinates(coarse, fine.p[:, old:], host[old:])
    corners = mesh.points[mesh.cells[host[old:]]]
    new = corners[:, 0] + np.einsum("kv,vkd->vd", weights, corners - corners[:, :1])
    return Refinement.of(mesh, np.concatenate([mesh.points, new]), fine.t.T, parent_cell)


def _shaken(mesh: Mesh) -> Floats:
    """The points in units of the smallest height, each moved a little, always in the same way.

    The library's tolerances are absolute. It also needs one longest edge in each cell, and refuses
    points that coincide, as those on the two sides of a crack do.
    """
    heights = np.full(len(mesh.points), np.inf)
    np.minimum.at(heights, mesh.cells, (mesh.volumes / mesh.diameters ** (mesh.dim - 1))[:, None])
    noise = np.random.default_rng(0).random(mesh.points.shape)
    origin = np.clip(0, mesh.points.min(axis=0), mesh.points.max(axis=0))
    points: Floats = (mesh.points - origin + _SHAKE * heights[:, None] * noise) / heights.min()
    return points


def _containing_cells(mesh: Any, points: Floats) -> Indices:
    """The cell around each point (axis, k), sought among ever more of the nearest centroids."""
    tree = KDTree(mesh.p[:, mesh.t].mean(axis=1).T)
    found, tried = np.full(points.shape[1], -1), 0
    while (lost := np.flatnonzero(found < 0)).size:
        if tried == mesh.nelements:
            raise RuntimeError("scikit-fem made a cell that lies outside the mesh")
        count = min(4 * tried + 1, mesh.nelements)
        candidates = tree.query(points[:, lost].T, np.arange(1, count + 1))[1].ravel()
        asking = np.repeat(lost, count)
        inside = _coordinates(mesh, points[:, asking], candidates).min(axis=0) > 0
        found[asking[inside]], tried = candidates[inside], count
    return found


def _coordinates(mesh: Any, points: Floats, cells: Indices) -> Floats:
    """The barycentric coordinates (corner, k) of each point (axis, k) in its cell."""
    return barycentric(mesh.mapping().invF(points[:, :, None], tind=cells)[:, :, 0])
