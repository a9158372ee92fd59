"""The NGSolve backend: its spaces, matrices, sparse Cholesky and bisection behind NumPy arrays."""

from pkac.discretization import Discretization, Element
from pkac.mesh.mesh import Mesh
from pkac.options import LinearSolver
from pkac_ngsolve.space import Space


def discretize(
    mesh: Mesh, element: Element, linear_solver: LinearSolver, threads: int
) -> Discretization:
    """The space of this element on the mesh."""
    return Space(mesh, element, linear_solver, threads)
