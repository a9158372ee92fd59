"""The linear systems of one space: which matrix, which solver, and the time they take."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from pkac.options import LinearSolver
from pkac.support.arrays import Floats, Mask
from pkac.weight import Weight
from pkac_ngsolve.basis import Basis
from pkac_ngsolve.cholesky import Cholesky
from pkac_ngsolve.edges import Edges
from pkac_ngsolve.library import threaded
from pkac_ngsolve.stiffness import stiffness
from pkac_ngsolve.tree import Tree

if TYPE_CHECKING:
    from pkac_ngsolve.iterative import Iterative

# The most unknowns for which ``auto`` factors the matrix, by dimension.
_DIRECT_UP_TO = {2: 20_000, 3: 6_000}


class System:
    """A ``pkac.discretization.LinearSystem``.

    A scalar weight does not couple the components, so those that are fixed alike share one solver.
    """

    def __init__(self, basis: Basis, fixed: Mask, solver: LinearSolver, threads: int) -> None:
        self.seconds = 0.0
        small = fixed.size <= _DIRECT_UP_TO[basis.mesh.dim]
        self.is_direct = solver == "direct" or (solver == "auto" and small)
        self._basis, self._free, self._threads = basis, ~fixed, threads
        columns = list(fixed.T)
        self._first_alike = [
            next(i for i, other in enumerate(columns) if np.array_equal(other, column))
            for column in columns
        ]
        self._solvers: dict[tuple[int, ...], Cholesky | Iterative] = {}
        self._trees: dict[int, Tree] = {}
        self._groups: list[tuple[list[int], tuple[int, ...]]] = []

    @cached_property
    def _edges(self) -> Edges:
        return Edges(self._basis)

    def assemble(self, weight: Weight) -> None:
        blocks = stiffness(self._basis, self._edges, weight)
        components = list(range(self._free.shape[1]))
        if weight.dyads:
            groups = [(components, tuple(components))]
        else:
            groups = [([own], (first,)) for own, first in enumerate(self._first_alike)]
        self._groups = [(own, key) for own, key in groups if self._free[:, own].any()]
        keys = dict.fromkeys(key for _, key in self._groups)
        self._solvers = {key: self._solvers[key] for key in keys if key in self._solvers}
        with self._solving():
            for key in keys:
                if key not in self._solvers:
                    self._solvers[key] = self._new_solver(self._free[:, key])
                self._solvers[key].update(blocks)

    def solve(self, load: Floats, tolerance: float) -> Floats:
        load = np.where(self._free, load, 0.0)
        u = np.zeros(load.shape, order="F")
        with self._solving():
            for own, key in self._groups:
                u[:, own] = self._solvers[key].solve(load[:, own], tolerance)
        return u

    def equilibrate(self, load: Floats) -> Floats:
        for first in set(self._first_alike) - set(self._trees):
            self._trees[first] = Tree(self._basis, ~self._free[:, first])
        trees = (self._trees[first] for first in self._first_alike)
        return np.stack([tree.flux(each) for tree, each in zip(trees, load.T, strict=True)], 1).T

    def _new_solver(self, free: Mask) -> "Cholesky | Iterative":
        if self.is_direct:
            return Cholesky(self._basis, self._edges, free)
        from pkac_ngsolve.iterative import Iterative

        return Iterative(self._edges, free, is_repeatable=self._threads == 1)

    @contextmanager
    def _solving(self) -> Iterator[None]:
        start = perf_counter()
        with threaded(self._threads if self.is_direct else 1, self._free.size):
            yield
        self.seconds += perf_counter() - start
