"""A space on one rank's share of a mesh. Its loads, sums and solves communicate."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import combinations_with_replacement

import numpy as np

from pkac.discretization import Element, Nodes, Refinement
from pkac.discretization.space import Tabulated
from pkac.discretization.table import Table
from pkac.mesh.mesh import Mesh
from pkac.mesh.share import Handover, Share
from pkac.options import LinearSolver
from pkac.support.arrays import Floats, Indices, Mask
from pkac.support.plugins import load_mesher
from pkac_petsc.halo import Layout
from pkac_petsc.library import MPI
from pkac_petsc.ranks import WORLD
from pkac_petsc.system import System


@cache
def tabulated(element: Element, dim: int) -> Table:
    """The table of an element, from the monomials that span it."""
    factors = combinations_with_replacement(range(dim + 1), 2 if element == "P2" else 1)
    powers = np.array([np.bincount(each, minlength=dim + 1)[1:] for each in factors])
    lowered = np.maximum(powers[:, None] - np.eye(dim), 0)
    return Table.of(
        element, dim, lambda x: ((x**powers).prod(axis=1), powers * (x**lowered).prod(axis=2))
    )


@dataclass(frozen=True, eq=False)
class Space(Tabulated):
    """A ``Discretization``. On a mesh that is no share, it involves this rank alone."""

    linear_solver: LinearSolver

    @cached_property
    def numbers(self) -> Indices:
        """The numbers of the nodes in the space on the whole mesh."""
        share = self.mesh.part
        if not isinstance(share, Share):
            return np.arange(len(self.nodes))
        if self.element != "P2":
            return share.own.vertex if self.element == "P1" else share.own.facet
        whole = share.alone(lambda: Nodes.of(share.whole, self.element).of_cell)
        numbers = np.empty(len(self.nodes), dtype=int)
        numbers[self.nodes.of_cell] = share.dealt(lambda own: whole[:, own.cell])
        return numbers

    @cached_property
    def _layout(self) -> Layout:
        if isinstance(self.mesh.part, Share):
            return Layout(WORLD.comm, self.numbers, self.mesh.part.counts)
        return Layout(MPI.COMM_SELF, self.numbers, True)

    def flux_load(self, flux: Floats) -> Floats:
        return self._layout.sum(super().flux_load(flux))

    def mass_load(self, mass: Floats, u: Floats) -> Floats:
        return self._layout.sum(super().mass_load(mass, u))

    def load(self, source: Floats, facets: Indices, neumann: Floats) -> Floats:
        if isinstance(self.mesh.part, Share):
            is_own = self.mesh.part.leads[facets]
            facets, neumann = facets[is_own], neumann[is_own]
        return self._layout.sum(super().load(source, facets, neumann))

    def system(self, fixed: Mask) -> System:
        return System(self._operator, self._layout, fixed, self.linear_solver)

    def refine(self, marked: Mask) -> "tuple[Space, Refinement]":
        def bisect(mesh: Mesh, marked: Mask) -> Refinement:
            refinement: Refinement = load_mesher().bisect(mesh, marked)
            return refinement

        if isinstance(self.mesh.part, Share):
            refinement: Refinement = Handover.by(bisect, self.mesh.part, marked)
        else:
            refinement = bisect(self.mesh, marked)
        return replace(self, mesh=refinement.mesh), refinement

    def sum(self, values: Floats) -> float:
        owned = self._layout.owned[:, None] if values.ndim == 2 else True
        return float(self.mesh.part.total(np.array([np.where(owned, values, 0).sum()]))[0])

    def max(self, values: Floats) -> float:
        own = values.max() if self._layout.counts else -np.inf
        # What MPI's maximum makes of NaN is not defined.
        both = np.array([1.0, -np.inf] if np.isnan(own) else [0.0, own])
        self._layout.comm.Allreduce(MPI.IN_PLACE, both, MPI.MAX)
        return float("nan" if both[0] else both[1])
