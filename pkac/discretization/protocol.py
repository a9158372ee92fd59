"""What the scheme asks of a finite element library. A backend knows nothing of p or ε.

The scheme minimises a sum over points, Σ w φ(|Bu|) − ℓ(u). So it needs the weights w, the operator
B, its transpose, and solves with Bᵀ W B + M.

A *function* has the shape (node, component), and a *field* the shape (point, component, axis).
Each cell has equally many points: the j-th point of cell c has the number j · cells + c.

On several ranks the mesh is one rank's part (see ``Part``), and all call each method together.
Functions and loads have their whole values at the nodes that ranks share.
"""

from typing import Protocol

from pkac.discretization.elements import Element, Nodes
from pkac.discretization.weight import Weight
from pkac.mesh.mesh import Mesh
from pkac.mesh.refinement import Refinement
from pkac.options import LinearSolver
from pkac.support.arrays import Floats, Indices, Mask


class LinearSystem(Protocol):
    """Weighted Poisson problems for the functions that vanish on a fixed set of nodal values."""

    @property
    def seconds(self) -> float:
        """The time spent so far in orderings, factorizations, preconditioners and solves."""

    @property
    def is_direct(self) -> bool:
        """Whether ``solve`` is exact up to rounding, whatever its tolerance."""

    def assemble(
        self, weight: Weight, mass: Floats | None = None, diagonal: Floats | None = None
    ) -> None:
        """Set the matrix A = Bᵀ W B + M + D of the solves that follow.

        mass: (cell,), the m ≥ 0 in the matrix M of ∫ m u·v. diagonal: (node,), the entries of
        D ≥ 0. Both act alike on every component.
        """

    def solve(self, load: Floats, tolerance: float) -> Floats:
        """The function u, zero where fixed, with (A u)ᵢ = loadᵢ at every other nodal value.

        The load's fixed entries are ignored. An iterative solver aims at the relative residual
        ``tolerance``. A solver that breaks down returns what it has, finite or not: the caller
        measures the residual.
        """

    def equilibrate(self, load: Floats) -> Floats:
        """Some field τ, linear in the load, with ``flux_load(τ)`` = load at every free nodal value.

        It holds up to rounding with every linear solver, and leaves the assembled matrix alone.
        """


class Discretization(Protocol):
    """The functions of one element, with any number of components, on one mesh."""

    @property
    def mesh(self) -> Mesh:
        """The mesh."""

    @property
    def nodes(self) -> Nodes:
        """Where the values of a function belong."""

    @property
    def weights(self) -> Floats:
        """w, (point,): positive, and adding up to the volume on each cell."""

    def gradient(self, u: Floats) -> Floats:
        """B u: the field ∇u of a function. It is exactly zero on a cell where u is constant."""

    def flux_load(self, flux: Floats) -> Floats:
        """Bᵀ w flux: Σ w flux:∇φᵢ for each basis function, as (node, component)."""

    def mass_load(self, mass: Floats, u: Floats) -> Floats:
        """M u: ∫ m u φᵢ for each basis function, exactly, for one m on each cell."""

    def load(self, source: Floats, facets: Indices, neumann: Floats) -> Floats:
        """ℓ: ∫ f φᵢ + ∫ h φᵢ for each basis function, exactly, as (node, component).

        source: (cell, corner, component), a linear f on each cell by its values at the corners.
        neumann: (k, d, component), a linear h on each of the k ``facets`` by its values at
        ``mesh.facets.vertices[facets]``. For ``CR`` only its mean counts. No facet repeats.
        """

    def system(self, fixed: Mask) -> LinearSystem:
        """The linear system in which the nodal values ``fixed`` (node, component) are zero.

        For ``equilibrate``, and for a matrix without M and D, each component must be fixed
        somewhere on each connected piece of the mesh.
        """

    def refine(self, marked: Mask) -> "tuple[Discretization, Refinement]":
        """The same space on a conforming mesh in which at least the marked cells are split.

        The outcome depends on the mesh's arrays and the marks alone, so that a run can resume.
        """

    def sum(self, values: Floats) -> float:
        """The sum of values at points or nodes, or of partial sums of such, over the whole mesh.

        An array with two axes belongs to the nodes. One that several ranks share counts once.
        """

    def max(self, values: Floats) -> float:
        """The largest of such values over the whole mesh; NaN if any is."""


class Backend(Protocol):
    """What an entry point in the group ``pkac.backends`` names."""

    def __call__(
        self, mesh: Mesh, element: Element, linear_solver: LinearSolver, threads: int
    ) -> Discretization:
        """The space of this element on the mesh."""
