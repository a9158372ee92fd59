"""The built-in domains."""

from math import ceil, log
from numbers import Integral

import numpy as np

from pkac.mesh import grids
from pkac.mesh.mesh import Curvature, Mesh, Tag
from pkac.mesh.shapes import Box, Shell
from pkac.mesh.sizing import checked_size, expected_vertices, require_room
from pkac.mesh.uniform import halved, localised
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError, unknown
from pkac.support.plugins import load_mesher

# Each shape with its default size.
_SHAPES: dict[str, tuple[Box | Shell, float]] = {
    "square": (Box(2), 0.025),
    "lshape": (Box(2, notched=True), 0.05),
    "disk": (Shell(2), 0.05),
    "annulus": (Shell(2, inner=0.5), 0.05),
    "cube": (Box(3), 0.1),
    "fichera": (Box(3, notched=True), 0.2),
    "ball": (Shell(3), 0.15),
}
DOMAINS = tuple(_SHAPES)

# Netgen takes about a second for this many vertices. Finer meshes come from halving its edges.
_MESHED_DIRECTLY = {2: 6000, 3: 2000}


def domain(name: str, size: float | None = None, *, grid: int | None = None) -> Mesh:
    """A mesh of a built-in domain, with named sides.

    name: square, lshape, disk, annulus, cube, fichera or ball.
    size: the edge length that Netgen aims at. Each domain has a default.
    grid: in place of a size, a structured mesh with this many cells per unit length.
    """
    if name not in DOMAINS:
        raise unknown("domain", name, DOMAINS)
    shape, default = _SHAPES[name]
    if grid is None:
        return _tagged(name, *_meshed(shape, checked_size(default if size is None else size)))
    if size is not None:
        raise InputError("give a mesh size or a grid, not both")
    if not isinstance(shape, Box):
        raise InputError(f"the {name} has no structured grid; give a mesh size")
    if isinstance(grid, bool) or not isinstance(grid, Integral) or grid < 1:
        raise InputError(f"the grid must be a positive whole number, not {grid!r}")
    require_room(shape.dim, shape.measure * min(grid + 1.0, 1e100) ** shape.dim, f"grid {grid}")
    return _tagged(name, *grids.grid(shape.dim, int(grid), shape.low, shape.notched))


def _meshed(shape: Box | Shell, size: float) -> tuple[Floats, Indices]:
    vertices = expected_vertices(shape.dim, shape.measure, size)
    require_room(shape.dim, vertices, f"the mesh size {size:g}")
    halvings = ceil(log(max(vertices / _MESHED_DIRECTLY[shape.dim], 1), 2**shape.dim))
    points, cells = load_mesher().mesh_shape(shape, size * 2**halvings)
    for level in range(halvings + 1):
        if level:
            points, cells = halved(points, cells)
        if isinstance(shape, Shell):
            for name, facets in _sides(shape, Mesh.trusted(points, cells)).items():
                side = np.unique(facets)
                points[side] *= shape.radii[name] / np.linalg.norm(points[side], axis=1)[:, None]
    return localised(points, cells)


def _sides(shape: Box | Shell, mesh: Mesh) -> dict[str, Indices]:
    boundary = mesh.facets.vertices[mesh.facets.boundary]
    return {name: boundary[on] for name, on in shape.sides(mesh.points[boundary]).items()}


def _tagged(name: str, points: Floats, cells: Indices) -> Mesh:
    shape, mesh = _SHAPES[name][0], Mesh.trusted(points, cells)
    tags = {side: Tag(facets) for side, facets in _sides(shape, mesh).items()}
    curvature = Curvature(radii=shape.radii) if isinstance(shape, Shell) else None
    return mesh.with_labels(tags=tags, curvature=curvature, name=name)
