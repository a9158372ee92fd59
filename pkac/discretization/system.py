"""The linear systems of one space: which matrix, which solver, and the time they take."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from time import perf_counter

import numpy as np
from scipy.sparse import csr_array

from pkac.discretization.elements import Nodes
from pkac.discretization.operator import Operator
from pkac.discretization.stiffness import mass_entries, stiffness
from pkac.discretization.tree import Tree
from pkac.discretization.weight import Weight
from pkac.linear.fallback import Fallback, Inverse
from pkac.linear.pattern import Pattern, require_countable
from pkac.options import LinearSolver
from pkac.support.arrays import Floats, Mask

# The most unknowns for which ``auto`` factors the matrix, by dimension.
_DIRECT_UP_TO = {2: 20_000, 3: 6_000}


def is_direct(solver: LinearSolver, dim: int, unknowns: int) -> bool:
    """Whether the matrix is to be factored."""
    return solver == "direct" or (solver == "auto" and unknowns <= _DIRECT_UP_TO[dim])


# A library's direct solver, for the free nodal values (node, component) and a number of threads.
Factorization = Callable[[Pattern, Mask, int], Inverse]


class System:
    """A ``LinearSystem``.

    A scalar weight does not couple the components, so those that are fixed alike share one solver.
    solved: the first of the operator's nodes, if only they reach the solver.
    """

    def __init__(
        self,
        operator: Operator,
        fixed: Mask,
        factorization: Factorization,
        solver: LinearSolver,
        threads: int,
        solved: Nodes | None = None,
    ) -> None:
        require_countable(operator.nodes.of_cell.size + len(fixed), "nodes of cells")
        self.seconds, self._nodes = 0.0, solved or operator.nodes
        self._fixed, self._free = fixed, ~fixed[: len(self._nodes)]
        self.is_direct = is_direct(solver, operator.nodes.mesh.dim, self._free.size)
        self._operator = operator
        self._factorization, self._threads = factorization, threads
        columns = list(fixed.T)
        self._first_alike = [
            next(i for i, other in enumerate(columns) if np.array_equal(other, column))
            for column in columns
        ]
        self._solvers: dict[tuple[int, ...], Inverse] = {}
        self._trees: dict[int, Tree] = {}
        self._groups: list[tuple[list[int], tuple[int, ...]]] = []

    @cached_property
    def _pattern(self) -> Pattern:
        return Pattern(self._nodes.of_cell, len(self._free))

    def assemble(
        self, weight: Weight, mass: Floats | None = None, diagonal: Floats | None = None
    ) -> None:
        pattern = self._pattern
        blocks, alike = stiffness(self._operator, pattern, weight), np.diag_indices
        if mass is not None:
            blocks[alike(len(blocks))] += mass_entries(self._operator, pattern, mass)
        if diagonal is not None:
            blocks[..., 2 * pattern.edges :][alike(len(blocks))] += diagonal
        self._take(blocks, is_coupled=bool(weight.dyads))

    def _take(self, blocks: Floats, is_coupled: bool) -> None:
        components = list(range(self._free.shape[1]))
        if is_coupled:
            groups = [(components, tuple(components))]
        else:
            groups = [([own], (first,)) for own, first in enumerate(self._first_alike)]
        self._groups = [(own, key) for own, key in groups if self._free[:, own].any()]
        keys = dict.fromkeys(key for _, key in self._groups)
        self._solvers = {key: self._solvers[key] for key in keys if key in self._solvers}
        with self._timed():
            for key in keys:
                if key not in self._solvers:
                    self._solvers[key] = self._new_solver(self._free[:, key])
                self._solvers[key].update(blocks)

    def solve(self, load: Floats, tolerance: float) -> Floats:
        load = np.where(self._free, load, 0.0)
        u = np.zeros(load.shape, order="F")
        with self._timed():
            for own, key in self._groups:
                u[:, own] = self._solvers[key].solve(load[:, own], tolerance)
        return u

    def equilibrate(self, load: Floats) -> Floats:
        operator = self._operator
        for first in set(self._first_alike) - set(self._trees):
            self._trees[first] = Tree(operator, self._fixed[:, first])
        shape = operator.weights.size, load.shape[1], operator.gradients.shape[1]
        flux = np.zeros(shape, order="F")
        for component, first in enumerate(self._first_alike):
            self._trees[first].route(load[:, component], operator.by_cell(flux)[:, component])
        return flux

    def _new_solver(self, free: Mask) -> Inverse:
        factorization = partial(self._factorization, self._pattern, free, self._threads)
        if self.is_direct:
            return factorization()
        nodes, is_repeatable = self._nodes, self._threads == 1
        linear = _linear_functions(nodes) if nodes.element in ("P2", "RT") else None
        return Fallback(self._pattern, free, nodes.mesh.dim, factorization, is_repeatable, linear)

    @contextmanager
    def _timed(self) -> Iterator[None]:
        start = perf_counter()
        yield
        self.seconds += perf_counter() - start


def _linear_functions(nodes: Nodes) -> csr_array:
    """The values (node, vertex) of the hat functions."""
    (count, each), vertices = nodes.vertices.shape, nodes.vertices.astype(np.int32).ravel()
    places = np.repeat(np.arange(count, dtype=np.int32), each), vertices
    return csr_array((np.full(len(vertices), 1 / each), places), (count, len(nodes.mesh.points)))
