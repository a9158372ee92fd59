"""Classical algebraic multigrid, put together from PyAMG's compiled kernels.

Ruge–Stüben coarsening follows the direction in which the weight is large, and it judges each row by
itself. So it copes with the anisotropy p : 1 of a step, and with weights of any range.
"""

from dataclasses import dataclass

import numpy as np
from pyamg import amg_core
from scipy.linalg.lapack import dpotrf, dpotrs
from scipy.sparse import csr_array, eye_array, kron

from pkac.support.arrays import Floats

# A node depends on those whose negative coupling is at least this share of its largest.
_STRONG = 0.25
_COARSEST_NODES = 40
# Keeps the coarsest matrix definite where rounding has cut a region loose.
_SHIFT = 1e-13


@dataclass(frozen=True, eq=False)
class Coarsening:
    """The way from one level to the next, and the matrix there."""

    prolongation: csr_array
    restriction: csr_array
    matrix: csr_array

    @classmethod
    def of(cls, matrix: csr_array, prolongation: csr_array) -> "Coarsening":
        """The Galerkin product."""
        restriction = prolongation.T.tocsr()
        return cls(prolongation, restriction, restriction @ (matrix @ prolongation))


class Multigrid:
    """The coarse levels of a matrix whose unknowns are the components of one node after another.

    All components share the interpolation of ``trace``, the sum of their own scalar matrices.
    """

    def __init__(self, matrix: csr_array, trace: csr_array) -> None:
        components = matrix.shape[0] // trace.shape[0]
        self._levels: list[Coarsening] = []
        while _is_large(trace) or not self._levels:
            level = Coarsening.of(trace, _interpolation(trace))
            trace = level.matrix
            if components > 1:
                shared = level.prolongation
                # The first coarse level is nearly as costly as the fine one, and gains little.
                if not self._levels and _is_large(trace):
                    level = Coarsening.of(trace, _interpolation(trace))
                    shared, trace = shared @ level.prolongation, level.matrix
                level = Coarsening.of(matrix, kron(shared, eye_array(components), format="csr"))
            self._levels.append(level)
            matrix = level.matrix
        dense = matrix.toarray()
        self._factor = dpotrf(dense + _SHIFT * np.diag(dense.diagonal()))[0]

    def cycle(self, matrix: csr_array, load: Floats, depth: int = 0) -> Floats:
        """One V-cycle. It is symmetric and definite also for a matrix other than the first."""
        if depth == len(self._levels):
            return np.asarray(dpotrs(self._factor, load)[0]) if len(load) else load
        level, u = self._levels[depth], np.zeros_like(load)
        system = matrix.indptr, matrix.indices, matrix.data, u, load
        amg_core.gauss_seidel(*system, 0, len(u), 1)
        coarse_load = level.restriction @ (load - matrix @ u)
        u += level.prolongation @ self.cycle(level.matrix, coarse_load, depth + 1)
        amg_core.gauss_seidel(*system, len(u) - 1, -1, -1)
        return u


def _is_large(matrix: csr_array) -> bool:
    return bool(matrix.shape[0] > _COARSEST_NODES)


def _interpolation(matrix: csr_array) -> csr_array:
    """Direct interpolation from the coarse nodes. PyAMG's own wrappers take twice as long."""
    size, arrays = matrix.shape[0], (matrix.indptr, matrix.indices, matrix.data)
    starts, columns, _ = strong = [np.empty_like(each) for each in arrays]
    amg_core.classical_strength_of_connection_min(size, _STRONG, *arrays, *strong)
    marks = np.ones(starts[-1], dtype=bool)
    reverse = csr_array((marks, columns[: len(marks)], starts), matrix.shape).tocsc()
    influence, is_coarse = np.zeros((2, size), dtype=np.int32)
    amg_core.rs_cf_splitting(
        size, starts, columns, reverse.indptr, reverse.indices, influence, is_coarse
    )
    rows = np.empty_like(starts)
    amg_core.rs_direct_interpolation_pass1(size, starts, columns, is_coarse, rows)
    sources, shares = np.empty(rows[-1], dtype=np.int32), np.empty(rows[-1])
    amg_core.rs_direct_interpolation_pass2(size, *arrays, *strong, is_coarse, rows, sources, shares)
    return csr_array((shares, sources, rows), (size, is_coarse.sum()))
