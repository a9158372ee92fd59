"""The adaptive relaxed Kačanov algorithm. The comments follow the paper's algorithm box."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pkac.discretization.transfer import transfer
from pkac.options import Options
from pkac.problem.problem import Problem
from pkac.records.step import Checkpoint, Step
from pkac.scheme.checkpoint import restored
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.parts import Parts
from pkac.scheme.recording import Recorder
from pkac.scheme.state import Choice, State
from pkac.scheme.steps.warm import Guess
from pkac.support import blocks
from pkac.support.arrays import Indices


def algorithm(
    parts: Parts, recorder: Recorder, problem: DiscreteProblem, state: State
) -> Iterator[Step]:
    """The steps from a state on. A state holds uₙ and σₙ, with η²_ε₊, η²_ε₋ and η²_Kač.

    A run may be resumed from any state. So the first line of the paper's loop comes last here, and
    ``run`` takes the first step.
    """
    schedule, adaptivity, stopping = parts.schedule, parts.adaptivity, parts.stopping
    while True:
        state = recorder.stamped(state)
        # Calculate the indicator η²_h. If it is the largest, refine with Dörfler marking.
        error = adaptivity.estimate(problem, state)
        error = adaptivity.refine(problem, state, error, stopping.is_last(state))
        # While the desired accuracy is not achieved, act on the largest indicator.
        choice = stopping(problem, state, error) or Choice(
            "refine" if error.finer else schedule.choose(state.indicators)
        )
        # Once the energy has converged, the error of u itself may ask for a finer mesh.
        error, choice = parts.pointwise(problem, state, error, choice, stopping.is_last(state))
        if choice.action == "stop":
            yield recorder.step(problem, state, adaptivity.completed(problem, state, error), choice)
            return
        yield (step := recorder.step(problem, state, error, choice))
        # Set εₙ₊₁: raise ε₊, lower ε₋, or keep both.
        eps = choice.eps or schedule.interval(state.iterate.eps, step)
        # Increase n by 1, and calculate uₙ and σₙ with η²_ε₊, η²_ε₋ and η²_Kač.
        known = error.state
        if error.finer:
            space, refinement = error.finer
            carrier = transfer(problem.space.nodes, space.nodes, refinement)
            problem, known = problem.refined(space, refinement), error.handed_on(carrier)
            after = parts.iteration.refined(problem, state, eps, carrier)
        elif choice.settling:
            after = stopping.settling.step(problem, state, eps, choice.settling)
        else:
            after = parts.iteration.step(problem, state, eps)
        level = state.mesh_level + bool(error.finer)
        state = replace(after, step=state.step + 1, mesh_level=level, mesh=known)


def run(problem: Problem, options: Options, start: Guess | None = None) -> Iterator[Step]:
    """The steps of a run. Bad options are refused at once; the work begins with the first step."""
    problem = problem.of_order(options.order)
    parts = Parts.of(problem, options)

    def steps() -> Iterator[Step]:
        recorder = Recorder(options, parts.remarks)
        discrete = DiscreteProblem.of(problem, parts.space, recorder.effort)
        guess = start if parts.takes_guess else None
        # Initialize ε and σ₀, and calculate u₁ and σ₁.
        yield from algorithm(parts, recorder, discrete, parts.iteration.first(discrete, guess))

    return _working(steps(), options.thread_count)


def resumed(
    problem: Problem, options: Options, checkpoint: Checkpoint, parent_cell: Indices | None
) -> Iterator[Step]:
    """A checkpoint's step again, with its action chosen under these options, and those after it."""
    parts, state = Parts.of(problem, options), restored(checkpoint, problem.p)

    def steps() -> Iterator[Step]:
        recorder = Recorder(options, parts.remarks, state)
        discrete = DiscreteProblem.of(problem, parts.space, recorder.effort, parent_cell)
        yield from algorithm(parts, recorder, discrete, state)

    return _working(steps(), options.thread_count)


def _working(steps: Iterator[Step], threads: int) -> Iterator[Step]:
    """The steps, on threads and without NumPy's warnings. Neither setting reaches the caller.

    Overflow is found by looking at the results.
    """
    while True:
        with np.errstate(all="ignore"), blocks.threads(threads):
            step = next(steps, None)
        if step is None:
            return
        yield step
