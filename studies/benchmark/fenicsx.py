"""The fastest peer: damped inexact Newton in FEniCSx, with hypre's BoomerAMG, under MPI.

It is a script for a Python that has dolfinx and need not have pkac. Its argument is an ``.npz``
file with a case, and it prints reports as ``contenders`` does. Its clock leaves out distributing
the mesh and compiling the forms.

As ``newton-tuned`` does, it borrows from pkac: each exponent starts from the best multiple of u,
and a shift that falls with the decrement does what the relaxation does.
"""

import json
import resource
import sys
from time import perf_counter
from typing import Any

import basix.ufl
import dolfinx.fem.petsc
import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from petsc4py import PETSc

WORLD = MPI.COMM_WORLD
# The factor from one exponent to the next, and the relative decrement at which that takes over.
_GROWTH, _ON_THE_WAY = 2.0, 1e-2
_ARMIJO, _SHORTEST_STEP, _SHIFT = 1e-4, 1e-30, 1.0
_SOLVER = """
    -ksp_type cg -ksp_rtol 1e-1 -ksp_max_it 200 -pc_type hypre
    -pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i
    -pc_hypre_boomeramg_P_max 4 -pc_hypre_boomeramg_no_CF
"""


class Newton:
    """An iterate with u = 0 on the boundary, its energy, and the forms for the current exponent."""

    def __init__(self, points: np.ndarray, cells: np.ndarray, source: np.ndarray) -> None:
        dim, shape = points.shape[1], source.shape[1:] if source.shape[1] > 1 else ()
        element = basix.ufl.element("P", ("triangle", "tetrahedron")[dim - 2], 1, shape=(dim,))
        own = slice(None if WORLD.rank == 0 else 0)
        domain = mesh.create_mesh(
            WORLD, cells=cells[own].astype(np.int64), e=ufl.Mesh(element), x=points[own]
        )
        domain.topology.create_connectivity(dim - 1, dim)
        space = fem.functionspace(domain, ("P", 1, shape))
        rim = fem.locate_dofs_topological(
            space, dim - 1, mesh.exterior_facet_indices(domain.topology)
        )
        self._walls = [fem.dirichletbc(np.zeros(shape), rim, space)]
        self._u, self._change, f = (fem.Function(space) for _ in range(3))
        numbers = np.asarray(domain.geometry.input_global_indices)[domain.geometry.dofmaps[0]]
        f.x.array.reshape(-1, source.shape[1])[space.dofmap.list] = source[numbers]

        self._p, self._shift = p, shift = fem.Constant(domain, 2.0), fem.Constant(domain, 0.0)
        v, dx = ufl.TestFunction(space), ufl.dx(degree=0)
        slope, dv, dw = map(ufl.grad, (self._u, v, ufl.TrialFunction(space)))
        square = ufl.inner(slope, slope) + 1e-30
        weight = square ** (p / 2 - 1)
        along = (p - 2) * weight / square * ufl.inner(slope, dw) * ufl.inner(slope, dv)
        forms = [
            weight * square / p * dx,
            weight * ufl.inner(slope, dv) * dx,
            ((weight + shift) * ufl.inner(dw, dv) + along) * dx,
            ufl.inner(f, v) * ufl.dx,
        ]
        flags = {"cffi_extra_compile_args": ["-O3", "-march=native", "-fno-math-errno"]}
        self._stored, self._force, self._hessian, self._source = (
            fem.form(each, jit_options=flags) for each in forms
        )
        self.energy, self.solves = 0.0, 0

    def minimise(self, p: float, tol: float) -> bool:
        """Whether the decrement has fallen below tol."""
        self._load, self._solver = self._vector(self._source), PETSc.KSP().create(WORLD)
        self._matrix = dolfinx.fem.petsc.create_matrix(self._hessian)
        PETSc.Options().insertString(" ".join(_SOLVER.split()))
        self._solver.setFromOptions()
        if p == 2:  # The decrement is the square of the residual.
            self._solver.setTolerances(rtol=tol**0.5 / 10)
            return self._step() > 0 and self._solver.getConvergedReason() > 0
        exponent, decrement = 2.0, self._step()
        while exponent < p:
            self._p.value = exponent = min(_GROWTH * exponent, p)
            stored, work = self._terms()
            self._u.x.array[:] *= (work / (exponent * stored)) ** (1 / (exponent - 1))
            self.energy = self._energy()
            while (decrement := self._step()) >= (tol if exponent == p else _ON_THE_WAY):
                pass
        return decrement < tol

    def _step(self) -> float:
        """One damped step. Gives the fall of the energy that it predicted, over the energy."""
        residual, u, change = self._vector(self._force), self._u.x.array, self._change.x
        residual.axpy(-1, self._load)
        self._matrix.zeroEntries()
        dolfinx.fem.petsc.assemble_matrix(self._matrix, self._hessian, bcs=self._walls).assemble()
        self._solver.setOperators(self._matrix)
        self._solver.solve(residual, change.petsc_vec)
        change.scatter_forward()
        self.solves += 1
        slope, start, length = change.petsc_vec.dot(residual), u.copy(), 1.0
        while length > _SHORTEST_STEP:
            u[:] = start - length * change.array
            if (energy := self._energy()) <= self.energy - _ARMIJO * length * slope:
                self.energy, decrement = energy, float(slope / 2 / abs(energy))
                self._shift.value = _SHIFT * min(decrement, 1)
                return decrement
            length /= 2
        return float("nan")

    def _terms(self) -> tuple[float, float]:
        stored = WORLD.allreduce(fem.assemble_scalar(self._stored))
        return stored, self._load.dot(self._u.x.petsc_vec)

    def _energy(self) -> float:
        stored, work = self._terms()
        return stored - work

    def _vector(self, form: Any) -> Any:
        vector = dolfinx.fem.petsc.assemble_vector(form)
        vector.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
        dolfinx.fem.petsc.set_bc(vector, self._walls)
        return vector


def main(path: str) -> None:
    """Solve the case in this file. The peak memory is that of all ranks together."""
    case = dict(np.load(path))
    newton = Newton(case["points"], case["cells"], case["source"])

    def report(**figures: object) -> None:
        unit = 1 if sys.platform == "darwin" else 1024
        peak = WORLD.allreduce(unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        if WORLD.rank == 0:
            print(
                json.dumps({"vertices": len(case["points"]), "peak": peak, **figures}), flush=True
            )

    report()
    began = perf_counter()
    status = "converged" if newton.minimise(float(case["p"]), float(case["tol"])) else "failed"
    seconds = perf_counter() - began
    report(status=status, solves=newton.solves, seconds=seconds, energy=newton.energy)


if __name__ == "__main__":
    main(sys.argv[1])
