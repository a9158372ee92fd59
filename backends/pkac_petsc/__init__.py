"""The PETSc backend: its partitioner, its scatters, and its solvers with hypre, over MPI."""

from pkac.discretization import Discretization, Element
from pkac.mesh.mesh import Mesh
from pkac.options import LinearSolver
from pkac_petsc.ranks import WORLD
from pkac_petsc.space import Space, tabulated

__all__ = ["WORLD", "discretize"]


def discretize(
    mesh: Mesh, element: Element, linear_solver: LinearSolver, threads: int
) -> Discretization:
    """The space of this element on the mesh, which may be one rank's share."""
    return Space(mesh, element, tabulated(element, mesh.dim), linear_solver)
