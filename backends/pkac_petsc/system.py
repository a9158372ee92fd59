"""The linear systems of a space: conjugate gradients with BoomerAMG, or MUMPS's Cholesky."""

from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from pkac.discretization import Weight
from pkac.discretization.operator import Operator
from pkac.discretization.stiffness import mass_entries, stiffness
from pkac.discretization.system import is_direct
from pkac.linear.pattern import Pattern
from pkac.options import LinearSolver
from pkac.support.arrays import Floats, Mask
from pkac_petsc.forest import Forest
from pkac_petsc.halo import Layout
from pkac_petsc.library import PETSc, defaults, require_indices

_DIRECT = {
    "ksp_type": "preonly",
    "pc_type": "cholesky",
    "pc_factor_mat_solver_type": "mumps",
    # ScaLAPACK would refuse a last block that rounding has made indefinite.
    "mat_mumps_icntl_13": 1,
}
# MUMPS's spare room, in per cent. What it needs depends on which rank happens to be free.
_SPARE_ROOM = (100, 400, 1600)
_ITERATIVE = {
    "ksp_type": "cg",
    "ksp_norm_type": "unpreconditioned",
    "pc_type": "hypre",
    "pc_hypre_boomeramg_coarsen_type": "HMIS",
    "pc_hypre_boomeramg_interp_type": "ext+i",
    "pc_hypre_boomeramg_P_max": 4,
    "pc_hypre_boomeramg_no_CF": True,
    # Plain Gauss–Seidel on each rank need not be definite on several.
    "pc_hypre_boomeramg_relax_type_down": "l1-Gauss-Seidel",
    "pc_hypre_boomeramg_relax_type_up": "backward-l1-Gauss-Seidel",
}
_MAX_ITERATIONS = 500


class System:
    """A ``LinearSystem``. A fixed value keeps its row, with the diagonal entry alone."""

    def __init__(
        self, operator: Operator, layout: Layout, fixed: Mask, solver: LinearSolver
    ) -> None:
        self._operator, self._layout, self._fixed = operator, layout, fixed
        self._own = int(layout.owned.sum()) * fixed.shape[1]
        require_indices(unknowns := layout.comm.allreduce(self._own), "unknowns")
        self.is_direct = is_direct(solver, operator.nodes.mesh.dim, unknowns)
        self.seconds = 0.0
        self._solver: Any = None
        self._is_sound = False
        PETSc.garbage_cleanup(layout.comm)  # Python frees no object that several ranks share.

    def assemble(
        self, weight: Weight, mass: Floats | None = None, diagonal: Floats | None = None
    ) -> None:
        pattern, size = self._pattern, self._fixed.shape[1]
        blocks, alike = stiffness(self._operator, pattern, weight), np.diag_indices(size)
        if len(blocks) < size:
            blocks = np.eye(size)[:, :, None] * blocks
        if mass is not None:
            blocks[alike] += mass_entries(self._operator, pattern, mass)
        if diagonal is not None:
            blocks[..., 2 * pattern.edges :][alike] += np.where(self._layout.owned, diagonal, 0.0)
        self._matrix.setValuesCOO(blocks.ravel())
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        del blocks
        start, entries = perf_counter(), self._matrix.getDiagonal().array
        # Neither hypre nor MUMPS is sure to come back from such a matrix.
        self._is_sound = not self._layout.any(~(np.isfinite(entries) & (entries > 0)))
        if self._is_sound:
            self._set_up()
        self.seconds += perf_counter() - start

    def solve(self, load: Floats, tolerance: float) -> Floats:
        if not self._is_sound:
            return np.where(self._fixed, 0.0, np.nan)
        start, owned, (solution, given) = perf_counter(), self._layout.owned, self._vectors
        given.array_w[:] = np.where(self._fixed, 0.0, load)[owned].ravel()
        self._solver.setTolerances(rtol=tolerance)
        self._solver.solve(given, solution)
        u: Floats = np.zeros(load.shape, order="F")
        u[owned] = solution.array_r.reshape(-1, load.shape[1])
        u[self._fixed] = 0.0
        u = self._layout.sum(u)
        self.seconds += perf_counter() - start
        return u

    def equilibrate(self, load: Floats) -> Floats:
        operator = self._operator
        shape = operator.weights.size, load.shape[1], operator.gradients.shape[1]
        flux = np.zeros(shape, order="F")
        for component, forest in enumerate(self._forests):
            forest.route(load[:, component], operator.by_cell(flux)[:, component])
        return flux

    def _set_up(self) -> None:
        """A solver that has failed would go on failing, so it makes way for a new one."""
        for room in _SPARE_ROOM:
            if self._solver is not None and self._solver.getConvergedReason() < 0:
                self._solver.destroy()
                self._solver = None
            with defaults(self._options(room)):
                if self._solver is None:
                    self._solver = PETSc.KSP().create(self._layout.comm)
                    self._solver.setTolerances(atol=0, divtol=1e300, max_it=_MAX_ITERATIONS)
                    self._solver.setFromOptions()
                self._solver.setOperators(self._matrix)  # Or else ``setUp`` would do nothing.
                self._solver.setUp()
            if self._solver.getPC().getFailedReason() != PETSc.PC.FailedReason.FACTOR_OUTMEMORY:
                return
        raise MemoryError

    def _options(self, room: int) -> dict[str, object]:
        if self.is_direct:
            return _DIRECT | {"mat_mumps_icntl_14": room}
        # In 3D, coarsening the first level twice halves the setup, which is most of the time.
        return _ITERATIVE | {"pc_hypre_boomeramg_agg_nl": int(self._operator.nodes.mesh.dim == 3)}

    @cached_property
    def _pattern(self) -> Pattern:
        return Pattern(self._operator.nodes.of_cell, len(self._fixed))

    @cached_property
    def _matrix(self) -> Any:
        """It takes the flattened blocks, and drops those whose row is negative."""
        pattern, layout, size = self._pattern, self._layout, self._fixed.shape[1]
        places = (size * layout.numbers + np.arange(size)[:, None]).astype(PETSc.IntType)
        free, (first, second) = ~self._fixed.T, pattern.ends()
        is_kept = free[:, None, first] & free[None, :, second]
        is_kept[..., 2 * pattern.edges :][np.diag_indices(size)] = True
        rows = np.where(is_kept & layout.counts, places[:, None, first], -1)
        columns = np.broadcast_to(places[None, :, second], rows.shape)
        matrix = PETSc.Mat().create(layout.comm)
        matrix.setSizes(2 * [(self._own, None)], bsize=size)
        matrix.setType(PETSc.Mat.Type.AIJ)
        matrix.setPreallocationCOO(rows.ravel(), columns.flatten())
        return matrix

    @cached_property
    def _vectors(self) -> Any:
        return self._matrix.createVecs()

    @cached_property
    def _forests(self) -> list[Forest]:
        """One for each component. Those that are fixed alike share theirs."""
        forests: list[Forest] = []
        for column in self._fixed.T:
            pairs = zip(self._fixed.T, forests, strict=False)
            alike = [forest for other, forest in pairs if not self._layout.any(other != column)]
            forests.append(alike[0] if alike else Forest(self._operator, self._layout, column))
        return forests
