"""The nodes' part of a step: the mass term, and the obstacles by an interior point method.

A barrier asks for λ·s = μω at each node, with its slack s and its volume ω. Linearised, that adds
λ/s to the diagonal of the step's matrix. The relaxed side has the barrier in its energy, and moves
by the step's length. The other side's variable only sets the curvature, as z does for the cells.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from pkac.discretization import Weight
from pkac.discretization.sums import mean
from pkac.scheme.bounds.repair import pressure
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.reaction import SIGNS, Duals, Obstacles
from pkac.scheme.units.logs import ratio
from pkac.support.arrays import ROUNDING, Floats

# The share of a force or a slack that one step leaves at least.
KEPT = 0.01
# Obstacles that touch are this far apart for the barrier, relative to their size.
_ROOM = 1e-10
# The factor by which λ·s may differ from μω when a step begins.
_SPREAD = 10.0
# The barrier's share of the gap, below which μ does not fall.
_PACE = 0.01


@dataclass(frozen=True, eq=False)
class NodalModel:
    """The mass term and the barrier, linearised at u. wanted: (node, 2), the λ·s to aim at."""

    problem: DiscreteProblem
    u: Floats
    duals: Duals
    wanted: Floats | float = 0.0

    @cached_property
    def obstacles(self) -> Obstacles | None:
        return roomy(self.problem)

    def solve(self, weight: Weight, flux: Floats, again: bool = False) -> tuple[Floats, Floats]:
        """The δ for which flux + W∇δ is feasible with ``after(δ)``, and that flux."""
        problem, (force, slack) = self.problem, (self.duals.force, self.duals.slack)
        reaction, diagonal = problem.reaction, None
        if force is not None and slack is not None:
            diagonal = (force / slack).sum(axis=1)
        load = reaction.added_to(problem.load, self.after(0.0)) if reaction else problem.load
        return problem.equilibrium.solve(
            weight, flux, load, problem.accuracy, reaction.mass, diagonal, again
        )

    def after(self, change: Floats | float) -> Duals:
        """The dual variables of a full step. Forces and slacks may be negative."""
        w = None if self.problem.reaction.mass is None else self.u + change
        force, slack = self.duals.force, self.duals.slack
        if self.obstacles is None or force is None or slack is None:
            return Duals(w)
        # Not the slack of u + δ, which would round a small δ away.
        new = self.obstacles.slack(self.u) + self.obstacles.acts * SIGNS * change
        return Duals(w, force + (self.wanted - force * new) / slack, new, self.duals.barrier)


class Move(NamedTuple):
    """The nodes' part of a step, by its length: how their energy changes, and their variables."""

    energy: Callable[[float], float]
    duals: Callable[[float], Duals]


def model_at(problem: DiscreteProblem, iterate: Iterate) -> NodalModel:
    """The model of a step. μ falls to a tenth after a full step, and less after a short one."""
    duals, obstacles = iterate.duals, roomy(problem)
    if obstacles is None or duals.force is None or duals.slack is None:
        return NodalModel(problem, iterate.u, duals)
    share = 1.0 if iterate.is_carried else max(0.1, 1 - iterate.length)
    mu = ratio(problem.space.sum(duals.force * duals.slack), problem.space.sum(obstacles.volumes))
    mu = max(min(mu, duals.barrier), duals.least / share)
    # The estimate stays near what the other variable asks for.
    products = np.where(obstacles.acts, duals.force * duals.slack / (mu * obstacles.volumes), 1.0)
    factor = np.clip(products, 1 / _SPREAD, _SPREAD) / products
    of_force, of_slack = problem.side.relaxed((1.0, factor), (factor, 1.0))
    duals = Duals(duals.w, of_force * duals.force, of_slack * duals.slack, share * mu)
    return NodalModel(problem, iterate.u, duals, share * mu * obstacles.volumes)


def dual_move(model: NodalModel, change: Floats) -> Move:
    """w and λ move with the flux, on the Lagrangian at the new u with the barrier −μ Σ ω log λ."""
    old, new, space = model.duals, model.after(change), model.problem.space
    distance = model.problem.reaction.energy(None if old.w is None else model.u + change - old.w)
    if model.obstacles is None:
        return Move(lambda s: distance * s * (s - 2), lambda s: between(old, new, s))
    (force, slack), (aim, ahead) = old.pair, new.pair
    aim = np.maximum(aim, KEPT * force)
    growth = np.where(model.obstacles.acts, aim / force - 1, 0.0)

    def energy(s: float) -> float:
        barrier = s * growth * force * ahead - model.wanted * np.log1p(s * growth)
        return distance * s * (s - 2) + space.sum(barrier)

    def duals(s: float) -> Duals:
        moved = between(old, replace(new, force=aim), s)
        return replace(moved, slack=np.maximum(ahead, KEPT * slack))

    return Move(energy, duals)


