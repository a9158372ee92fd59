"""A space of scikit-fem behind the protocol."""

from functools import cached_property

import numpy as np

from pkac.discretization import Element, Nodes
from pkac.mesh.mesh import Mesh
from pkac.mesh.refinement import Refinement
from pkac.options import LinearSolver
from pkac.support.arrays import Floats, Indices, Mask
from pkac_skfem.forms import Forms
from pkac_skfem.refinement import refined
from pkac_skfem.system import System


class Space:
    """A ``pkac.discretization.Discretization``."""

    def __init__(self, mesh: Mesh, element: Element, linear_solver: LinearSolver) -> None:
        self.mesh, self._element, self._linear_solver = mesh, element, linear_solver

    @cached_property
    def _forms(self) -> Forms:
        return Forms(self.mesh.points, self.mesh.cells, self._element)

    @cached_property
    def nodes(self) -> Nodes:
        return Nodes.of(self.mesh, self._element)

    @property
    def weights(self) -> Floats:
        return self._forms.weights

    def gradient(self, u: Floats) -> Floats:
        return self._forms.gradient(u)

    def flux_load(self, flux: Floats) -> Floats:
        return self._forms.flux_load(flux)

    def mass_load(self, mass: Floats, u: Floats) -> Floats:
        return np.asfortranarray(self._forms.mass_matrix(mass) @ u)

    def load(self, source: Floats, facets: Indices, neumann: Floats) -> Floats:
        load = self._forms.source_load(source)
        if len(facets):
            self._forms.add_facet_load(load, self.nodes.on_facets(facets), facets, neumann)
        return load

    def system(self, fixed: Mask) -> System:
        return System(self._forms, fixed, self._linear_solver)

    def refine(self, marked: Mask) -> "tuple[Space, Refinement]":
        refinement = refined(self.mesh, marked)
        return Space(refinement.mesh, self._element, self._linear_solver), refinement

    def sum(self, values: Floats) -> float:
        return float(np.sum(values))

    def max(self, values: Floats) -> float:
        return float(np.max(values))
