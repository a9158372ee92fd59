"""NGSolve's sparse Cholesky factorization, whose ordering is found once."""

from typing import Any

import ngsolve
import numpy as np
from pyngcore import Array_D_S, Array_I_S
from scipy.sparse import block_array, csr_array

from pkac.linear.bands import alike
from pkac.linear.pattern import Pattern
from pkac.support.arrays import Floats, Mask
from pkac_ngsolve.library import threaded


class Cholesky:
    """The inverse of a matrix on the free nodal values (node, component)."""

    def __init__(self, edges: Pattern, free: Mask, threads: int) -> None:
        nodes, size = free.shape
        self._threads = threads, free.size
        # One component comes after the other.
        entries = edges.among(np.arange(nodes))
        numbers = len(edges) * np.arange(size**2).reshape(size, size)
        parts = [[alike(entries, first + entries.data) for first in row] for row in numbers]
        places = block_array(parts, format="csr")
        places.sort_indices()
        with threaded(*self._threads):
            self._matrix, self._places = _empty_matrix(places), places.data
        self._free = ngsolve.BitArray(free.T.ravel().tolist())
        self._load, self._solution = self._matrix.CreateColVector(), self._matrix.CreateColVector()
        self._inverse: Any = None

    def update(self, blocks: Floats) -> None:
        """Factor the matrix of these blocks."""
        self._matrix.AsVector().FV().NumPy()[:] = blocks.take(self._places)
        with threaded(*self._threads):
            if self._inverse is None:
                self._inverse = self._matrix.Inverse(self._free, inverse="sparsecholesky")
            else:
                self._inverse.Update()

    def solve(self, load: Floats, tolerance: float) -> Floats:
        """The solution for a load that is zero where fixed, valid until the next solve."""
        self._load.FV().NumPy()[:] = load.T.ravel()
        with threaded(*self._threads):
            self._inverse.Mult(self._load, self._solution)
        return np.asarray(self._solution.FV().NumPy()).reshape(load.shape, order="F")


def _empty_matrix(places: csr_array) -> Any:
    """A matrix with this pattern. That of a bilinear form would take ten times as long."""
    entries, arrays = places.tocoo(), []
    for kind, values in (Array_I_S, entries.row), (Array_I_S, entries.col), (Array_D_S, 0.0):
        arrays.append(kind(entries.nnz))
        arrays[-1].NumPy()[:] = values
    return ngsolve.la.SparseMatrixd.CreateFromCOO(*arrays, *places.shape)
