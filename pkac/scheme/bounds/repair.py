"""Dual variables made feasible, each residual by the variable that takes it most cheaply."""

from dataclasses import replace

import numpy as np

from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.reaction import Duals, Reaction
from pkac.support.arrays import ROUNDING, Floats, Mask


def repaired(
    problem: DiscreteProblem, flux: Floats, duals: Duals, u: Floats
) -> tuple[Floats, Duals, float]:
    """A feasible flux with its w and λ, and the relative residual that was left for the flux."""
    load, reaction = problem.load, problem.reaction
    if reaction:
        carried = problem.space.flux_load(flux)
        if (force := duals.net_force) is not None:
            # On the contact set a flux would cost energy, and a force costs none.
            taken = force - (reaction.added_to(load, duals) - carried)
            is_taken = contact(problem, u, flux, duals) & (taken * force > 0)
            duals = Duals(duals.w).with_net_force(np.where(is_taken, taken, force))
        duals = balanced(problem, reaction, load, duals)
        # What rounding leaves of ℓ + λ − Mw is in the bounds' allowance. It may outweigh the flux.
        rest = reaction.added_to(load, duals)
        is_noise = np.abs(rest - carried) < 4 * ROUNDING * (np.abs(load) + np.abs(rest - load))
        load = np.where(is_noise, carried, rest)
    flux, residual = problem.equilibrium.repaired(flux, load)
    return flux, duals, residual


def balanced(problem: DiscreteProblem, reaction: Reaction, load: Floats, duals: Duals) -> Duals:
    """w shifted, or else λ scaled, so that ℓ + λ − Mw adds up to zero where nothing is fixed."""
    space = problem.space
    for mask in problem.data.held_pieces():
        piece = mask.astype(float)
        excess = space.sum(piece * reaction.added_to(load, duals))
        if duals.w is not None and (mass := 2 * reaction.energy(piece)) > 0:
            duals = replace(duals, w=duals.w + piece * (excess / mass))
        elif (force := duals.net_force) is not None and excess:
            shares = piece * np.abs(force)
            shares = shares if space.sum(shares) > 0 else piece
            duals = duals.with_net_force(force - shares * (excess / space.sum(shares)))
    return duals


def contact(problem: DiscreteProblem, u: Floats, flux: Floats, duals: Duals) -> Mask:
    """(node, 1): where a force, over its typical size, exceeds its slack over u's range."""
    obstacles, space = problem.reaction.obstacles, problem.space
    assert obstacles is not None
    assert duals.force is not None
    span, typical = space.max(u) + space.max(-u), obstacles.volumes * pressure(problem, flux, u)
    touches = obstacles.acts & (duals.force * span >= obstacles.slack(u) * typical)
    return np.asarray(touches.any(axis=1, keepdims=True))


def pressure(problem: DiscreteProblem, flux: Floats, u: Floats) -> float:
    """The typical size of the forces on a unit of volume: of the load, the mass and the flux."""
    space, of_mass = problem.space, problem.reaction.added_to(0 * u, Duals(u))
    (carried,) = problem.integrals(lambda each: (np.abs(each).max(axis=(1, 2)),), flux)
    total = (
        space.sum(np.abs(problem.load) + np.abs(of_mass)) + carried / problem.equilibrium.diameter
    )
    return total / space.sum(space.weights) or 1.0
