"""Conjugate gradients with multigrid, whose coarse levels are kept while they work."""

from math import ceil, log

import numpy as np
from scipy.sparse import bsr_array, csr_array

from pkac.linear.multigrid import Multigrid
from pkac.linear.pattern import Pattern
from pkac.support.arrays import Floats, Mask

_MAX_ITERATIONS = 500
# Old coarse levels are tried while the diagonal has changed by less than this on average,
_SMALL_CHANGE = 0.1
# and given up when they need this many iterations more than new ones, which cost about as much.
_SETUP_ITERATIONS = 7


class Iterative:
    """An approximate inverse of a matrix on the free nodal values (node, component).

    is_repeatable: make new coarse levels for each matrix, so that no step depends on earlier ones.
    """

    def __init__(self, edges: Pattern, free: Mask, is_repeatable: bool) -> None:
        self._small_change = 0.0 if is_repeatable else _SMALL_CHANGE
        self._nodes = np.flatnonzero(free.any(axis=1))
        self._pattern = edges.among(self._nodes)
        self._places = _places(edges, self._pattern, free)
        self._matrix = self._trace = _alike(self._places, np.zeros(self._places.nnz))
        self._multigrid: Multigrid | None = None
        self._diagonal = np.empty(0)
        self._is_new = True
        # Iterations for each factor e in the residual, when the coarse levels were new.
        self._pace = 1.0

    @np.errstate(all="ignore")
    def update(self, blocks: Floats) -> None:
        """Take the matrix of these blocks."""
        blocks.take(self._places.data, out=self._matrix.data, mode="clip")
        if len(blocks) > 1:
            self._trace = _alike(self._pattern, blocks.trace().take(self._pattern.data))
        self._is_new = False
        if self._multigrid is not None:
            change = np.abs(np.log(self._trace.diagonal() / self._diagonal)).mean()
            self._multigrid = self._multigrid if change < self._small_change else None

    @np.errstate(all="ignore")
    def solve(self, load: Floats, tolerance: float) -> Floats:
        """The solution, to this relative residual, for a load that is zero where fixed."""
        residual = load[self._nodes].ravel()
        u, target = np.zeros_like(residual), tolerance * _length(residual)
        if self._multigrid is not None and not self._is_new:
            allowed = ceil(-self._pace * log(tolerance)) + _SETUP_ITERATIONS
            self._improve(self._multigrid, u, residual, target, min(allowed, _MAX_ITERATIONS))
        if (size := _length(residual)) > target:
            count = self._improve(self._new_levels(), u, residual, target, _MAX_ITERATIONS)
            if 0 < (left := _length(residual)) < size:
                self._pace = count / log(size / left)
        solution = np.zeros_like(load)
        solution[self._nodes] = u.reshape(len(self._nodes), -1)
        return solution

    def _new_levels(self) -> Multigrid:
        if self._multigrid is None or not self._is_new:
            self._multigrid = None  # The old levels make room first.
            self._multigrid = Multigrid(self._matrix, self._trace)
            self._diagonal, self._is_new = self._trace.diagonal(), True
        return self._multigrid

    def _improve(
        self, multigrid: Multigrid, u: Floats, residual: Floats, target: float, limit: int
    ) -> int:
        """Iterate on u and its residual in place, and give the number of iterations."""
        direction, before, count = np.zeros_like(u), 1.0, 0
        while count < limit and _length(residual) > target:
            smoothed = multigrid.cycle(self._matrix, residual)
            product = _dot(smoothed, residual)
            direction = smoothed + product / before * direction
            image = self._matrix @ direction
            curvature = _dot(direction, image)
            if not (product > 0 and curvature > 0):
                break
            u += product / curvature * direction
            residual -= product / curvature * image
            before, count = product, count + 1
        return count


def _places(edges: Pattern, pattern: csr_array, free: Mask) -> csr_array:
    """The matrix of all components, node by node, of each value's place in the flattened blocks.

    A fixed component of a partly free node stays in it, cut off from the rest.
    """
    size, entries = free.shape[1], pattern.data
    if size == 1:
        return pattern
    rows, columns = edges.rows[entries], edges.columns[entries]
    is_kept = free[rows, :, None] & free[columns, None, :]
    is_kept[rows == columns] |= np.eye(size, dtype=bool)
    numbers = 1 + entries[:, None, None] + len(edges.rows) * np.arange(size**2).reshape(size, size)
    places = bsr_array((numbers * is_kept, pattern.indices, pattern.indptr)).tocsr()
    places.eliminate_zeros()
    places.data -= 1
    return places


def _alike(pattern: csr_array, values: Floats) -> csr_array:
    return csr_array((values, pattern.indices, pattern.indptr), pattern.shape)


def _dot(left: Floats, right: Floats) -> float:
    """Without BLAS, whose threads cost more here than they save, and change the rounding."""
    return float(np.einsum("i,i", left, right))


def _length(vector: Floats) -> float:
    return float(np.sqrt(_dot(vector, vector)))
