"""The pairs of nodes that share a cell, which are the places of a stiffness matrix."""

from itertools import combinations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from pkac.linear.bands import alike
from pkac.linear.scatter import Scatter
from pkac.support import blocks
from pkac.support.arrays import Floats, Indices, Mask
from pkac.support.errors import InputError

# PyAMG's kernels and SciPy's graph searches count in 32 bits.
_COUNTABLE = 2**31 - 1
# Nodes are out of order if the numbers of some neighbours differ by this share of all.
_SCATTERED = 1 / 16


def require_countable(count: int, what: str) -> None:
    """Refuse a mesh with too many of something."""
    if count > _COUNTABLE:
        raise InputError(
            f"the mesh has {count:,} {what}, and one process can number {_COUNTABLE:,}; "
            "use a coarser mesh"
        )


class Pattern:
    """A numbering of all entries: edges from low to high node, the same reversed, then the nodes.

    pairs: a cell's nodes (i, j), for i < j. scatter: sums up values (pair, cell) at their entries.
    edges: the number of edges.
    """

    def __init__(self, of_cell: Indices, size: int) -> None:
        """For so many nodes, of which the cells have these (node of a cell, cell)."""
        self.pairs = list(combinations(range(len(of_cell)), 2))
        self.size, count = size, of_cell.shape[1]
        places = np.empty((len(self.pairs), count), dtype=np.int32)

        def ends(cells: slice) -> tuple[Indices, Indices, Mask]:
            nodes = of_cell[:, cells].astype(np.int32)
            first, second = (nodes[list(each)].ravel() for each in zip(*self.pairs, strict=True))
            return np.minimum(first, second), np.maximum(first, second), first > second

        def edges_of(cells: slice) -> Indices:
            low, high, _ = ends(cells)
            return _distinct(low.astype(np.int64) << 32 | high)

        keys = _distinct(np.concatenate(blocks.mapped(edges_of, count)))
        self.edges, low, high = len(keys), keys >> 32, keys.astype(np.int32)
        require_countable(2 * self.edges + size, "matrix entries for each component")
        starts = np.append(0, np.bincount(low, minlength=size).cumsum()).astype(np.int32)
        upper = csr_array((np.arange(self.edges, dtype=np.int32), high, starts), (size, size))

        def number(cells: slice) -> None:
            low, high, is_reversed = ends(cells)
            entries = upper[low, high] + self.edges * is_reversed
            places[:, cells] = entries.reshape(len(self.pairs), -1)

        blocks.each(number, count)
        # Only the pattern is kept. The indices stand in for values, which saves an array.
        self._upper = alike(upper, upper.indices)
        self.scatter = Scatter(places, len(self))

    def __len__(self) -> int:
        return 2 * self.edges + self.size

    def ends(self) -> tuple[Indices, Indices]:
        """The row and the column of each entry."""
        own, high = np.arange(self.size, dtype=np.int32), self._upper.indices
        low = np.repeat(own, np.diff(self._upper.indptr))
        return np.concatenate([low, high, own]), np.concatenate([high, low, own])

    def off_diagonal_sums(self, values: Floats) -> Floats:
        """Of each row of the matrix with these entries."""
        ones, (upper, lower) = np.ones(self.size), values[: 2 * self.edges].reshape(2, -1)
        return np.asarray(alike(self._upper, upper) @ ones + ones @ alike(self._upper, lower))

    def close_together(self, chosen: Mask) -> Indices:
        """The chosen nodes, in an order in which a node's neighbours are in the cache with it."""
        rows, columns = self.ends()
        if (columns - rows).max() <= _SCATTERED * self.size:
            return np.flatnonzero(chosen)
        marks = np.ones(len(self), dtype=bool)
        graph = csr_array((marks, (rows, columns)), (self.size, self.size))
        order: Indices = reverse_cuthill_mckee(graph, symmetric_mode=True).astype(np.intp)
        return order[chosen[order]]

    def among(self, nodes: Indices) -> csr_array:
        """The matrix over these nodes, in their order, whose values are the entries' numbers."""
        number = np.full(self.size, -1, dtype=np.int32)
        number[nodes] = np.arange(len(nodes))
        rows, columns = map(number.take, self.ends())
        kept = np.flatnonzero((rows >= 0) & (columns >= 0)).astype(np.int32)
        return csr_array((kept, (rows[kept], columns[kept])), (len(nodes), len(nodes)))


def _distinct(keys: Indices) -> Indices:
    """As ``np.unique``, whose hash table is several times slower than sorting."""
    keys.sort()
    return keys.compress(np.append(True, keys[1:] != keys[:-1]))
