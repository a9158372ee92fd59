"""A mesh as a file or a user gives it: elements of any shape, in groups, not yet checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError

Groups: TypeAlias = Mapping[int | str, Indices]


class Shape(NamedTuple):
    """A kind of element."""

    dim: int
    corners: int
    plural: str


VERTEX = Shape(0, 1, "points")
LINE = Shape(1, 2, "lines")
TRIANGLE = Shape(2, 3, "triangles")
QUADRILATERAL = Shape(2, 4, "quadrilaterals")
TETRAHEDRON = Shape(3, 4, "tetrahedra")
PYRAMID = Shape(3, 5, "pyramids")
PRISM = Shape(3, 6, "prisms")
HEXAHEDRON = Shape(3, 8, "hexahedra")
PIXEL = Shape(2, 4, "pixels")
VOXEL = Shape(3, 8, "voxels")

# The corners of these run along the axes, where those of the others run around a face.
_ALONG_AXES = {PIXEL: (QUADRILATERAL, [0, 1, 3, 2]), VOXEL: (HEXAHEDRON, [0, 1, 3, 2, 4, 5, 7, 6])}

# The shape of an element of first or second order, by its dimension and number of nodes.
SHAPE_BY_NODES = {
    (shape.dim, nodes): shape
    for shape, counts in {
        TRIANGLE: (3, 6),
        QUADRILATERAL: (4, 8, 9),
        TETRAHEDRON: (4, 10),
        PYRAMID: (5, 13, 14),
        PRISM: (6, 12, 15, 18),
        HEXAHEDRON: (8, 20, 27),
    }.items()
    for nodes in counts
}


@dataclass(frozen=True, eq=False)
class Block:
    """Elements of one shape. Pixels become quadrilaterals, and voxels hexahedra.

    nodes: (element, node), rows of the points. The corners come first, in VTK's order or its mirror
        image: around the base, then the apex, or the corner above each of those.
    groups: the elements in each group, by the group's number or name.
    places: (element,), where each stood in a source that mixes its shapes in one list. Data per
        cell follows that order; without it, the order of the blocks.
    """

    shape: Shape
    nodes: Indices
    groups: Groups = field(default_factory=dict)
    places: Indices | None = None

    def __post_init__(self) -> None:
        if self.shape in _ALONG_AXES:
            shape, order = _ALONG_AXES[self.shape]
            vars(self).update(shape=shape, nodes=self.nodes[:, order])

    @property
    def corners(self) -> Indices:
        """The nodes without those of higher order."""
        return self.nodes[:, : self.shape.corners]


@dataclass(frozen=True, eq=False)
class Draft:
    """All that a source says of its mesh.

    names: the name of a numbered group, by its dimension and number.
    node_sets: named sets of rows of the points, which stand for the facets between them.
    strict: refuse a group that does not fit the cells, where a file's would get a remark.
    merge: join the points that coincide.
    """

    points: Floats
    blocks: Sequence[Block]
    names: Mapping[tuple[int, int], str] = field(default_factory=dict)
    node_sets: Groups = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    strict: bool = False
    merge: bool = False


def grouped(numbers: NDArray[Any]) -> dict[int | str, Indices]:
    """The groups that one number per element makes. Zeros alone make none."""
    if not numbers.any():
        return {}
    order = np.argsort(numbers, kind="stable")
    values, starts = np.unique(numbers[order], return_index=True)
    return dict(zip(map(int, values), np.split(order, starts[1:]), strict=True))


def unsupported(cells: str) -> InputError:
    """The error for a kind of cell that pkac cannot use."""
    return InputError(
        f"the mesh has {cells}; pkac needs triangles, quadrilaterals, tetrahedra, pyramids, "
        "prisms or hexahedra"
    )
