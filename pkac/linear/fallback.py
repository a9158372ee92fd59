"""Multigrid, and a factorization in its place where it stalls, as it does on slivers."""

from collections.abc import Callable
from math import log2
from typing import Protocol

from pkac.linear.pattern import Pattern
from pkac.support import machine
from pkac.support.arrays import Floats, Mask

# The iterations of a solve: a stall begins between these numbers, the later the more a
# factorization costs. Where it would cost more still, or not fit, a solve ends at the third.
_FEWEST, _MOST, _WITHOUT_FALLBACK = 150, 2000, 500


class Inverse(Protocol):
    """The inverse of one matrix after another on a pattern, on the free nodal values."""

    def update(self, blocks: Floats) -> None:
        """Take the matrix of these blocks (component, component, entry)."""

    def solve(self, load: Floats, tolerance: float) -> Floats:
        """The solution for a load that is zero where fixed, valid until the next solve."""


class Fallback:
    """An ``Inverse`` that iterates until that has cost two factorizations, and then factors.

    is_repeatable: try each matrix afresh, so that no step depends on earlier ones.
    """

    def __init__(
        self,
        edges: Pattern,
        free: Mask,
        dim: int,
        factorization: Callable[[], Inverse],
        is_repeatable: bool,
    ) -> None:
        from pkac.linear.iterative import Iterative

        iterations, memory = _factorization_cost(dim, *free.shape)
        self._may_factor = 2 * iterations <= _MOST and memory < machine.memory() / 4
        limit = max(round(2 * iterations), _FEWEST) if self._may_factor else _WITHOUT_FALLBACK
        self._iterative = Iterative(edges, free, is_repeatable, limit)
        self._factorization, self._is_repeatable = factorization, is_repeatable
        self._direct: Inverse | None = None
        self._blocks: Floats | None = None
        self._is_factored = False

    def update(self, blocks: Floats) -> None:
        if self._direct is not None and not self._is_repeatable:
            self._direct.update(blocks)
        else:
            self._iterative.update(blocks)
            self._blocks, self._is_factored = blocks if self._may_factor else None, False

    def solve(self, load: Floats, tolerance: float) -> Floats:
        if self._direct is None or not self._is_factored:
            u = self._iterative.solve(load, tolerance)
            if self._blocks is None or not self._iterative.has_stalled:
                return u
            self._direct, self._is_factored = self._direct or self._factorization(), True
            self._direct.update(self._blocks)
        return self._direct.solve(load, tolerance)


def _factorization_cost(dim: int, nodes: int, components: int) -> tuple[float, float]:
    """In iterations, and in bytes. The powers are nested dissection's, the factors measured."""
    if dim == 2:
        return components * nodes**0.5 / 3, 32 * components**2 * nodes * log2(nodes)
    return components * nodes / 90, 200 * components**2 * nodes ** (4 / 3)
