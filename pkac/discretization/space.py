"""A discretization made of a library's element, its factorization and its refinement."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pkac.discretization.elements import Element, Nodes
from pkac.discretization.operator import Operator
from pkac.discretization.system import Factorization, System
from pkac.discretization.table import Table
from pkac.mesh.mesh import Mesh
from pkac.mesh.refinement import Refinement
from pkac.mesh.simplices import facet_measures
from pkac.options import LinearSolver
from pkac.support.arrays import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class Tabulated:
    """Operators and loads. On straight cells every integral is the table's, times a volume."""

    mesh: Mesh
    element: Element
    table: Table

    @cached_property
    def nodes(self) -> Nodes:
        return Nodes.of(self.mesh, self.element)

    @cached_property
    def _operator(self) -> Operator:
        return Operator.of(self.nodes, self.table)

    @property
    def weights(self) -> Floats:
        return self._operator.weights.ravel()

    def gradient(self, u: Floats) -> Floats:
        return self._operator.gradient(u)

    def flux_load(self, flux: Floats) -> Floats:
        return self._operator.flux_load(flux)

    def mass_load(self, mass: Floats, u: Floats) -> Floats:
        amounts = mass * self.mesh.volumes

        def local(cells: slice) -> Floats:
            values = u.T[:, self.nodes.of_cell[:, cells]] * amounts[cells]
            return np.asarray(np.einsum("kl,mlc->mkc", self.table.mass, values))

        return self._operator.assembled(local, u.shape[1])

    def load(self, source: Floats, facets: Indices, neumann: Floats) -> Floats:
        mesh = self.mesh

        def local(cells: slice) -> Floats:
            values = source[cells].T * mesh.volumes[cells]
            return np.asarray(np.einsum("kl,mlc->mkc", self.table.moments, values))

        load = self._operator.assembled(local, source.shape[2])
        if len(facets):
            measures = facet_measures(mesh.points, mesh.facets.vertices[facets])
            moments = self.table.facet_moments @ (measures[:, None, None] * neumann)
            np.add.at(load, self.nodes.on_facets(facets), moments)
        return load


@dataclass(frozen=True, eq=False)
class TabulatedSpace(Tabulated):
    """A ``Discretization``."""

    factorization: Factorization
    bisect: Callable[[Mesh, Mask], Refinement]
    linear_solver: LinearSolver
    threads: int

    def system(self, fixed: Mask) -> System:
        return System(self._operator, fixed, self.factorization, self.linear_solver, self.threads)

    def refine(self, marked: Mask) -> "tuple[TabulatedSpace, Refinement]":
        refinement = self.bisect(self.mesh, marked)
        return replace(self, mesh=refinement.mesh), refinement

    def sum(self, values: Floats) -> float:
        return float(values.sum())

    def max(self, values: Floats) -> float:
        return float(values.max())
