"""Inverses of symmetric positive definite matrices. One that breaks down returns NaN."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import aslinearoperator, cg, splu

from pkac.support.arrays import Floats, Indices

# From a load and a relative residual to the solution.
Inverse = Callable[[Floats, float], Floats]


@np.errstate(all="ignore")
def inverse(matrix: Any, component: Indices, is_direct: bool) -> Inverse:
    """The inverse of a matrix whose rows belong to the given components of u.

    The matrix is scaled to a unit diagonal first, since weights span a hundred orders.
    """
    scale = matrix.diagonal() ** -0.5
    scaled = csr_array(diags_array(scale) @ matrix @ diags_array(scale))
    if not (np.isfinite(scale).all() and np.isfinite(scaled.data).all()):
        return _broken
    if is_direct:
        solve = _factorized(scaled)
        return lambda load, tolerance: scale * solve(scale * load, tolerance)
    constants = (component[:, None] == np.unique(component)) / scale[:, None]
    cycle = _multigrid(scaled, constants / constants.max())
    # The tolerance is meant for the residual of the unscaled matrix.
    preconditioner = _between(scale, cycle)
    return lambda load, tolerance: cg(matrix, load, rtol=tolerance, maxiter=500, M=preconditioner)[
        0
    ]


def _factorized(matrix: Any) -> Inverse:
    """SuperLU with its pivots on the diagonal, which makes it Cholesky's method."""
    try:
        factors = splu(
            matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:  # A pivot is zero.
        return _broken
    return lambda load, _: factors.solve(load)


def _multigrid(matrix: Any, kernel: Floats) -> Any:
    """One cycle of smoothed aggregation."""
    import pyamg

    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    # Unlike the default, this smoother of the prolongation draws no random numbers.
    hierarchy = pyamg.smoothed_aggregation_solver(
        matrix, kernel, strength=("symmetric", {"theta": 0.03}), smooth="energy", max_coarse=50
    )
    return hierarchy.aspreconditioner()


def _between(scale: Floats, operator: Any) -> Any:
    diagonal = aslinearoperator(diags_array(scale))
    return diagonal @ operator @ diagonal


def _broken(load: Floats, tolerance: float) -> Floats:
    return np.full_like(load, np.nan)
