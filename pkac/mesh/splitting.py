"""From elements of any shape to triangles or tetrahedra that fit together."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pkac.mesh import simplices, solids
from pkac.mesh.draft import HEXAHEDRON, PRISM, PYRAMID, QUADRILATERAL, Block
from pkac.mesh.facets import have_repeats
from pkac.mesh.wording import counted
from pkac.support.arrays import Floats, Indices

# Each shape as a quadrilateral or a hexahedron with repeated corners.
_WIDENED = {
    QUADRILATERAL: [0, 1, 2, 3],
    PYRAMID: [0, 1, 2, 3, 4, 4, 4, 4],
    PRISM: [0, 1, 2, 2, 3, 4, 5, 5],
    HEXAHEDRON: [0, 1, 2, 3, 4, 5, 6, 7],
}
_SINGULAR = {
    QUADRILATERAL: "quadrilateral",
    HEXAHEDRON: "hexahedron",
    PRISM: "prism",
    PYRAMID: "pyramid",
}
# (diagonal, half, corner) of a quadrilateral.
HALVES = np.array([[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]])
# The second diagonal is taken only if it is better by more than single precision.
_TIE = 1e-6


class Split(NamedTuple):
    """All points, the simplices in the order of their elements, and the element of each."""

    points: Floats
    cells: Indices
    elements: Indices


def split(
    points: Floats, blocks: Sequence[Block], vertex_of_point: Indices, remarks: list[str]
) -> Split:
    """The simplices of blocks of one dimension. Added vertices follow the given ones."""
    dim, numbers = blocks[0].shape.dim, element_numbers(blocks)
    whole = [index for index, block in enumerate(blocks) if block.shape not in _SINGULAR]
    cut = [index for index, block in enumerate(blocks) if block.shape in _SINGULAR]
    parts = [(vertex_of_point[blocks[index].corners], numbers[index]) for index in whole]
    if cut:
        wide = [blocks[index].nodes[:, _WIDENED[blocks[index].shape]] for index in cut]
        elements = vertex_of_point[np.concatenate(wide)]
        remarks.append(_remark([blocks[index] for index in cut]))
        if dim == 2:
            cells, owners = _triangles(points, elements)
        else:
            added, cells, owners = solids.tetrahedra(points, elements)
            points = np.concatenate([points, added])
            if len(added):
                remarks.append(
                    f"added a vertex at the centre of {counted(len(added), 'cell')} "
                    "too warped to be split otherwise; the added vertices come last"
                )
        parts.append((cells, np.concatenate([numbers[index] for index in cut])[owners]))
    cells, owners = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(owners, kind="stable")
    return Split(points, cells[order], owners[order])


def element_numbers(blocks: Sequence[Block]) -> list[Indices]:
    """For each block, the number of each element among those of all these blocks."""
    ends = np.cumsum([len(block.nodes) for block in blocks])
    numbers = np.arange(ends[-1])
    places = [block.places for block in blocks if block.places is not None]
    if len(places) == len(blocks):
        numbers[np.argsort(np.concatenate(places), kind="stable")] = numbers.copy()
    return np.split(numbers, ends[:-1])


def _remark(blocks: Sequence[Block]) -> str:
    counts = Counter(dict.fromkeys(_SINGULAR, 0))
    for block in blocks:
        counts[block.shape] += len(block.nodes)
    *others, last = (counted(n, _SINGULAR[shape], shape.plural) for shape, n in (+counts).items())
    kinds = f"{', '.join(others)} and {last}" if others else last
    return f"split {kinds} into {'triangles' if blocks[0].shape.dim == 2 else 'tetrahedra'}"


def _triangles(points: Floats, quadrilaterals: Indices) -> tuple[Indices, Indices]:
    """Each quadrilateral cut into its most equal halves, and the quadrilateral of each half."""
    cuts = quadrilaterals[:, HALVES]
    spatial = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    normals = simplices.facet_normals(spatial, cuts.reshape(-1, 3)).reshape(-1, 2, 2, 3)
    whole = normals[:, 0].sum(axis=1)
    smaller = np.einsum("kchd,kd->kch", normals, whole).min(axis=2)
    second = smaller[:, 1] - smaller[:, 0] > _TIE * np.einsum("kd,kd->k", whole, whole)
    halves = cuts[np.arange(len(cuts)), second.astype(int)]
    # Some programs write a triangle as a quadrilateral with a repeated corner.
    keep = ~have_repeats(halves.reshape(-1, 3)).reshape(-1, 2)
    keep[:, 0] |= ~keep[:, 1]
    return halves[keep], np.nonzero(keep)[0]
