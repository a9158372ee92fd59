"""P1 and Crouzeix–Raviart spaces, and the cell-wise operators on them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pkac.discretization import Element
from pkac.mesh.mesh import Mesh
from pkac.mesh.refinement import Refinement
from pkac.mesh.simplices import facet_measures
from pkac.options import LinearSolver
from pkac.support.arrays import Floats, Indices, Mask, rows
from pkac_ngsolve.basis import Basis
from pkac_ngsolve.bisection import bisect
from pkac_ngsolve.system import System


@dataclass(frozen=True, eq=False)
class Space:
    """A ``pkac.discretization.Discretization``."""

    mesh: Mesh
    element: Element
    linear_solver: LinearSolver
    threads: int

    @cached_property
    def basis(self) -> Basis:
        """The nodes and the gradients of the basis functions of each cell."""
        return Basis.of(self.mesh, self.element)

    @property
    def volumes(self) -> Floats:
        return self.mesh.volumes

    def gradient(self, u: Floats) -> Floats:
        # Differences first: a large constant in u then costs no digits.
        field = np.empty((len(self.volumes), u.shape[1], self.mesh.dim), order="F")
        for component, values in enumerate(u.T):
            local = values[self.basis.nodes]
            local[1:] -= local[0]
            np.einsum("kdc,kc->dc", self.basis.gradients[1:], local[1:], out=field[:, component].T)
        return field

    def flux_load(self, flux: Floats) -> Floats:
        return self._assembled(
            np.einsum("kdc,dc->kc", self.basis.gradients, each.T * self.volumes)
            for each in flux.swapaxes(0, 1)
        )

    def load(self, source: Floats, facets: Indices, neumann: Floats) -> Floats:
        dim, values = self.mesh.dim, source.T
        # ∫ f λᵢ = |T| (fᵢ + Σ fⱼ) / ((d+1)(d+2)), and the Crouzeix–Raviart basis is 1 − d λᵢ.
        moments = values + values.sum(axis=1, keepdims=True)
        moments *= self.volumes / ((dim + 1) * (dim + 2))
        if self.element == "CR":
            moments = moments.sum(axis=1, keepdims=True) - dim * moments
        load = self._assembled(moments)
        vertices = self.mesh.facets.vertices[facets]
        integrals = facet_measures(self.mesh.points, vertices)[:, None, None] * neumann / dim
        if self.element == "CR":
            load[facets] += integrals.sum(axis=1)
        else:
            np.add.at(
                load, vertices, (integrals + integrals.sum(axis=1, keepdims=True)) / (dim + 1)
            )
        return load

    def jumps(self, field: Floats) -> Floats:
        facets = self.mesh.facets
        second = rows(field, facets.cells[:, 1])
        second[facets.boundary] = 0
        return rows(field, facets.cells[:, 0]) - second

    def system(self, fixed: Mask) -> System:
        return System(self.basis, fixed, self.linear_solver, self.threads)

    def refine(self, marked: Mask) -> "tuple[Space, Refinement]":
        refinement = bisect(self.mesh, marked)
        return replace(self, mesh=refinement.mesh), refinement

    def sum(self, values: Floats) -> float:
        return float(values.sum())

    def max(self, values: Floats) -> float:
        return float(values.max())

    def _assembled(self, local: Iterable[Floats]) -> Floats:
        """Each component's values (corner, cell), added up at the nodes."""
        nodes, count = self.basis.nodes.ravel(), self.basis.size
        sums = [np.bincount(nodes, each.ravel(), minlength=count) for each in local]
        return np.array(sums, dtype=float).T
