"""The pairs of nodes that share a cell, which are the places of a stiffness matrix."""

from itertools import combinations

import numpy as np
from scipy.sparse import csr_array

from pkac.support.arrays import Indices
from pkac.support.errors import InputError

# PyAMG's kernels and SciPy's graph searches count in 32 bits.
_COUNTABLE = 2**31 - 1


def require_countable(count: int, what: str) -> None:
    """Refuse a mesh with too many of something."""
    if count > _COUNTABLE:
        raise InputError(
            f"the mesh has {count:,} {what}, and one process can number {_COUNTABLE:,}; "
            "use a coarser mesh"
        )


class Pattern:
    """A numbering of all entries: edges from low to high node, the same reversed, then the nodes.

    pairs: a cell's nodes (i, j), for i < j. of_cell: (pair, cell), the entry that each adds to.
    rows, columns: the two nodes of each entry. edges: their number.
    """

    def __init__(self, of_cell: Indices, size: int) -> None:
        """For so many nodes, of which the cells have these (node of a cell, cell)."""
        self.pairs = list(combinations(range(len(of_cell)), 2))
        nodes, self.size = of_cell.astype(np.int32), size
        first, second = (nodes[list(corners)].ravel() for corners in zip(*self.pairs, strict=True))
        low, high = np.minimum(first, second), np.maximum(first, second)
        upper = csr_array((np.ones(len(low), dtype=bool), (low, high)), (self.size, self.size))
        self.edges = upper.nnz
        require_countable(2 * self.edges + size, "matrix entries for each component")
        upper.data = np.arange(self.edges, dtype=np.int32)
        self.of_cell = (upper[low, high] + self.edges * (first > second)).reshape(
            len(self.pairs), -1
        )
        low, high = upper.tocoo().coords
        own = np.arange(self.size, dtype=np.int32)
        self.rows = np.concatenate([low, high, own], dtype=np.intp)
        self.columns = np.concatenate([high, low, own])

    def __len__(self) -> int:
        return len(self.rows)

    def among(self, nodes: Indices) -> csr_array:
        """The matrix over these nodes, in their order, whose values are the entries' numbers."""
        number = np.full(self.size, -1, dtype=np.int32)
        number[nodes] = np.arange(len(nodes))
        rows, columns = number[self.rows], number[self.columns]
        kept = np.flatnonzero((rows >= 0) & (columns >= 0))
        return csr_array((kept, (rows[kept], columns[kept])), (len(nodes), len(nodes)))
