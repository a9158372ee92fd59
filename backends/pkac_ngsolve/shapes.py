"""Netgen's meshes of the built-in domains."""

from typing import Any

import numpy as np
from netgen import geom2d, meshing, occ

from pkac.mesh.shapes import Box, Shell
from pkac.support.arrays import Floats, Indices

_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_LSHAPE = [(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)]
_DIAMETER = 4.0


def mesh_shape(shape: Box | Shell, size: float) -> tuple[Floats, Indices]:
    """The points and cells of a mesh with edges of about this size."""
    geometry = _planar(shape) if shape.dim == 2 else _solid(shape)
    mesh = generate(geometry, min(size, _DIAMETER))
    elements = mesh.Elements2D() if shape.dim == 2 else mesh.Elements3D()
    return np.array(mesh.Coordinates()), elements.NumPy()["nodes"][:, : shape.dim + 1] - 1


def generate(geometry: Any, size: float | None) -> Any:
    """Netgen's mesh of a geometry, made in silence."""
    importance = meshing.SetMessageImportance(0)
    try:
        return geometry.GenerateMesh(**({} if size is None else {"maxh": size}))
    finally:
        meshing.SetMessageImportance(importance)


def _planar(shape: Box | Shell) -> Any:
    geometry = geom2d.SplineGeometry()
    if isinstance(shape, Shell):
        geometry.AddCircle((0, 0), 1)
        if shape.inner:
            geometry.AddCircle((0, 0), shape.inner, leftdomain=0, rightdomain=1)
        return geometry
    corners = [geometry.AppendPoint(*point) for point in (_LSHAPE if shape.notched else _SQUARE)]
    for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
        geometry.Append(["line", start, end])
    return geometry


def _solid(shape: Box | Shell) -> Any:
    if isinstance(shape, Shell):
        solid = occ.Sphere((0, 0, 0), 1)
        return occ.OCCGeometry(solid - occ.Sphere((0, 0, 0), shape.inner) if shape.inner else solid)
    unit = occ.Box((0, 0, 0), (1, 1, 1))
    return occ.OCCGeometry(occ.Box((-1, -1, -1), (1, 1, 1)) - unit if shape.notched else unit)
