"""Classical interpolation, put together from PyAMG's compiled kernels.

Ruge–Stüben coarsening follows the direction in which the weight is large, and it judges each row by
itself. So it copes with the anisotropy p : 1 of a step, and with weights of any range.
"""

import numpy as np
from pyamg import amg_core
from scipy.sparse import csr_array

from pkac.linear.bands import alike, product

COARSEST_NODES = 100
# A node depends on those whose negative coupling is at least this share of its largest.
_STRONG = 0.25
# Shares below this part of a node's largest are dropped from its interpolation.
_NEGLIGIBLE = 0.3


def prolongation(matrix: csr_array) -> csr_array:
    """Two coarsenings in one. The level between would cost nearly as much as this one."""
    first = _interpolation(matrix)
    if first.shape[1] <= COARSEST_NODES:
        return first
    between = product(first.T.tocsr(), matrix, first)
    return _truncated(product(first, _interpolation(between)))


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


def _truncated(shares: csr_array) -> csr_array:
    """Without the small shares. Each row keeps its sum, so that constants are still met."""
    counts, ones = np.diff(shares.indptr), np.ones(shares.shape[1])
    rows, largest = np.repeat(np.arange(len(counts)), counts), np.zeros(len(counts))
    np.maximum.at(largest, rows, shares.data)
    kept = alike(shares, shares.data * (shares.data >= _NEGLIGIBLE * largest[rows]))
    sums = kept @ ones
    kept.data *= (shares @ ones / np.where(sums > 0, sums, 1.0))[rows]
    kept.eliminate_zeros()
    return kept
