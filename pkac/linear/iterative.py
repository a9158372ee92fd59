"""Conjugate gradients with multigrid, whose coarse levels are kept while they work."""

from math import ceil, log

import numpy as np
from scipy.sparse import bsr_array, csr_array

from pkac.linear.bands import Bands, alike
from pkac.linear.multigrid import Multigrid
from pkac.linear.pattern import Pattern
from pkac.support import blocks as threaded
from pkac.support.arrays import Floats, Indices, Mask

# Old coarse matrices are tried while the diagonal has changed by less than this on average.
_SMALL_CHANGE = 0.1
# What new coarse matrices cost, and a new interpolation with them, in iterations. Each is renewed
# once the old one has cost as many iterations more than a new one would have.
_PROJECTION, _SETUP = 6, 16
_LONGEST_TRY = 200


class Iterative:
    """An approximate inverse of a matrix on the free nodal values (node, component).

    is_repeatable: make new coarse levels for each matrix, so that no step depends on earlier ones.
    linear: (node, vertex), the values of the linear functions, if those are to be the next level.
    """

    def __init__(
        self, edges: Pattern, free: Mask, is_repeatable: bool, linear: csr_array | None = None
    ) -> None:
        self._is_repeatable = is_repeatable
        self._shape = free.shape[1], free.shape[1], len(edges)
        self._nodes = edges.close_together(np.asarray(free.any(axis=1)))
        self._fixed = np.flatnonzero(~free[self._nodes])
        self._first = None if linear is None else _restricted(linear, self._nodes)
        self._pattern = edges.among(self._nodes)
        self._places = _places(edges, self._pattern, free)
        self._matrix = self._trace = alike(self._places, np.zeros(self._places.nnz))
        self._bands = Bands(self._matrix)
        self._own = len(edges) - edges.size + self._nodes
        self._multigrid: Multigrid | None = None
        # The logarithm of the diagonal: now, and when the coarse matrices were made.
        self._diagonal = self._projected = np.empty(0)
        self._is_new = False
        # Iterations for each factor e in the residual when all was new, and those lost since.
        self._pace, self._lost = 1.0, 0.0

    @np.errstate(all="ignore")
    def update(self, blocks: Floats) -> None:
        """Take the matrix of these blocks."""
        places, values = self._places.data, self._matrix.data
        threaded.each(
            lambda own: blocks.take(places[own], out=values[own], mode="clip"), len(places), 2**18
        )
        trace = blocks.trace() if len(blocks) > 1 else blocks[0, 0]
        if len(blocks) > 1:
            self._trace = alike(self._pattern, trace.take(self._pattern.data))
        self._diagonal, self._is_new = np.log(trace.take(self._own)), False
        if self._is_repeatable or self._lost > _SETUP:
            self._multigrid = None
        if self._multigrid is not None:
            self._multigrid.rescale()

    def blocks(self) -> Floats:
        """Those of the last ``update``, but with zeros where a nodal value is fixed."""
        blocks = np.zeros(self._shape)
        blocks.put(self._places.data, self._matrix.data)
        return blocks

    @np.errstate(all="ignore")
    def solve(self, load: Floats, tolerance: float, limit: int) -> tuple[Floats, bool]:
        """The solution for a load that is zero where fixed, and whether it has this residual.

        limit: of the iterations on new levels.
        """
        residual = load[self._nodes].ravel()
        u, target = np.zeros_like(residual), tolerance * _length(residual)
        if self._multigrid is not None and not self._is_new:
            self._try_old_levels(self._multigrid, u, residual, target)
        if (size := _length(residual)) > target:
            count = self._improve(self._new_levels(), u, residual, target, limit)
            if 0 < (left := _length(residual)) < size:
                self._pace = count / log(size / left)
        solution = np.zeros_like(load)
        solution[self._nodes] = u.reshape(len(self._nodes), -1)
        return solution, _length(residual) <= target

    def _try_old_levels(
        self, multigrid: Multigrid, u: Floats, residual: Floats, target: float
    ) -> None:
        def improve(patience: int) -> float:
            expected = self._pace * log(_length(residual) / target)
            allowed = min(ceil(expected) + patience, _LONGEST_TRY)
            return self._improve(multigrid, u, residual, target, allowed) - ceil(expected)

        if self._projected is not self._diagonal and 0 < target < _length(residual):
            if np.abs(self._diagonal - self._projected).mean() < _SMALL_CHANGE:
                improve(_PROJECTION)
            if _length(residual) > target:
                multigrid.project()
                self._projected = self._diagonal
        if 0 < target < _length(residual):
            self._lost = max(self._lost + improve(_SETUP), 0.0)

    def _new_levels(self) -> Multigrid:
        if self._multigrid is None or not self._is_new:
            self._multigrid = None  # The old levels make room first.
            self._multigrid = Multigrid(self._matrix, self._trace, self._first)
            self._projected, self._is_new, self._lost = self._diagonal, True, 0.0
        return self._multigrid

    def _improve(
        self, multigrid: Multigrid, u: Floats, residual: Floats, target: float, limit: int
    ) -> int:
        """Iterate on u and its residual in place, and give the number of iterations."""
        direction, before, count = np.zeros_like(u), 1.0, 0
        while count < limit and _length(residual) > target:
            smoothed = multigrid.cycle(residual)
            smoothed[self._fixed] = 0
            product = _dot(smoothed, residual)
            direction *= product / before
            direction += smoothed
            image = self._bands @ direction
            curvature = _dot(direction, image)
            if not (product > 0 and curvature > 0):
                break
            u += np.multiply(product / curvature, direction, out=smoothed)
            residual -= np.multiply(product / curvature, image, out=image)
            before, count = product, count + 1
        return count


def _restricted(functions: csr_array, free: Indices) -> csr_array | None:
    """Those that vanish at all fixed nodes, at the free ones; None if there are none."""
    fixed = np.delete(np.arange(functions.shape[0]), free)
    kept = functions[free][:, functions[fixed].sum(axis=0) == 0]
    return kept if kept.shape[1] else None


def _places(edges: Pattern, pattern: csr_array, free: Mask) -> csr_array:
    """The matrix of all components, node by node, of each value's place in the flattened blocks.

    A fixed component of a partly free node stays in it, cut off from the rest.
    """
    size, entries = free.shape[1], pattern.data
    if size == 1:
        return pattern
    rows, columns = (ends[entries] for ends in edges.ends())
    is_kept = free[rows, :, None] & free[columns, None, :]
    is_kept[rows == columns] |= np.eye(size, dtype=bool)
    firsts = 1 + len(edges) * np.arange(size**2).reshape(size, size)
    numbers = entries[:, None, None] + firsts.astype(np.min_scalar_type(-len(edges) * size**2 - 1))
    places = bsr_array((numbers * is_kept, pattern.indices, pattern.indptr)).tocsr()
    places.eliminate_zeros()
    places.data -= 1
    return places


def _dot(left: Floats, right: Floats) -> float:
    """Without BLAS, whose threads cost more here than they save, and change the rounding."""
    return float(np.einsum("i,i", left, right))


def _length(vector: Floats) -> float:
    return float(np.sqrt(_dot(vector, vector)))
