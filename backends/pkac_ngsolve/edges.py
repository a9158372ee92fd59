"""The pairs of nodes that share a cell, which are the places of a stiffness matrix."""

from itertools import combinations

import numpy as np
from scipy.sparse import csr_array

from pkac.support.arrays import Indices
from pkac_ngsolve.basis import Basis


class Edges:
    """A numbering of all entries: edges from low to high node, the same reversed, then the nodes.

    pairs: the corners (i, j) with i < j. of_cell: (pair, cell), the entry that each pair adds to.
    rows, columns: the two nodes of each entry. count: the number of edges.
    """

    def __init__(self, basis: Basis) -> None:
        self.pairs = list(combinations(range(len(basis.nodes)), 2))
        nodes, self.size = basis.nodes.astype(np.int32), basis.size
        first, second = (nodes[list(corners)].ravel() for corners in zip(*self.pairs, strict=True))
        low, high = np.minimum(first, second), np.maximum(first, second)
        upper = csr_array((np.ones(len(low), dtype=bool), (low, high)), (self.size, self.size))
        self.count = upper.nnz
        upper.data = np.arange(self.count, dtype=np.int32)
        self.of_cell = (upper[low, high] + self.count * (first > second)).reshape(
            len(self.pairs), -1
        )
        low, high = upper.tocoo().coords
        own = np.arange(self.size, dtype=np.int32)
        self.rows = np.concatenate([low, high, own], dtype=np.intp)
        self.columns = np.concatenate([high, low, own])

    def among(self, nodes: Indices) -> csr_array:
        """The matrix over these nodes, in their order, whose values are the entries' numbers."""
        number = np.full(self.size, -1, dtype=np.int32)
        number[nodes] = np.arange(len(nodes))
        rows, columns = number[self.rows], number[self.columns]
        kept = np.flatnonzero((rows >= 0) & (columns >= 0))
        return csr_array((kept, (rows[kept], columns[kept])), (len(nodes), len(nodes)))
