"""Multigrid, and a factorization in its place where it stalls, as it does on slivers."""

from collections.abc import Callable
from math import ceil, log, log2
from typing import Protocol

from scipy.sparse import csr_array

from pkac.linear.pattern import Pattern
from pkac.support import machine
from pkac.support.arrays import ROUNDING, Floats, Mask

# Sound multigrid needs fewer iterations than this for each factor e in the residual.
_SLOWEST_PACE = 10
# In iterations: the dearest factorization to fall back on, and the end of a solve without one.
_DEAREST, _WITHOUT_FALLBACK = 1000, 500


class Inverse(Protocol):
    """The inverse of one matrix after another on a pattern, on the free nodal values."""

    def update(self, blocks: Floats) -> None:
        """Take the matrix of these blocks (component, component, entry)."""

    def solve(self, load: Floats, tolerance: float) -> Floats:
        """The solution for a load that is zero where fixed, valid until the next solve."""


class Fallback:
    """An ``Inverse`` that factors once slow iterations have lost the time of two factorizations.

    is_repeatable: try each matrix afresh, so that no step depends on earlier ones.
    linear: as for ``Iterative``.
    """

    def __init__(
        self,
        edges: Pattern,
        free: Mask,
        dim: int,
        factorization: Callable[[], Inverse],
        is_repeatable: bool,
        linear: csr_array | None = None,
    ) -> None:
        from pkac.linear.iterative import Iterative

        self._cost, memory = _factorization_cost(dim, *free.shape)
        self._may_factor = self._cost <= _DEAREST and memory < machine.memory() / 4
        self._iterative = Iterative(edges, free, is_repeatable, linear)
        self._factorization, self._is_repeatable = factorization, is_repeatable
        self._direct: Inverse | None = None
        self._is_factored = False

    def update(self, blocks: Floats) -> None:
        if self._direct is not None and not self._is_repeatable:
            self._direct.update(blocks)
        else:
            self._iterative.update(blocks)
            self._is_factored = False

    def solve(self, load: Floats, tolerance: float) -> Floats:
        if self._direct is None or not self._is_factored:
            if not self._may_factor:
                return self._iterative.solve(load, tolerance, _WITHOUT_FALLBACK)[0]
            limit = ceil(2 * self._cost - _SLOWEST_PACE * log(max(tolerance, ROUNDING)))
            u, has_converged = self._iterative.solve(load, tolerance, limit)
            if has_converged:
                return u
            self._direct, self._is_factored = self._direct or self._factorization(), True
            self._direct.update(self._iterative.blocks())
        return self._direct.solve(load, tolerance)


def _factorization_cost(dim: int, nodes: int, components: int) -> tuple[float, float]:
    """In iterations, and in bytes. The powers are nested dissection's, the factors measured."""
    if dim == 2:
        return components * nodes**0.5 / 3, 32 * components**2 * nodes * log2(nodes)
    return components * nodes / 90, 200 * components**2 * nodes ** (4 / 3)
