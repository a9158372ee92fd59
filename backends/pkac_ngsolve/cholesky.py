"""NGSolve's sparse Cholesky factorization, whose ordering is found once."""

from typing import Any

import ngsolve
import numpy as np

from pkac.arrays import Floats, Mask


class Cholesky:
    """The inverse of a matrix on its free rows."""

    def __init__(self, matrix: Any, free: Mask) -> None:
        self._inverse = matrix.Inverse(ngsolve.BitArray(free.tolist()), inverse="sparsecholesky")
        self._load, self._solution = matrix.CreateColVector(), matrix.CreateColVector()

    def update(self) -> None:
        """Follow the matrix's new values."""
        self._inverse.Update()

    def solve(self, load: Floats, tolerance: float) -> Floats:
        """The solution for a load that is zero on the fixed rows, valid until the next solve."""
        self._load.FV().NumPy()[:] = load
        self._inverse.Mult(self._load, self._solution)
        return np.asarray(self._solution.FV().NumPy())
