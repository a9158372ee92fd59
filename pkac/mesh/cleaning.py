"""From a draft's elements to triangles or tetrahedra that a solver can trust."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from pkac.mesh import simplices
from pkac.mesh.draft import QUADRILATERAL, TETRAHEDRON, TRIANGLE, Block, Draft, unsupported
from pkac.mesh.facets import row_keys
from pkac.mesh.merging import first_coincident
from pkac.mesh.wording import counted, spelled
from pkac.support.arrays import Floats, Indices, Mask
from pkac.support.errors import InputError

# A surface is planar if it is this thin beside its extent, which allows for single precision.
_FLAT = 1e-6
# Beyond these extents, the squares of volumes leave the range of doubles.
_SMALLEST, _LARGEST = 1e-40, 1e40
_DIAGONALS = np.array([[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]])


@dataclass(frozen=True, eq=False)
class CleanCells:
    """Points and cells, and where they came from. Elements are those of full dimension, in order.

    vertex_of_point: (point,), the vertex that each of the draft's points became, or −1.
    cell_of_element: (element, 1 or 2), the cells that each element became.
    source_vertices, source_cells: the point or element behind each; None if nothing changed.
    """

    points: Floats
    cells: Indices
    vertex_of_point: Indices
    cell_of_element: Indices
    source_vertices: Indices | None
    source_cells: Indices | None
    remarks: list[str]


def clean_cells(draft: Draft) -> CleanCells:
    """Take corners, split quadrilaterals, drop what is unused or repeated; refuse what is wrong."""
    blocks = _cell_blocks(draft)
    remarks = list(draft.remarks)
    if any(block.nodes.shape[1] > block.shape.corners for block in blocks):
        remarks.append("the cells are of second or higher order; only their corners are used")
    used, vertex_of_point = _vertices(draft, blocks, remarks)
    points = _checked_points(draft.points[used].astype(float), np.flatnonzero(used))
    points = _in_own_space(points, blocks[0].shape.dim, remarks)

    quadrilaterals = sum(len(block.nodes) for block in blocks if block.shape == QUADRILATERAL)
    parts: list[Indices] = [vertex_of_point[block.corners] for block in blocks]
    if quadrilaterals:
        remarks.append(f"split {counted(quadrilaterals, 'quadrilateral')} into triangles")
        parts = [_two_triangles(points, part) for part in parts]
    width = 2 if quadrilaterals else 1
    candidates = np.concatenate(parts).reshape(-1, points.shape[1] + 1)
    kept, cell_of_candidate = _distinct(candidates)
    elements = kept // width
    cell_of_element = cell_of_candidate.reshape(-1, width)
    if repeated := len(cell_of_element) - np.count_nonzero(np.bincount(elements)):
        remarks.append(f"left out {counted(repeated, 'repeated cell')}")
    cells = candidates[kept]
    _refuse_degenerate(points, cells, elements)
    source_vertices = None if used.all() else np.flatnonzero(used)
    source_cells = elements if quadrilaterals or repeated else None
    return CleanCells(
        points, cells, vertex_of_point, cell_of_element, source_vertices, source_cells, remarks
    )


def _cell_blocks(draft: Draft) -> list[Block]:
    """The blocks of the highest dimension."""
    blocks = [block for block in draft.blocks if len(block.nodes)]
    if not blocks:
        raise InputError("the mesh has no cells")
    for numbers in (*(block.nodes for block in blocks), *draft.node_sets.values()):
        if np.any((numbers < 0) | (numbers >= len(draft.points))):
            raise InputError(f"an element uses a vertex that is not among the {len(draft.points)}")
    dim = max(block.shape.dim for block in blocks)
    blocks = [block for block in blocks if block.shape.dim == dim]
    others: Counter[str] = Counter()
    for block in blocks:
        if block.shape not in (TRIANGLE, QUADRILATERAL, TETRAHEDRON):
            others[block.shape.plural] += len(block.nodes)
    if others:
        kinds = " and ".join(f"{kind} ({count:,})" for kind, count in others.items())
        raise unsupported(kinds if dim == 3 else f"only {kinds}")
    return blocks


def _vertices(draft: Draft, blocks: list[Block], remarks: list[str]) -> tuple[Mask, Indices]:
    """Which points become vertices, and the vertex that stands for each point, or −1."""
    same = np.arange(len(draft.points))
    if draft.merge:
        same = first_coincident(draft.points, [block.corners for block in blocks])
        if merged := np.count_nonzero(same != np.arange(len(same))):
            remarks.append(f"merged {counted(merged, 'vertex', 'vertices')} into coincident ones")
    used = np.zeros(len(same), dtype=bool)
    listed = used.copy()
    for block in blocks:
        used[same[block.corners]] = listed[same[block.nodes]] = True
    if unused := np.count_nonzero(~listed[same]):
        remarks.append(f"left out {counted(unused, 'vertex', 'vertices')} that no cell uses")
    return used, np.where(used, np.cumsum(used) - 1, -1).astype(np.int32)[same]


def _checked_points(points: Floats, numbers: Indices) -> Floats:
    finite = np.isfinite(points).all(axis=1)
    if not finite.all():
        first = np.argmin(finite)
        raise InputError(
            f"vertex {numbers[first]} (counted from 0) has a non-finite coordinate: "
            + spelled(points[first])
        )
    if np.abs(points).max() > _LARGEST or 0 < np.ptp(points, axis=0).max() < _SMALLEST:
        raise InputError(f"the size of the mesh must lie between {_SMALLEST:g} and {_LARGEST:g}")
    return points


def _in_own_space(points: Floats, dim: int, remarks: list[str]) -> Floats:
    """The points with as many coordinates as their cells have dimensions."""
    if points.shape[1] == dim:
        return points
    if points.shape[1] != 3:
        raise InputError(f"the cells are {dim}D, but the points have {points.shape[1]} coordinates")
    extents = np.ptp(points, axis=0)
    thin = _FLAT * extents.max()
    if extents[2] <= thin:
        return points[:, :2]
    if extents.min() <= thin:
        first = int(extents[0] <= thin)
        remarks.append(
            f"the mesh lies in a plane of constant {'yx'[first]}; "
            f"its {'xy'[first]} and z serve as x and y"
        )
        return points[:, [first, 2]]
    centred = points - points.mean(axis=0)
    normal = np.linalg.eigh(centred.T @ centred)[1][:, 0]
    if np.ptp(centred @ normal) > thin:
        raise InputError(
            "the mesh is a curved surface in 3D; pkac needs planar triangles, or tetrahedra"
        )
    along = np.delete(np.eye(3), np.argmax(np.abs(normal)), axis=0)
    unsigned, factor = np.linalg.qr((along - np.outer(along @ normal, normal)).T)
    axes: Floats = unsigned * np.sign(np.diag(factor))
    x, y = (spelled(np.round(axes[:, index], 6)) for index in (0, 1))
    remarks.append(f"the mesh lies in a tilted plane; x runs along {x} and y along {y}")
    return points @ axes


def _two_triangles(points: Floats, elements: Indices) -> Indices:
    """(element, 2, 3): a triangle twice, or a quadrilateral cut into its most equal halves."""
    if elements.shape[1] == 3:
        return np.stack([elements, elements], axis=1)
    cuts = elements[:, _DIAGONALS]
    areas = simplices.signed_volumes(points, cuts.reshape(-1, 3)).reshape(-1, 2, 2)
    whole = areas[:, 0].sum(axis=1)
    smaller = (areas * np.sign(whole)[:, None, None]).min(axis=2)
    second = smaller[:, 1] - smaller[:, 0] > _FLAT * np.abs(whole)
    halves: Indices = cuts[np.arange(len(cuts)), second.astype(int)]
    # Some programs write a triangle as a quadrilateral with a repeated corner.
    collapsed = (halves == np.roll(halves, 1, axis=2)).any(axis=2, keepdims=True)
    return np.where(collapsed, halves[:, ::-1], halves)


def _distinct(cells: Indices) -> tuple[Indices, Indices]:
    """The first of each set of equal cells, in order, and the number of each cell among those."""
    keys = row_keys(list(np.sort(cells, axis=1).T))
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    kept = np.sort(first)
    return kept, np.searchsorted(kept, first)[same]


def _refuse_degenerate(points: Floats, cells: Indices, elements: Indices) -> None:
    dim, flat = cells.shape[1] - 1, simplices.are_flat(points, cells)
    if flat.any():
        first = np.argmax(flat)
        raise InputError(
            f"the mesh has {counted(flat.sum(), 'degenerate cell')}: cell {elements[first]} "
            f"(counted from 0) at {spelled(points[cells[first]].mean(axis=0))} "
            f"has no {'area' if dim == 2 else 'volume'}"
        )
