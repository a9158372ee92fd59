"""The orchestrator: step, weigh the indicators, act on the largest. It owns limits and stopping."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf
from time import perf_counter

import numpy as np

from pkac.options import Options
from pkac.problem.problem import Problem
from pkac.records.step import Action, Checkpoint, Status, Step
from pkac.scheme import starts
from pkac.scheme.adaptation import Adaptation, MeshState
from pkac.scheme.decision import Decision
from pkac.scheme.descent import Descent
from pkac.scheme.level import Effort, Level
from pkac.scheme.pointwise import Pointwise
from pkac.scheme.recording import record
from pkac.scheme.state import State, restored
from pkac.scheme.warm import Guess
from pkac.support.arrays import Indices
from pkac.support.plugins import load_backend


def run(problem: Problem, options: Options, start: Guess | None = None) -> Iterator[Step]:
    """The steps of a run. Bad options are refused at once; the work begins with the first step."""
    loop = _Loop(problem, options)
    return loop.steps(lambda: State(0, 0, loop.descent.begin(loop.level, start), MeshState()))


def resumed(
    problem: Problem, options: Options, checkpoint: Checkpoint, parent_cell: Indices | None
) -> Iterator[Step]:
    """A checkpoint's step again, with its action chosen under these options, and those after it."""
    loop, state = _Loop(problem, options), restored(checkpoint)
    loop.parent_cell, loop.level.base = parent_cell, state.base
    loop.effort.solves, loop.effort.seconds = state.linear_solves, state.linear_seconds
    return loop.steps(lambda: state)


class _Loop:
    def __init__(self, problem: Problem, options: Options) -> None:
        backend = load_backend(options.backend)
        self.options, self.effort = options, Effort()
        self.descent, self.pointwise = Descent(options, problem.p), Pointwise(options)
        self.adaptation = Adaptation(problem, options, backend)
        self.parent_cell: Indices | None = None
        began = perf_counter()
        with np.errstate(all="ignore"):
            space = backend(problem.mesh, "P1", options.linear_solver, options.thread_count)
            self.level = Level(problem, space, self.effort)
        self._setup_seconds = perf_counter() - began

    def steps(self, first: Callable[[], State]) -> Iterator[Step]:
        began = perf_counter() - self._setup_seconds
        # Overflow is found by looking at the results. NumPy's state must not span a yield.
        with np.errstate(all="ignore"):
            state = first()
        began -= state.seconds
        while True:
            with np.errstate(all="ignore"):
                solves, seconds = self.effort.solves, self.effort.seconds
                state = replace(state, linear_solves=solves, linear_seconds=seconds)
                decision = self._decide(state)
                state = replace(state, base=self.level.base, seconds=perf_counter() - began)
                remarks = self.adaptation.remarks
                step = record(self.level, self.options, state, decision, self.parent_cell, remarks)
            yield step
            if decision.action == "stop":
                return
            with np.errstate(all="ignore"):
                state = self._act(state, decision)

    def _decide(self, state: State) -> Decision:
        decision = self._propose(state)
        if decision.status is None and state.step + 1 >= self.options.step_limit(self.level.p):
            decision = replace(decision, action="stop", status="step_limit", finer=None)
        if decision.status is None or self.adaptation.is_final(decision.estimate):
            return decision
        estimate, mesh = self.adaptation.estimate(self.level, state.progress, decision.mesh, True)
        return replace(decision, estimate=estimate, mesh=mesh)

    def _propose(self, state: State) -> Decision:
        level, progress, adaptation = self.level, state.progress, self.adaptation
        estimate, mesh = adaptation.estimate(level, progress, state.mesh, False)
        action = self.descent.schedule.propose(progress.indicators, -inf)
        is_solved, is_stuck = progress.gap <= self.options.tol, self.descent.is_stuck(progress)
        status: Status = "converged"
        if estimate is not None and adaptation.is_too_coarse(estimate):
            if mesh.full_at >= adaptation.max_vertices:
                status = "vertex_limit"
            elif not adaptation.is_next(self.descent.schedule, progress, estimate):
                is_solved = False
            elif not adaptation.can_split(level, estimate):
                status = "precision_limit"
            elif finer := adaptation.refine(level, estimate):
                return Decision("refine", estimate, mesh, finer=finer)
            else:
                status, mesh = "vertex_limit", replace(mesh, full_at=adaptation.max_vertices)
        if not is_solved:
            if is_stuck or level.is_trivial:
                return Decision("stop", estimate, mesh, "precision_limit")
            return Decision(action, estimate, mesh)
        if self.options.pointwise_tol == inf:
            return Decision("stop", estimate, mesh, status)
        verdict = self.pointwise.judge(level, progress, state.settling)
        if verdict.is_settled is not None:
            return Decision("stop", estimate, mesh, status, verdict=verdict)
        lowers: Action = (
            "lower_eps" if verdict.eps_lower < progress.iterate.eps_lower else "iterate"
        )
        return Decision(lowers, estimate, mesh, verdict=verdict)

    def _act(self, state: State, decision: Decision) -> State:
        step, progress, verdict = state.step + 1, state.progress, decision.verdict
        if decision.finer is not None:
            space, refinement = decision.finer
            was_trivial, self.parent_cell = self.level.is_trivial, refinement.parent_cell
            self.level = Level(self.level.problem.refined(refinement), space, self.effort)
            if was_trivial or self.level.is_trivial:
                progress = self.descent.begin(self.level)
            else:
                iterate = self.descent.widened(progress.iterate, "refine", step)
                best = starts.carried_best(self.level, progress.certificate, refinement)
                iterate = starts.carried(self.level, iterate, refinement)
                progress = self.descent.enter(self.level, iterate, best)
            return State(step, state.mesh_level + 1, progress, MeshState(decision.mesh.wanted_gap))
        settling = None
        if verdict is not None and verdict.settling is not None:
            progress, settling = self.pointwise.advance(
                self.level, progress, verdict.settling, verdict.eps_lower
            )
        else:
            progress = self.descent.advance(self.level, progress, decision.action, step)
        return State(step, state.mesh_level, progress, decision.mesh, settling)
