"""The NGSolve backend: its elements, its sparse Cholesky and Netgen's bisection."""

from pkac.discretization import Discretization, Element
from pkac.discretization.space import TabulatedSpace
from pkac.mesh.mesh import Mesh
from pkac.options import LinearSolver
from pkac_ngsolve.bisection import bisect
from pkac_ngsolve.cholesky import Cholesky
from pkac_ngsolve.spaces import tabulated


def discretize(
    mesh: Mesh, element: Element, linear_solver: LinearSolver, threads: int
) -> Discretization:
    """The space of this element on the mesh."""
    table = tabulated(element, mesh.dim)
    return TabulatedSpace(mesh, element, table, Cholesky, bisect, linear_solver, threads)
