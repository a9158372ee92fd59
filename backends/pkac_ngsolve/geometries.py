"""Meshing a user's Netgen geometry."""

from typing import Any

from netgen import geom2d, meshing, occ

from pkac.mesh.sizing import expected_vertices, require_room
from pkac.support.errors import InputError
from pkac_ngsolve.importing import from_netgen
from pkac_ngsolve.shapes import generate

_DEFAULT_VERTICES = 2000


def is_geometry(given: object) -> bool:
    """Whether Netgen can mesh this."""
    return isinstance(given, meshing.NetgenGeometry | geom2d.CSG2d | occ.TopoDS_Shape)


def mesh_geometry(geometry: Any, size: float | None) -> Any:
    """Netgen's mesh with edges of about this size. Its coarsest mesh tells what that will cost."""
    try:
        if isinstance(geometry, occ.TopoDS_Shape):
            geometry = occ.OCCGeometry(geometry)
        coarse = from_netgen(generate(geometry, None))
        if size is None:
            vertices = expected_vertices(coarse.dim, coarse.measure, 1.0)
            size = (vertices / _DEFAULT_VERTICES) ** (1 / coarse.dim)
        vertices = expected_vertices(coarse.dim, coarse.measure, size)
        require_room(coarse.dim, vertices, f"the mesh size {size:g}")
        return generate(geometry, size)
    except meshing.NgException as error:
        raise InputError(
            f"Netgen cannot mesh the geometry: {' '.join(str(error).split())}"
        ) from None
