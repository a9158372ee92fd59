"""When to estimate the discretisation error, and whether to refine."""

from dataclasses import dataclass, replace
from math import inf, isfinite, isnan

from pkac.discretization import Discretization
from pkac.discretization.sums import anywhere
from pkac.discretization.transfer import Transfer
from pkac.mesh.refinement import Refinement
from pkac.records.step import Status
from pkac.scheme.bounds.bracket import Estimate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.estimators.drivers import Driver
from pkac.scheme.estimators.gap import SHARE, Bracketing
from pkac.scheme.estimators.marking import Marking, refined_within, splittable
from pkac.scheme.state import Coarser, MeshState, State
from pkac.scheme.units.scale import Scaled


@dataclass(frozen=True, eq=False)
class MeshError:
    """What a step has learnt of its mesh.

    status: how the run ends once it is solved on this mesh; None if the mesh is to be refined.
    finer: the next mesh, if that happens now. coarser: what it is to know of this one's u.
    """

    state: MeshState
    estimate: Estimate | None = None
    status: Status | None = "converged"
    finer: tuple[Discretization, Refinement] | None = None
    coarser: Coarser | None = None

    def handed_on(self, transfer: Transfer) -> MeshState:
        """What the first step on the finer mesh knows of it."""
        old = self.state.bracket
        flux = None if old is None else Scaled(transfer.inherit(old.flux), old.scale.log_flux)
        return MeshState(self.state.wanted_gap, coarser=self.coarser, inherited=flux)


@dataclass(frozen=True)
class Adaptivity:
    """An estimator with its marking. It refines until the error is below ``adapt``, if given."""

    driver: Driver
    bracketing: Bracketing | None
    marking: Marking
    adapt: float | None
    tol: float
    max_vertices: int
    depth: int = 1

    def estimate(self, problem: DiscreteProblem, state: State) -> MeshError:
        """η²_h, if it is due."""
        is_due = self.adapt is not None and state.gap <= max(state.mesh.wanted_gap, self.tol)
        has_bracket = state.mesh.bracket is not None
        if not (is_due or has_bracket or self.driver.is_always_due):
            return MeshError(state.mesh)
        return self._estimated(problem, state, has_bracket or self.driver.needs_bracket)

    def refine(
        self, problem: DiscreteProblem, state: State, mesh: MeshError, is_last: bool
    ) -> MeshError:
        """Mark and refine, if the mesh is too coarse, its turn has come, and a step may follow."""
        estimate = mesh.estimate
        if self.adapt is None or estimate is None or estimate.error < self.adapt:
            return mesh
        if mesh.state.full_at >= self.max_vertices:
            return replace(mesh, status="vertex_limit")
        if is_last or not self.driver.is_next(state, estimate):
            return replace(mesh, status=None)
        if not 0 < estimate.total < inf:
            return replace(mesh, status="precision_limit")
        marked = splittable(problem.space) & problem.mesh.part.shared(
            lambda cells: self.marking(replace(estimate, cells=cells)), estimate.cells
        )
        if not anywhere(problem.space, marked):
            return replace(mesh, status="precision_limit")
        limits = self.max_vertices, self.depth
        if finer := refined_within(problem.space, estimate.cells, marked, *limits):
            return replace(mesh, status=None, finer=finer)
        return MeshError(replace(mesh.state, full_at=self.max_vertices), estimate, "vertex_limit")

    def completed(self, problem: DiscreteProblem, state: State, mesh: MeshError) -> MeshError:
        """With all that the last step reports: an estimate, and the bracket if one is asked for."""
        if mesh.estimate is not None and not (self.bracketing and isnan(mesh.estimate.lower)):
            return mesh
        return self._estimated(problem, replace(state, mesh=mesh.state), True)

    def _estimated(self, problem: DiscreteProblem, state: State, with_bracket: bool) -> MeshError:
        known, bracketed = state.mesh, None
        if with_bracket and self.bracketing:
            bracket, bracketed = self.bracketing(problem, state)
            known = replace(known, bracket=bracket, inherited=None)
        estimate = self.driver.estimate(problem, state, bracketed)
        if isfinite(estimate.as_gap):
            known = replace(known, wanted_gap=min(SHARE * estimate.as_gap, MeshState.wanted_gap))
        return MeshError(known, estimate)
