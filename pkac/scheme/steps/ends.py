"""The iteration for p = ∞ and p = 1: its start, its bounds, and proofs that there is no solution.

Nothing is relaxed, so ε is [0, ∞]. An iterate may lie outside the unit ball, and then one of its
bounds is infinite.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from pkac.discretization.lagrange import cell_means
from pkac.mesh.wording import spelled
from pkac.scheme.bounds.certificate import Certificate, certified
from pkac.scheme.bounds.indicators import Indicators
from pkac.scheme.bounds.repair import balanced, pressure, repaired
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.reaction import SIGNS, Duals
from pkac.scheme.state import State
from pkac.scheme.steps.iteration import Iteration
from pkac.scheme.steps.nodal import roomy
from pkac.scheme.steps.starts import Start
from pkac.scheme.units.guesses import reaction_scale
from pkac.support.arrays import Floats, inner, norm
from pkac.support.errors import InputError

# A proof must hold by more than rounding.
_CLEARLY = 1 + 1e-9


class ConicStart(Start):
    """The centre of the cones. An interior point method gains little from a guess."""

    def cold(self, problem: DiscreteProblem) -> Iterate:
        diameter = problem.equilibrium.diameter
        problem = problem.at(reaction_scale(problem.space, problem.data, problem.p, diameter))
        u, obstacles = problem.lift, roomy(problem)
        duals = Duals(None if problem.reaction.mass is None else u)
        gradient, mu = problem.space.gradient(u), 1.0
        zero = np.zeros_like(gradient)
        if obstacles is not None:
            # A force falls much faster than it can grow, so it begins as large as the load.
            mu = max(mu, pressure(problem, zero, u) * diameter / 4)
            slack = np.maximum(obstacles.slack(u), diameter / 4)
            duals = replace(duals, force=mu * obstacles.volumes / slack, slack=slack)
        height = mu + problem.side.relaxed(0, 1) * norm(gradient)
        return Iterate(
            u, gradient, zero, 0.0, inf, problem.scale, True, 1, None, duals, zero, height
        )

    def completed(self, problem: DiscreteProblem, iterate: Iterate) -> Iterate:
        return self.cold(problem)


@dataclass(frozen=True)
class ConicIteration(Iteration):
    """Keeps the best u and the best flux, each by itself."""

    def is_stuck(self, state: State) -> bool:
        """No gap shows the progress towards the ball, which is slow where there is little room."""
        return state.idle > self.patience * (1 if state.gap < inf else 3)

    def why_stuck(self, state: State) -> tuple[str, ...]:
        best = state.certificate
        if best.energy < inf and (best.flux_size or 0.0) <= 1e3 * best.dual_size:
            return ()
        return (
            "the boundary values or the obstacles seem to need the largest slope c itself, which "
            "leaves u no room; give a slope that is larger by a thousandth",
        )

    def _measured(
        self, problem: DiscreteProblem, iterate: Iterate, best: Certificate | None
    ) -> State:
        problem = problem.at(iterate.scale)
        own, residual = certified(problem, iterate)
        if own.energy == inf:
            _refuse_infeasible(problem, own)
        if own.lower == -inf:
            _refuse_unbounded(problem, own.u)
        known = [own, *_at_rest(problem, own), *([best] if best else [])]
        u = min(known, key=lambda each: each.energy).u
        best = max(known, key=lambda each: each.lower)
        best = best if best.u is u else best.with_u(problem, u)
        dual, gap = -own.lower, own.energy - own.lower
        indicators = Indicators(dual, dual, own.energy, 0.0, 0.0, gap, own.gap, residual)
        return State(iterate, indicators, best, best.gap, record=best.gap)


def _at_rest(problem: DiscreteProblem, own: Certificate) -> list[Certificate]:
    """The pair for u = 0. If that is the solution, no other u has a small relative gap."""
    if problem.data.is_forced:
        return []
    u, (force, obstacles) = np.zeros_like(own.u), (own.duals.force, problem.reaction.obstacles)
    if force is not None and obstacles is not None:
        force = force * (obstacles.slack(u) == 0)
    flux, duals, _ = repaired(
        problem, own.flux, Duals(None if own.duals.w is None else u, force), u
    )
    return [Certificate.of(problem, u, flux, None, duals)]


def _refuse_infeasible(problem: DiscreteProblem, own: Certificate) -> None:
    """Every admissible v has ∫ρ:∇v ≥ ∫ρ:∇u − λ·slack(u), if the flux ρ carries the forces alone."""
    reaction, nothing = replace(problem.reaction, mass=None), np.zeros_like(own.u)
    duals = balanced(problem, reaction, nothing, Duals(force=own.duals.force))
    flux = problem.equilibrium.repaired(own.flux, reaction.added_to(nothing, duals))[0]
    pairing, size = problem.integrals(
        lambda a, b: (inner(a, b), norm(a)), flux, problem.space.gradient(own.u)
    )
    gain = pairing - reaction.separation(own.u, duals)
    if gain > _CLEARLY * size and size > 1e-3 * (own.flux_size or 0.0):
        lengths = norm(flux)
        what = "the boundary values" + ("" if reaction.obstacles is None else " and the obstacles")
        raise InputError(
            f"at p = inf no u with |∇u| ≤ c meets {what}: they need a slope of at least "
            f"{gain / size:.10g} c, near {_where(problem, cell_means(problem.mesh, lengths))}; "
            "give a larger slope, or a finite p"
        )


def _refuse_unbounded(problem: DiscreteProblem, u: Floats) -> None:
    """J falls without end along any v with ℓ(v) > ∫|∇v| that meets no mass and no obstacle."""
    space, mass, obstacles = problem.space, problem.reaction.mass, problem.reaction.obstacles
    is_held = problem.data.prescribed
    if mass is not None:
        # A quadratic function of a vertex may have the mean zero, so the vertices count twice.
        around = space.nodes.vertices
        ones = np.ones_like(u) + (around[:, :1] == around[:, -1:])
        is_held = is_held | (space.mass_load(1.0 * (mass > 0), ones) != 0)
    if obstacles is not None:
        is_held = is_held | (obstacles.acts & (SIGNS * u < 0)).any(axis=1, keepdims=True)
    ray = np.where(is_held, 0.0, u)
    work, size = problem.work(ray), problem.integral(norm(space.gradient(ray)))
    if work > _CLEARLY * size:
        raise InputError(
            "at p = 1 the energy is unbounded below: the load on some region is at least "
            f"{work / size:.10g} times what its perimeter can hold; "
            "lower the load, or add a mass term"
        )


def _where(problem: DiscreteProblem, values: Floats) -> str:
    """The centre of the cell with the largest value."""
    mesh, is_largest = problem.mesh, values == problem.space.max(values)
    centres = mesh.points[mesh.cells].mean(axis=1)
    for column in centres.T:
        is_largest &= column == problem.space.max(np.where(is_largest, column, -inf))
    return spelled(np.array([problem.space.max(np.where(is_largest, x, -inf)) for x in centres.T]))
