"""A mesh and its fields, in the shapes that ParaView draws."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pkac.mesh.edges import Edges
from pkac.mesh.mesh import Mesh
from pkac.mesh.simplices import signed_volumes
from pkac.support.arrays import Floats, Indices

# Beyond this many regions, an array for each would outweigh the solution.
_MASKED_REGIONS = 32
# Files have the edges 01, 12, 20, 03, 13, 23. These are their places among the sorted pairs.
_EDGES = {3: [0, 2, 1], 4: [0, 3, 1, 2, 4, 5]}


def padded(values: Floats) -> Floats:
    """Rows (n, k) as scalars (n,) or vectors (n, 3), or as they are if k > 3."""
    if values.shape[1] == 1:
        return np.ascontiguousarray(values[:, 0])
    return np.ascontiguousarray(np.pad(values, ((0, 0), (0, max(3 - values.shape[1], 0)))))


def padded_flux(flux: Floats) -> Floats:
    """A field as vectors (cell, 3), as 3×3 tensors (cell, 9), or as (cell, 3m), row by row."""
    cells, components, dim = flux.shape
    missing = 1 if components == 2 else 0
    return np.pad(flux, ((0, 0), (0, missing), (0, 3 - dim))).reshape(cells, -1)


def oriented_cells(mesh: Mesh) -> Indices:
    """The cells with positive volumes, which ParaView's integrals and surface normals assume.

    Those of a surface stay as they are.
    """
    cells = np.array(mesh.cells, order="C")
    if mesh.is_surface:
        return cells
    inverted = signed_volumes(mesh.points, mesh.cells) < 0
    cells[inverted, :2] = cells[inverted, 1::-1]
    return cells


def with_middles(points: Floats, cells: Indices) -> tuple[Floats, Indices]:
    """The nodes and the cells of quadratic elements, in the order of VTK and XDMF."""
    edges = Edges.of(cells)
    middles = len(points) + edges.of_cell[_EDGES[cells.shape[1]]].T
    return np.concatenate([points, points[edges.vertices].mean(axis=1)]), np.hstack(
        [cells, middles]
    )


def region_fields(mesh: Mesh) -> dict[str, NDArray[Any]]:
    """``region``, the number of each cell's last region or 0, and a mask ``in_NAME`` for each."""
    if not mesh.regions:
        return {}
    fields = {"region": np.zeros(len(mesh.cells), dtype=np.int64)}
    for number, (name, cells) in zip(_region_numbers(mesh), mesh.regions.items(), strict=True):
        fields["region"][cells] = number
        if len(mesh.regions) <= _MASKED_REGIONS:
            mask = fields[f"in_{name}"] = np.zeros(len(mesh.cells), dtype=np.uint8)
            mask[cells] = 1
    return fields


def _region_numbers(mesh: Mesh) -> Iterator[int]:
    """The number that each region has in its mesh file, or else the next unused one."""
    names = {**mesh.labels.region_aliases, **{name: name for name in mesh.regions}}
    own = {name: int(key) for key, name in names.items() if key.isdecimal() and len(key) < 19}
    unused = count(max(own.values(), default=0) + 1)
    return (own[name] if name in own else next(unused) for name in mesh.regions)
