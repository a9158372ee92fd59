"""When to estimate the discretisation error, and when to refine."""

from dataclasses import dataclass, replace
from math import inf, isfinite, isnan

import numpy as np

from pkac.discretization import Backend, Discretization
from pkac.mesh.refinement import Refinement
from pkac.mesh.sizing import require_room
from pkac.options import Options
from pkac.problem.problem import Problem
from pkac.scheme.bracket import SHARE, Bracket, solve_bracket
from pkac.scheme.descent import Progress
from pkac.scheme.estimate import Estimate
from pkac.scheme.level import Level
from pkac.scheme.marking import doerfler, refined_within, splittable
from pkac.scheme.residual import Residual
from pkac.scheme.schedules import Schedule
from pkac.support import machine


@dataclass(frozen=True, eq=False)
class MeshState:
    """What is known of the current mesh's error.

    wanted_gap: the gap at which an estimate is worth its cost.
    full_at: the largest vertex limit that is known to leave no room.
    """

    wanted_gap: float = 1e-2
    bracket: Bracket | None = None
    full_at: int = 0


class Adaptation:
    """An estimator with its marking."""

    def __init__(self, problem: Problem, options: Options, backend: Backend) -> None:
        self._options, self._backend = options, backend
        is_paper = options.method == "kacanov"
        is_asked = options.bracket or options.adapt is not None
        estimator = options.estimator or ("gap" if is_asked and not is_paper else "residual")
        self.gives_bracket = options.bracket or estimator == "gap"
        self.remarks: tuple[str, ...] = ()
        if self.gives_bracket and problem.point_constraint:
            self.gives_bracket, estimator = False, "residual"
            self.remarks = (
                f"{problem.point_constraint}, so there is no bracket of the exact energy, and "
                "the residual estimator is used",
            )
        self._uses_gap = estimator == "gap"
        # In the paper's algorithm the mesh's indicator competes with the others in every step.
        self._competes = is_paper and not self._uses_gap
        dim = problem.mesh.dim
        capacity = machine.vertex_capacity(dim, problem.components, self.gives_bracket)
        self.max_vertices = options.max_vertices or capacity
        if options.adapt is not None and options.max_vertices is not None:
            require_room(dim, options.max_vertices, f"max_vertices = {options.max_vertices}")
        self._residual: Residual | None = None

    def estimate(
        self, level: Level, progress: Progress, state: MeshState, is_last: bool
    ) -> tuple[Estimate | None, MeshState]:
        """The estimate for this step if one is due, and what is known after it."""
        adapt = self._options.adapt
        is_due = adapt is not None and progress.gap <= max(state.wanted_gap, self._options.tol)
        if not (is_due or is_last or self._competes or state.bracket is not None):
            return None, state
        estimate = None
        if self._uses_gap or (is_last and self.gives_bracket) or state.bracket is not None:
            estimate, state = self._bracketed(level, progress, state)
        if estimate is None or not self._uses_gap:
            self._residual = self._residual or Residual(level, self._options.rho)
            terms = self._residual(progress)
            estimate = terms if estimate is None else terms.with_bracket_of(level, estimate)
        if isfinite(estimate.as_gap):
            state = replace(state, wanted_gap=min(SHARE * estimate.as_gap, MeshState.wanted_gap))
        return estimate, state

    def is_too_coarse(self, estimate: Estimate | None) -> bool:
        """Whether an estimate is known to miss ``adapt``."""
        adapt = self._options.adapt
        return adapt is not None and estimate is not None and not estimate.error < adapt

    def is_final(self, estimate: Estimate | None) -> bool:
        """Whether an estimate holds all that the last step must report."""
        return estimate is not None and not (self.gives_bracket and isnan(estimate.lower))

    def is_next(self, schedule: Schedule, progress: Progress, estimate: Estimate) -> bool:
        """Whether refining would gain more than another step on this mesh."""
        if not self._uses_gap and progress.gap <= self._options.tol:
            return True
        if self._competes:
            return schedule.propose(progress.indicators, estimate.total) == "refine"
        return progress.gap <= 4 * SHARE * estimate.as_gap

    def can_split(self, level: Level, estimate: Estimate) -> bool:
        """Whether doubles suffice to refine where the error is."""
        marked = (
            doerfler(estimate.cells, self._options.theta) if 0 < estimate.total < inf else False
        )
        return bool(np.any(marked & splittable(level.space)))

    def refine(self, level: Level, estimate: Estimate) -> tuple[Discretization, Refinement] | None:
        """The next mesh, or None if the vertex limit leaves no room."""
        marked = doerfler(estimate.cells, self._options.theta) & splittable(level.space)
        self._residual = None
        return refined_within(level.space, estimate.cells, marked, self.max_vertices)

    def _bracketed(
        self, level: Level, progress: Progress, state: MeshState
    ) -> tuple[Estimate, MeshState]:
        if state.bracket is not None:
            estimate = state.bracket.estimate(level, progress.certificate)
            # Narrowing the bracket by its small slack is not worth another solve.
            if state.bracket.is_sharp(level, replace(estimate, total=2 * estimate.total)):
                return estimate, state
        options = self._options
        space = self._backend(level.problem.mesh, "CR", options.linear_solver, options.thread_count)
        tol = min(options.tol, SHARE * (options.adapt or inf) / level.p)
        bracket, estimate = solve_bracket(level, space, progress, tol)
        return estimate, replace(state, bracket=bracket)
