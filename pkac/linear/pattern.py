"""The pairs of nodes that share a cell, which are the places of a stiffness matrix."""

from itertools import combinations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from pkac.linear.scatter import Scatter
from pkac.support import blocks
from pkac.support.arrays import Indices, Mask
from pkac.support.errors import InputError

# PyAMG's kernels and SciPy's graph searches count in 32 bits.
_COUNTABLE = 2**31 - 1
# Nodes are out of order if the numbers of neighbours differ by this share of all, on average.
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
    rows, columns: the two nodes of each entry. edges: their number.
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
        own = np.arange(self.size, dtype=np.int32)
        self.rows = np.concatenate([low, high, own], dtype=np.int32)
        self.columns = np.concatenate([high, low, own], dtype=np.int32)
        self.scatter = Scatter(places, len(self))

    def __len__(self) -> int:
        return len(self.rows)

    def close_together(self, chosen: Mask) -> Indices:
        """The chosen nodes, in an order in which a node's neighbours are in the cache with it."""
        distances = self.columns[: self.edges] - self.rows[: self.edges]
        if distances.sum(dtype=float) <= _SCATTERED * self.size * self.edges:
            return np.flatnonzero(chosen)
        marks = np.ones(len(self), dtype=bool)
        graph = csr_array((marks, (self.rows, self.columns)), (self.size, self.size))
        order: Indices = reverse_cuthill_mckee(graph, symmetric_mode=True).astype(np.intp)
        return order[chosen[order]]

    def among(self, nodes: Indices) -> csr_array:
        """The matrix over these nodes, in their order, whose values are the entries' numbers."""
        number = np.full(self.size, -1, dtype=np.int32)
        number[nodes] = np.arange(len(nodes))
        rows, columns = number[self.rows], number[self.columns]
        kept = np.flatnonzero((rows >= 0) & (columns >= 0)).astype(np.int32)
        return csr_array((kept, (rows[kept], columns[kept])), (len(nodes), len(nodes)))


def _distinct(keys: Indices) -> Indices:
    """As ``np.unique``, whose hash table is several times slower than sorting."""
    keys.sort()
    return keys.compress(np.append(True, keys[1:] != keys[:-1]))
