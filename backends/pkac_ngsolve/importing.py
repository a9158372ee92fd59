"""A user's Netgen or NGSolve mesh as a pkac mesh, with the curved facets of its geometry."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from weakref import finalize

import ngsolve
import numpy as np
from netgen.meshing import NgException
from scipy.spatial import KDTree

from pkac.mesh.formats import netgen
from pkac.mesh.mesh import Curvature, Mesh
from pkac.mesh.patches import Patches, lattice
from pkac.mesh.simplices import diameters
from pkac.support.arrays import ROUNDING, Floats
from pkac.support.errors import InputError
from pkac.support.text import decode

# A facet is flat if it bulges by less than this share of its diameter.
_FLAT = 1e-7
# By what share of its diameter a curved facet may miss the geometry, and how many may fail that.
_FITS, _MISFITS = 0.01, 0.1
# Netgen's numbers for triangles of three and of six nodes.
_TRIANGLES = (10, 12)

# What each living mesh was made from, and its coordinates then, by the identity of the mesh's
# points. A mesh that only gains tags shares these, and a moved or refined one does not.
_ORIGINS: dict[int, tuple[Any, Floats]] = {}


def origin(mesh: Mesh) -> Any | None:
    """The ``ngsolve.Mesh`` that this mesh was made from, unless that has changed since."""
    if id(mesh.points) not in _ORIGINS:
        return None
    given, coordinates = _ORIGINS[id(mesh.points)]
    host = given if isinstance(given, ngsolve.Mesh) else ngsolve.Mesh(given)
    return host if np.array_equal(host.ngmesh.Coordinates(), coordinates) else None


def from_netgen(given: Any) -> Mesh:
    """The mesh of a ``netgen.meshing.Mesh`` or an ``ngsolve.Mesh``, which is left as it is."""
    if getattr(given, "deformation", None) is not None:
        raise InputError("the NGSolve mesh is deformed; move its points, or call UnsetDeformation")
    source = getattr(given, "ngmesh", given)
    if len(source.Points()) == 0:
        raise InputError("Netgen's mesh is empty")
    with TemporaryDirectory() as folder:
        file = Path(folder, "mesh.vol")
        source.Save(str(file))
        draft = netgen.read(decode(file.read_bytes()))
    coordinates = np.array(source.Coordinates())  # The text has too few digits for small meshes.
    mesh = Mesh.cleaned(replace(draft, points=coordinates))
    _ORIGINS[id(mesh.points)] = given, coordinates
    finalize(mesh.points, _ORIGINS.pop, id(mesh.points))
    if mesh.is_surface:
        remark = "the surface stays one of flat triangles, in refinement and for the bounds"
        return mesh.with_labels(remarks=(*mesh.labels.remarks, remark))
    try:
        patches = _patches(source, mesh, coordinates)
    except (_Misfit, RuntimeError, NgException):
        remark = "the geometry that Netgen holds does not fit the mesh, so its facets stay flat"
        return mesh.with_labels(remarks=(*mesh.labels.remarks, remark))
    return mesh if patches is None else mesh.with_labels(curvature=Curvature(netgen=patches.text()))


class _Misfit(Exception):
    """The mesh was moved, or came from a file and got the geometry that Netgen last worked on."""


def _patches(source: Any, mesh: Mesh, coordinates: Floats) -> Patches | None:
    """Sample Netgen's curved elements of high order. Quadrilateral faces stay flat."""
    elements = source.Elements1D() if mesh.dim == 2 else source.Elements2D()
    if len(elements) == 0:
        return None
    corners = elements.NumPy()["nodes"][:, : mesh.dim] - 1
    kept = np.arange(len(coordinates)) if mesh.source_vertices is None else mesh.source_vertices
    kept = kept[kept >= 0]
    vertex = np.full(len(coordinates), len(mesh.points))
    vertex[kept] = np.arange(len(kept))
    # On a circle or a sphere, each of these orders is exact to 1e-8 of the radius or better.
    order = 12 if mesh.dim == 2 else 8 if len(corners) < 2000 else 4
    nodes = lattice(mesh.dim, order)
    true = _sampled(source, nodes / order, order)
    offsets = true - (nodes / order) @ coordinates[corners]
    bulges, sizes = np.abs(offsets).max(axis=(1, 2)), diameters(coordinates, corners)
    noise = _FLAT * sizes + 64 * ROUNDING * np.abs(coordinates).max()
    facets, first = np.unique(mesh.facets.find(vertex[corners]), return_index=True)
    is_simplex = mesh.dim == 2 or np.isin(elements.NumPy()["type"], _TRIANGLES)
    is_curved = is_simplex & (bulges > noise)
    curved = first[(facets >= 0) & is_curved[first]]
    if len(curved) == 0:
        return None
    middles = true[curved][:, np.sum(nodes == order // 2, axis=1) == 2]
    fits = _distances(source, middles).max(axis=1) <= _FITS * sizes[curved]
    fits &= bulges[curved] < sizes[curved]
    if np.mean(~fits) > _MISFITS:
        raise _Misfit
    curved = curved[fits]
    offsets = offsets[curved]
    if source.dim > mesh.dim:  # A planar mesh in space has been given axes of its own.
        spans = coordinates[kept] - coordinates[kept[0]], mesh.points - mesh.points[0]
        offsets = offsets @ np.linalg.lstsq(*spans, rcond=1e-6)[0]
    return Patches.whole(vertex[corners[curved]], nodes, offsets)


def _sampled(source: Any, at: Floats, order: int) -> Floats:
    """The points (facet, node, axis) of Netgen's curved facets at barycentric coordinates."""
    curved = ngsolve.Mesh(source.Copy())
    curved.Curve(order)
    rule = ngsolve.IntegrationRule(list(map(tuple, at[:, :-1])), [0.0] * len(at))
    part = ngsolve.BND if source.dim == at.shape[1] else ngsolve.BBND
    position = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z)[: source.dim])
    points: Floats = position(curved.MapToAllElements(rule, part))
    return points.reshape(-1, len(at), source.dim)


def _distances(source: Any, middles: Floats) -> Floats:
    """How far the middles of curved edges are from where Netgen puts them on its geometry.

    Netgen bends a facet without looking whether the geometry passes through its corners.
    """
    snapped = source.Copy()
    snapped.SecondOrder()
    distances: Floats = KDTree(snapped.Coordinates()).query(middles)[0]
    return distances