def primal_moves(model: NodalModel, change: Floats) -> list[tuple[Floats, Move]]:
    """The changes along which u may move, with the barrier −μ Σ ω log s.

    Where the change would cross an obstacle, it is cut back there alone, which lets many nodes land
    at once, or else as a whole, which does not bend a plateau.
    """
    old, new = model.duals, model.after(change)
    if not model.problem.reaction:
        return [(change, Move(lambda s: 0.0, lambda s: new))]
    changes = [change]
    if model.obstacles is not None and old.force is not None and old.slack is not None:
        new = replace(new, force=np.maximum(new.pair[0], KEPT * old.force))
        reach = np.where(model.obstacles.acts, (1 - KEPT) * old.slack, inf)
        if (excess := model.problem.space.max(-SIGNS * change / reach)) > 1:
            changes = [np.clip(change, -reach[:, :1], reach[:, 1:]), change / excess]
    return [(each, _primal_move(model, each, new)) for each in changes]


def _primal_move(model: NodalModel, change: Floats, new: Duals) -> Move:
    old, problem = model.duals, model.problem
    growth: Floats | float = 0.0
    if model.obstacles is not None and old.slack is not None:
        growth = model.obstacles.acts * SIGNS * change / old.slack
    slope = problem.space.sum(problem.reaction.added_to(0 * change, Duals(model.u)) * change)
    curvature = problem.reaction.energy(change)

    def energy(s: float) -> float:
        barrier = (
            0.0 if old.slack is None else problem.space.sum(model.wanted * np.log1p(s * growth))
        )
        return s * (s * curvature - slope) - barrier

    def duals(s: float) -> Duals:
        if model.obstacles is None or old.slack is None:
            return new
        # The slack is that of u, unless the rounding of u hides it.
        u = model.u + s * change
        slack = model.obstacles.slack(u)
        is_seen = slack > 1e3 * ROUNDING * np.abs(u)
        return replace(new, slack=np.where(is_seen, slack, old.slack * (1 + s * growth)))

    return Move(energy, duals)


def paced(problem: DiscreteProblem, iterate: Iterate, gap: float) -> Iterate:
    """The iterate with the least μ for its relative gap.

    A smaller one hides the obstacles from the nodes that have yet to find them.
    """
    if iterate.duals.force is None:
        return iterate
    least = _PACE * min(gap, 1.0) * _density(problem, iterate)
    return replace(iterate, duals=replace(iterate.duals, least=least))


def centred(problem: DiscreteProblem, iterate: Iterate) -> Iterate:
    """A carried iterate with its first dual variables, and its u a little inside the obstacles.

    μ fits the energy that ε₋ hides. Where u touches, the force is as large as the others.
    """
    u, obstacles, has_mass = iterate.u, roomy(problem), problem.reaction.mass is not None
    if obstacles is None:
        return replace(iterate, duals=Duals(u if has_mass else None))
    integrand = problem.side.integrand(iterate.eps).unrelaxed
    mu = max(
        0.1 * float(integrand(np.array([iterate.eps_lower]))[0]), 1e-4 * _density(problem, iterate)
    )
    margin = min(mu / pressure(problem, iterate.flux, u), problem.equilibrium.diameter / 10)
    margins = np.minimum(margin, obstacles.widths / 4)
    u = obstacles.clipped(u, margins)
    slack = np.maximum(obstacles.slack(u), margins)
    return replace(
        iterate, u=u, duals=Duals(u if has_mass else None, mu * obstacles.volumes / slack, slack)
    )


def _density(problem: DiscreteProblem, iterate: Iterate) -> float:
    """The mean energy of the relaxed side."""
    integrand = problem.side.integrand(iterate.eps).unrelaxed
    return mean(problem.space, integrand(problem.lengths(iterate)))


def roomy(problem: DiscreteProblem) -> Obstacles | None:
    """The obstacles as a barrier needs them, with room between them."""
    obstacles = problem.reaction.obstacles
    if obstacles is None:
        return None
    size = problem.space.max(np.abs(np.where(obstacles.widths < inf, obstacles.bounds, 0.0)))
    return obstacles.widened(_ROOM * min(size, problem.equilibrium.diameter) or _ROOM)


def between(old: Duals, new: Duals, share: float) -> Duals:
    """The variables after this share of the way."""
    pairs = (old.w, new.w), (old.force, new.force), (old.slack, new.slack)
    w, force, slack = (None if a is None or b is None else a + share * (b - a) for a, b in pairs)
    return Duals(w, force, slack, new.barrier)
