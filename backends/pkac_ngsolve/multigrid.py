"""Conjugate gradients with algebraic multigrid."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pkac.arrays import Floats, Mask

_MAX_ITERATIONS = 500


class Multigrid:
    """An approximate inverse of a matrix on its free rows."""

    def __init__(self, matrix: Any, free: Mask, components: int) -> None:
        self._source, self._free, self._components = matrix, np.flatnonzero(free), components
        self.update()

    def update(self) -> None:
        """Follow the matrix's new values."""
        import pyamg

        values, columns, starts = self._source.CSR()
        whole = csr_array((np.asarray(values), np.asarray(columns), np.asarray(starts, np.int32)))
        self._matrix = whole[self._free][:, self._free]
        kernel = np.eye(self._components)[self._free // (whole.shape[0] // self._components)]
        self._cycle = pyamg.smoothed_aggregation_solver(
            self._matrix,
            B=kernel,
            strength=("symmetric", {"theta": 0.02}),
            smooth=("jacobi", {"weighting": "local"}),
            max_coarse=200,
            coarse_solver="pinv",
        ).aspreconditioner()

    def solve(self, load: Floats, tolerance: float) -> Floats:
        """The solution for a load that is zero on the fixed rows."""
        from scipy.sparse.linalg import cg

        solution = np.zeros_like(load)
        solution[self._free] = cg(
            self._matrix, load[self._free], rtol=tolerance, maxiter=_MAX_ITERATIONS, M=self._cycle
        )[0]
        return solution
