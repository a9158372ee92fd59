"""The plane figure of a mesh: the mesh itself in 2D, and a slice of it in 3D."""

from dataclasses import dataclass

import numpy as np

from pkac.analysis.states import gradient
from pkac.mesh.facets import Facets
from pkac.mesh.mesh import Mesh
from pkac.support.arrays import Floats, Indices, Mask
from pkac.support.errors import InputError

AXES = "xyz"

# The edges of a simplex that the plane crosses, in the order of the polygon that they bound.
# The corners below the plane come first, and their number less one selects the row.
_OF_TETRAHEDRON = np.array(
    [
        [(0, 1), (0, 2), (0, 3), (0, 3)],
        [(0, 2), (0, 3), (1, 3), (1, 2)],
        [(0, 3), (1, 3), (2, 3), (2, 3)],
    ]
)
_OF_TRIANGLE = np.array([[(0, 1), (0, 2)], [(0, 2), (1, 2)]])
_ON_PLANE = 1e-10


@dataclass(frozen=True, eq=False)
class Section:
    """Convex polygons in the plane of two of the mesh's axes.

    polygons: (polygon, corner, 2), in the cells ``cells``. outline: the boundary, (segment, 2, 2).
    plane: in 3D, the number of the third axis and the position on it.
    """

    polygons: Floats
    cells: Indices
    outline: Floats
    axes: tuple[int, ...] = (0, 1)
    plane: tuple[int, float] | None = None

    @classmethod
    def flat(cls, mesh: Mesh) -> "Section":
        """A mesh in 2D."""
        outline = mesh.points[mesh.facets.vertices[mesh.facets.boundary]]
        return cls(mesh.points[mesh.cells], np.arange(len(mesh.cells)), outline)

    @classmethod
    def across(cls, mesh: Mesh, axis: int, position: float) -> "Section":
        """The slice of a mesh in 3D at a position on an axis."""
        along = mesh.points[:, axis]
        heights = np.where(abs(along - position) < _ON_PLANE * np.ptp(along), 0, along - position)
        # A face in the plane belongs to the cell above it, unless no cell is there.
        for above in (heights > 0, heights >= 0):
            if len(cells := np.flatnonzero(_crossed(above[mesh.cells]))):
                break
        else:
            raise InputError(
                f"the plane {AXES[axis]} = {position:g} meets no cell; "
                f"the mesh reaches from {AXES[axis]} = {along.min():g} to {along.max():g}"
            )
        axes = tuple(other for other in range(3) if other != axis)
        points, facets = mesh.points[:, axes], Facets.of(mesh.cells[cells])
        outer = facets.vertices[facets.boundary]
        return cls(
            _slices(points, heights, above, mesh.cells[cells]),
            cells,
            _slices(points, heights, above, outer[_crossed(above[outer])]),
            axes,
            (axis, position),
        )

    @property
    def area(self) -> float:
        """That of all polygons."""
        x, y = np.moveaxis(self.polygons - self.polygons[:, :1], 2, 0)
        doubled = (x * np.roll(y, 1, axis=1) - y * np.roll(x, 1, axis=1)).sum(axis=1)
        return float(abs(doubled).sum() / 2)

    def in_space(self, flat: Floats) -> Floats:
        """Points (..., 2) of the plane in the coordinates of the mesh."""
        return flat if self.plane is None else np.insert(flat, *self.plane, axis=-1)

    def values(self, mesh: Mesh, values: Floats) -> Floats:
        """Values (vertex, k) at the corners of the polygons, as (polygon, corner, k)."""
        cells = mesh.cells[self.cells]
        offsets = self.in_space(self.polygons) - mesh.points[cells[:, :1]]
        rises = np.einsum("nkd,ncd->nck", gradient(mesh.points, cells, values), offsets)
        found: Floats = values[cells[:, :1]] + rises
        return found


def _crossed(above: Mask) -> Mask:
    crossed: Mask = np.any(above, axis=1) & ~np.all(above, axis=1)
    return crossed


def _slices(points: Floats, heights: Floats, above: Mask, simplices: Indices) -> Floats:
    """Where the plane meets each simplex that it crosses, as (simplex, corner, 2)."""
    ordered = np.take_along_axis(simplices, np.argsort(above[simplices], axis=1), axis=1)
    table = _OF_TETRAHEDRON if simplices.shape[1] == 4 else _OF_TRIANGLE
    edges = table[np.sum(~above[simplices], axis=1) - 1]
    low, high = (np.take_along_axis(ordered, edges[..., end], axis=1) for end in (0, 1))
    share = heights[low] / (heights[low] - heights[high])
    corners: Floats = points[low] + share[..., None] * (points[high] - points[low])
    return corners
