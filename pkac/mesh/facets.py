"""The facets of a simplicial mesh: edges of triangles, faces of tetrahedra."""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations

import numpy as np

from pkac.support.arrays import Indices, Mask
from pkac.support.errors import InputError

_MOST = 2**31 - 1


@dataclass(frozen=True, eq=False)
class Facets:
    """All facets of a mesh, in lexicographic order of their vertices.

    vertices: (facet, d), ascending in each row.
    cells: (facet, 2), the cells on its two sides; the second is −1 on the boundary. Where a
        surface branches, they are two of its cells.
    of_cell: (cell, d+1), the facet opposite each corner.
    """

    vertices: Indices
    cells: Indices
    of_cell: Indices

    @classmethod
    def of(cls, cells: Indices) -> "Facets":
        """The facets of cells of shape (cell, d+1)."""
        count, corners = cells.shape
        columns = ascending(
            [
                np.concatenate([cells[:, (corner + shift) % corners] for corner in range(corners)])
                for shift in range(1, corners)
            ]
        )
        keys = row_keys(columns)
        order = np.argsort(keys)
        keys = keys[order]
        is_first = np.concatenate([[True], keys[1:] != keys[:-1]])
        if (total := np.count_nonzero(is_first)) > _MOST:
            raise InputError(f"the mesh has {total:,} facets, and pkac can number {_MOST:,}")
        number = np.empty(len(keys), dtype=np.int32)
        number[order] = np.cumsum(is_first, dtype=np.int32) - 1
        first = order[is_first]
        last = order[np.concatenate([is_first[1:], [True]])]
        one, other = (first % count).astype(np.int32), (last % count).astype(np.int32)
        sides = [np.minimum(one, other), np.where(first == last, -1, np.maximum(one, other))]
        return cls(
            vertices=np.stack([column[first] for column in columns]).T,
            cells=np.stack(sides).T,
            of_cell=number.reshape(corners, count).T,
        )

    def __len__(self) -> int:
        return len(self.vertices)

    @cached_property
    def boundary(self) -> Indices:
        """The numbers of the facets that belong to one cell only."""
        return np.flatnonzero(self.cells[:, 1] < 0)

    def sharing(self) -> Indices:
        """(facet,), the number of cells that have each: more than two where a surface branches."""
        return np.bincount(self.of_cell.ravel(order="K"))

    def apexes(self, cells: Indices, among: Indices, side: int = 0) -> Indices:
        """For some facets, the vertex that faces each in the cell on its first or second side."""
        beside = cells[self.cells[among, side]]
        apexes: Indices = beside.sum(axis=1) - self.vertices[among].sum(axis=1)
        return apexes

    def find(self, vertices: Indices) -> Indices:
        """The number of the facet with each row's vertices, in any order; −1 if there is none."""
        wanted = np.sort(vertices, axis=1)
        near = np.flatnonzero(np.isin(self.vertices[:, 0], wanted[:, 0]))
        if len(near) == 0:
            return np.full(len(wanted), -1)
        keys = row_keys(list(np.concatenate([self.vertices[near], wanted]).T))
        known, asked = keys[: len(near)], keys[len(near) :]
        place = np.minimum(np.searchsorted(known, asked), len(near) - 1)
        return np.where(known[place] == asked, near[place], -1)


def ascending(columns: list[Indices]) -> list[Indices]:
    """Two to four columns with each row sorted; far faster than ``np.sort`` on short rows."""
    for i in {2: (0,), 3: (0, 1, 0), 4: (0, 1, 2, 0, 1, 0)}[len(columns)]:
        left, right = columns[i], columns[i + 1]
        columns[i], columns[i + 1] = np.minimum(left, right), np.maximum(left, right)
    return columns


def have_repeats(rows: Indices) -> Mask:
    """Whether a number stands twice in each short row."""
    repeats: Mask = reduce(np.logical_or, (a == b for a, b in combinations(rows.T, 2)))
    return repeats


def row_keys(columns: list[Indices]) -> Indices:
    """One integer per row that sorts as the rows do."""
    base = int(max(column.max(initial=0) for column in columns)) + 1
    keys = columns[0].astype(np.int64)
    for column in columns[1:]:
        if int(keys.max(initial=0)) >= 2**62 // base:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * base + column
    return keys
