"""Implicit Euler steps. Each is one call of the scheme's loop, from the solution before.

A step's energy grows by at least ‖v − u‖² / 2Δt from its minimiser u to any admissible v. So bounds
of the width δ put v within √(2Δt δ) of u. A step brings no two functions further apart in L², and
therefore these distances add up to a bound for the whole evolution.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from math import inf, nan, sqrt
from time import perf_counter
from typing import Any

import numpy as np

from pkac.mesh.mesh import Mesh
from pkac.mesh.simplices import mean_square
from pkac.options import Options
from pkac.problem.evolving import Evolving
from pkac.problem.problem import Problem
from pkac.records.step import Step
from pkac.records.time_step import PROVEN, TimeStep
from pkac.scheme import loop
from pkac.scheme.steps.warm import Guess, guess_from
from pkac.scheme.units.logs import LN10, exp, log, ratio, scaled
from pkac.scheme.units.scale import Scale
from pkac.support.arrays import Floats, frozen
from pkac.support.errors import InputError
from pkac.theory.energies import primal_energy

# A gap that is at the level of rounding.
_LEAST_GAP = 1e-13
# The steps of the scheme within which the gap must halve, if more than needed are to follow.
_PATIENCE, _PATIENCE_BELOW_TOL = 10, 2
# A start from the time before may take this many steps more than twice those of that time.
_WARM_STEPS = 15


class Unsolved(Exception):
    """A time step did not reach ``tol``. The argument is its status."""


def initial_state(problem: Evolving, u: Floats) -> TimeStep:
    """The record of t = 0, with blanks of the shapes that the later ones fill."""
    first, has_obstacle = problem.first, problem.first.terms.has_obstacle
    mesh, blank = first.mesh, np.full(u.shape, nan)
    return TimeStep(
        time=0.0,
        time_step=0,
        # Data need have no value at t = 0.
        energy=nan if problem.varying else _energy(first, u),
        change=nan,
        error_bound=0.0,
        gap=nan,
        tol=nan,
        steps=0,
        linear_solves=0,
        seconds=0.0,
        log10_flux_scale=0.0,
        flux=np.full((len(mesh.cells), u.shape[1], mesh.points.shape[1]), nan),
        end=problem.clock.time,
        contact=np.zeros(len(u), dtype=bool) if has_obstacle else None,
        force=blank[:, 0] if has_obstacle else None,
        proof={"best_u": blank, "w": blank, "offset": blank[0], "largest_change": 0.0}
        | dict.fromkeys(PROVEN, nan),
        changes={
            name: np.full(values.shape, nan)
            for name, values in problem.changes(problem.clock.at(1)).items()
        },
        **_of_u(mesh, u),
    )


def time_steps(problem: Evolving, options: Options, last: TimeStep) -> Iterator[TimeStep]:
    """The time steps that follow this one."""
    began = perf_counter() - last.seconds
    for number in range(last.time_step + 1, problem.clock.time_steps + 1):
        try:
            with np.errstate(all="ignore"):
                last = _next(problem, options, last)
        except InputError as error:
            raise InputError(f"at t = {problem.clock.at(number):.9g}, {error}") from error
        yield (last := replace(last, seconds=perf_counter() - began))


def _next(problem: Evolving, options: Options, before: TimeStep) -> TimeStep:
    clock, mesh = problem.clock, before.mesh
    changes = problem.changes(time := clock.at(before.time_step + 1))
    minimised, offset = problem.step(changes, before.u)
    goal = _Goal(options.tol, clock.dt, before.u - offset, before.proof["largest_change"])
    step, steps, solves = _solved(minimised, options, before, goal)
    if step.log10_u_scale > 0:
        raise InputError("u grows beyond 1e290; change the units")
    best, data = step.solution, problem.at(changes)
    u = _admissible(data, offset + _unscaled(step))
    return TimeStep(
        time=time,
        time_step=before.time_step + 1,
        energy=_energy(data, u),
        change=(change := _norm(mesh, u - before.u)),
        error_bound=before.error_bound + _error(step, clock.dt),
        gap=goal.gap(step),
        tol=options.tol,
        steps=steps,
        linear_solves=before.linear_solves + solves,
        seconds=nan,
        log10_flux_scale=step.log10_flux_scale,
        flux=frozen(np.ascontiguousarray(best.flux)),
        end=clock.time,
        contact=best.contact,
        force=best.force,
        proof={"best_u": best.u, "w": best.w, "offset": offset}
        | {"largest_change": max(goal.largest_change, change)}
        | {name: getattr(step, name) for name in PROVEN},
        changes=changes,
        **_of_u(mesh, u),
    )


@dataclass(frozen=True, eq=False)
class _Goal:
    """When a time step is done. old: u before it, less the offset.

    The scheme's gap is relative to ‖u‖² / 2Δt, of which a short step changes little. So the loop
    goes on below ``tol``, while it makes progress, until the error is √tol times the change of u.
    Once u has all but died out, no gap relative to it may be within reach. The ``largest_change``
    of the steps before then takes its place.
    """

    tol: float
    dt: float
    old: Floats
    largest_change: float

    def gap(self, step: Step) -> float:
        """The gap by which the time step is judged."""
        if not self.tol < step.gap < inf:
            return step.gap
        return min(step.gap, exp(2 * log(ratio(_error(step, self.dt), self.largest_change))))

    def ending(self, steps: Iterator[Step]) -> Step:
        """The first step that is good enough, or the last."""
        gaps = [inf] * _PATIENCE
        for step in steps:
            patience = _PATIENCE_BELOW_TOL if step.gap <= self.tol else _PATIENCE
            is_slow = step.gap > gaps[-patience] / 2
            if self.gap(step) <= self.tol and (is_slow or self._is_sharp(step)):
                break
            gaps.append(step.gap)
        return step

    def _is_sharp(self, step: Step) -> bool:
        change = _norm(step.mesh, _unscaled(step) - self.old)
        return step.gap <= self.tol and _error(step, self.dt) <= sqrt(self.tol) * change


def _solved(
    problem: Problem, options: Options, before: TimeStep, goal: _Goal
) -> tuple[Step, int, int]:
    """The scheme's step that ends the time step, with the numbers of steps and solves in all.

    Where u is about to die out, the one before is no guide. So a start from it that takes long is
    given up for one from nothing.
    """
    limit = options.step_limit(problem.p)
    starts: list[tuple[Guess | None, int]] = [(None, limit)]
    if (guess := _guess(problem, goal.old, before)) is not None:
        starts.insert(0, (guess, min(limit, _WARM_STEPS + 2 * before.steps)))
    ends: list[Step] = []
    for guess, most in starts:
        strict = replace(options, tol=min(options.tol, _LEAST_GAP), u_tol=inf, max_steps=most)
        ends.append(goal.ending(loop.run(problem, strict, guess)))
        if ends[-1].gap <= options.tol:
            break
    if not goal.gap(best := min(ends, key=goal.gap)) <= options.tol:
        raise Unsolved(ends[-1].status)
    return best, sum(end.step + 1 for end in ends), sum(end.linear_solves for end in ends)


def _guess(problem: Problem, u: Floats, before: TimeStep) -> Guess | None:
    if problem.p in (1, 2, inf) or before.time_step == 0 or not (u.any() and before.flux.any()):
        return None
    guess = guess_from(problem, problem.mesh, u, before.flux)
    log_flux = guess.scale.log_flux + LN10 * before.log10_flux_scale
    return replace(guess, scale=Scale(log_flux, guess.scale.log_slope))


def _unscaled(step: Step) -> Floats:
    """The best u. What dies out falls below the doubles, and is 0."""
    return scaled(step.solution.u, LN10 * step.log10_u_scale)


def _error(step: Step, dt: float) -> float:
    width = step.discrete_upper - step.discrete_lower
    return exp((log(2 * dt) + log(width) + LN10 * step.log10_energy_scale) / 2)


def _admissible(problem: Problem, u: Floats) -> Floats:
    """u, true to g and the obstacles in spite of rounding."""
    return np.where(problem.data.fixed, problem.data.dirichlet, problem.terms.clipped(u))


@np.errstate(all="ignore")
def _energy(problem: Problem, u: Floats) -> float:
    if problem.p == inf:  # The first term is a constraint, which rounding must not seem to break.
        problem = copy(problem)
        problem.terms = replace(problem.terms, metric=np.full(len(problem.mesh.cells), inf))
    return primal_energy(problem, u)


def _of_u(mesh: Mesh, u: Floats) -> dict[str, Any]:
    u = frozen(np.ascontiguousarray(u))
    integral = frozen(mesh.volumes @ u[mesh.cells].mean(axis=1))
    largest = float(np.hypot.reduce(np.abs(u), axis=1).max())
    return {"mesh": mesh, "u": u, "integral": integral, "u_max": largest}


def _norm(mesh: Mesh, u: Floats) -> float:
    """‖u‖ in L²."""
    size = float(np.abs(u).max()) or 1.0
    return size * sqrt(mesh.volumes @ mean_square((u / size)[mesh.cells]))
