"""The scikit-fem backend: its bases, assembly and refinement, with SciPy's and PyAMG's solvers."""

from pkac.discretization import Discretization, Element
from pkac.mesh.mesh import Mesh
from pkac.options import LinearSolver
from pkac.support.errors import InputError
from pkac_skfem.space import Space


def discretize(
    mesh: Mesh, element: Element, linear_solver: LinearSolver, threads: int
) -> Discretization:
    """The space of this element on the mesh. It runs on one thread."""
    if mesh.is_surface:
        raise InputError("the backend skfem does not solve on surfaces; the backend ngsolve does")
    return Space(mesh, element, linear_solver)
