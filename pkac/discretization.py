"""What the scheme asks of a finite element library. A backend knows nothing of p or ε.

A function has one row per *node* and one column per component. The nodes of ``P1`` are the mesh's
vertices; those of ``CR`` (Crouzeix–Raviart) are its facets, in the order of ``mesh.facets``.
A field has the shape (cell, component, axis).
"""

from typing import Literal, Protocol

from pkac.mesh.mesh import Mesh
from pkac.mesh.refinement import Refinement
from pkac.options import LinearSolver
from pkac.support.arrays import Floats, Indices, Mask
from pkac.weight import Weight

Element = Literal["P1", "CR"]


class LinearSystem(Protocol):
    """Weighted Poisson problems for the functions that vanish on a fixed set of nodal values."""

    @property
    def seconds(self) -> float:
        """The time spent so far in orderings, factorizations, preconditioners and solves."""

    @property
    def is_direct(self) -> bool:
        """Whether ``solve`` is exact up to rounding, whatever its tolerance."""

    def assemble(self, weight: Weight) -> None:
        """Set the weight W of the solves that follow."""

    def solve(self, load: Floats, tolerance: float) -> Floats:
        """The function u, zero where fixed, with ∫ W∇u:∇φᵢ = loadᵢ at every other nodal value.

        The load's fixed entries are ignored. An iterative solver aims at the relative residual
        ``tolerance``. A solver that breaks down returns what it has, finite or not: the caller
        measures the residual.
        """

    def equilibrate(self, load: Floats) -> Floats:
        """Some field τ, linear in the load, with ∫ τ:∇φᵢ = loadᵢ at every free nodal value.

        It holds up to rounding with every linear solver, and leaves the assembled weight alone.
        """


class Discretization(Protocol):
    """Piecewise linear functions with any number of components on one mesh."""

    @property
    def mesh(self) -> Mesh:
        """The mesh."""

    @property
    def volumes(self) -> Floats:
        """The area or volume of each cell."""

    def gradient(self, u: Floats) -> Floats:
        """The field ∇u of a function (node, component)."""

    def flux_load(self, flux: Floats) -> Floats:
        """∫ flux:∇φᵢ for each basis function, as (node, component)."""

    def load(self, source: Floats, facets: Indices, neumann: Floats) -> Floats:
        """∫ f φᵢ + ∫ h φᵢ for each basis function, exactly, as (node, component).

        source: (cell, corner, component), a linear f on each cell by its values at the corners.
        neumann: (k, d, component), a linear h on each of the k ``facets`` by its values at
        ``mesh.facets.vertices[facets]``. It is constant on each facet for ``CR``. No facet repeats.
        """

    def jumps(self, field: Floats) -> Floats:
        """On each facet, the field on its first cell minus that on its second, if it has one."""

    def system(self, fixed: Mask) -> LinearSystem:
        """The linear system in which the nodal values ``fixed`` (node, component) are zero.

        Each component is fixed somewhere on each connected piece of the mesh.
        """

    def refine(self, marked: Mask) -> "tuple[Discretization, Refinement]":
        """The same space on a conforming mesh in which at least the marked cells are split.

        The outcome depends on the mesh's arrays and the marks alone, so that a run can resume.
        """

    def sum(self, values: Floats) -> float:
        """The sum of values given per cell or per node, over the whole mesh."""

    def max(self, values: Floats) -> float:
        """The largest of values given per cell or per node, over the whole mesh; NaN if any is."""


class Backend(Protocol):
    """What an entry point in the group ``pkac.backends`` names."""

    def __call__(
        self, mesh: Mesh, element: Element, linear_solver: LinearSolver, threads: int
    ) -> Discretization:
        """The space of this element on the mesh."""
