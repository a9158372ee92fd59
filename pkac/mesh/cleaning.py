"""From a draft's elements to triangles or tetrahedra that a solver can trust."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from pkac.mesh import simplices
from pkac.mesh.draft import Block, Draft, Shape, unsupported
from pkac.mesh.facets import Facets, ascending, row_keys
from pkac.mesh.merging import first_coincident
from pkac.mesh.plane import Plane
from pkac.mesh.splitting import element_numbers, split
from pkac.mesh.wording import counted, spelled
from pkac.support.arrays import Floats, Indices, Mask
from pkac.support.errors import InputError

# Beyond these extents, the squares of volumes leave the range of doubles.
_SMALLEST, _LARGEST = 1e-40, 1e40


@dataclass(frozen=True, eq=False)
class CleanCells:
    """Points and cells, and where they came from. Elements are those of full dimension, in order.

    vertex_of_point: (point,), the vertex that each of the draft's points became, or −1.
    pieces, starts: the cells that element e became are ``pieces[starts[e]:starts[e + 1]]``.
    source_vertices, source_cells: the point or element behind each; None if nothing changed.
        An added vertex has −1.
    """

    points: Floats
    cells: Indices
    vertex_of_point: Indices
    pieces: Indices
    starts: Indices
    source_vertices: Indices | None
    source_cells: Indices | None
    plane: Plane | None
    remarks: list[str]

    def cells_of(self, elements: Indices) -> Indices:
        """The cells that some elements became."""
        first = self.starts[elements]
        counts = self.starts[elements + 1] - first
        shifts = np.repeat(first - np.cumsum(counts) + counts, counts)
        cells: Indices = self.pieces[shifts + np.arange(len(shifts))]
        return cells


def clean_cells(draft: Draft) -> CleanCells:
    """Take corners, split into simplices, drop what is unused or repeated; refuse what is wrong."""
    blocks = cell_blocks(draft)
    remarks = list(draft.remarks)
    if any(block.nodes.shape[1] > block.shape.corners for block in blocks):
        remarks.append("the cells are of second or higher order; only their corners are used")
    used, vertex_of_point = _vertices(draft, blocks, remarks)
    points = _checked_points(draft.points[used].astype(float), np.flatnonzero(used))
    points, plane = _in_own_space(points, blocks[0].shape.dim, remarks)
    points, candidates, owners = split(points, blocks, vertex_of_point, remarks)
    kept, pieces = _distinct(candidates)
    if points.shape[1] == candidates.shape[1] and _are_fins(candidates, kept):
        fins = counted(len(candidates) - len(kept), "repeated triangle")
        remarks.append(f"kept {fins}, as the second side of a fin without thickness")
        kept = pieces = np.arange(len(candidates))
    cells, elements, counts = candidates[kept], owners[kept], np.bincount(owners)
    if repeated := len(counts) - np.count_nonzero(np.bincount(elements)):
        remarks.append(f"left out {counted(repeated, 'repeated cell')}")
    _refuse_degenerate(points, cells, elements, blocks)
    added = len(points) - int(used.sum())
    sources = np.pad(np.flatnonzero(used), (0, added), constant_values=-1)
    return CleanCells(
        points,
        cells,
        vertex_of_point,
        pieces,
        starts=np.concatenate([[0], np.cumsum(counts)]),
        source_vertices=sources if added or not used.all() else None,
        source_cells=elements if repeated or len(cells) > len(counts) else None,
        plane=plane,
        remarks=remarks,
    )


def on_vertices(values: Floats, source_vertices: Indices, cells: Indices) -> Floats:
    """Values at the input's points, (point, ...), at the vertices of its clean mesh.

    A vertex that was added, which is the first corner of its cells, gets the mean of those around.
    """
    found = np.array(values[source_vertices], dtype=float)
    stars = cells[source_vertices[cells[:, 0]] < 0]
    links = np.column_stack([np.repeat(stars[:, 0], stars.shape[1] - 1), stars[:, 1:].ravel()])
    centres, corners = np.unique(links, axis=0).T
    found[centres] = 0
    np.add.at(found, centres, (found[corners].T / np.bincount(centres)[centres]).T)
    return found


def cell_blocks(draft: Draft) -> list[Block]:
    """The blocks of the highest dimension."""
    blocks = [block for block in draft.blocks if len(block.nodes)]
    if not blocks:
        raise InputError("the mesh has no cells")
    for numbers in (*(block.nodes for block in blocks), *draft.node_sets.values()):
        if np.any((numbers < 0) | (numbers >= len(draft.points))):
            raise InputError(f"an element uses a vertex that is not among the {len(draft.points)}")
    dim = max(block.shape.dim for block in blocks)
    blocks = [block for block in blocks if block.shape.dim == dim]
    if dim < 2:
        count = sum(len(block.nodes) for block in blocks)
        raise unsupported(f"only {blocks[0].shape.plural} ({count:,})")
    return blocks


def _vertices(draft: Draft, blocks: list[Block], remarks: list[str]) -> tuple[Mask, Indices]:
    """Which points become vertices, and the vertex that stands for each point, or −1."""
    same: Indices = np.arange(len(draft.points))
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


def _in_own_space(points: Floats, dim: int, remarks: list[str]) -> tuple[Floats, Plane | None]:
    """The points of a planar mesh in x and y, with its plane; any others as they are."""
    if points.shape[1] == dim:
        return points, None
    if points.shape[1] != 3:
        raise InputError(f"the cells are {dim}D, but the points have {points.shape[1]} coordinates")
    plane = Plane.through(points)
    if plane is None:
        return points, None
    remarks += filter(None, [plane.turn])
    return plane.flattened(points), None if plane == Plane() else plane


def _distinct(cells: Indices) -> tuple[Indices, Indices]:
    """The first of each set of equal cells, in order, and the number of each cell among those."""
    keys = row_keys(ascending(list(cells.T)))
    if np.all(np.diff(np.sort(keys))):
        return np.arange(len(cells)), np.arange(len(cells))
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    kept = np.sort(first)
    return kept, np.searchsorted(kept, first)[same]


def _are_fins(triangles: Indices, distinct: Indices) -> bool:
    """Whether the repeats are the backs of fins: with them, each branch has a fourth sheet."""
    if len(distinct) == len(triangles):
        return False
    feet = Facets.of(triangles[distinct]).sharing() == 3
    return bool(feet.any() and np.all(Facets.of(triangles).sharing()[feet] == 4))


def _refuse_degenerate(
    points: Floats, cells: Indices, elements: Indices, blocks: list[Block]
) -> None:
    """Refuse a cell without measure. One that was split may only have its corners out of order."""
    dim, flat = cells.shape[1] - 1, simplices.are_flat(points, cells)
    if flat.any():
        first, counts = np.argmax(flat), Counter[Shape]()
        for block, numbers in zip(blocks, element_numbers(blocks), strict=True):
            counts[block.shape] += len(numbers)
            if elements[first] in numbers:
                shape = block.shape
        hint = f"; check the order of the corners of the {shape.plural} ({counts[shape]:,})"
        raise InputError(
            f"the mesh has {counted(len(np.unique(elements[flat])), 'degenerate cell')}: cell "
            f"{elements[first]} (counted from 0) at {spelled(points[cells[first]].mean(axis=0))} "
            f"has no {'area' if dim == 2 else 'volume'}{hint * (shape.corners > dim + 1)}"
        )
