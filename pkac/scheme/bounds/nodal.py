"""What a mass term and obstacles add to the bracket, from their Crouzeix–Raviart variables.

Marini's flux takes the source f − m w + λ_T. A force λ_F is a valid load on its facet, but its flux
would be of the order h on the contact set. So each cell takes as a volume load λ_T what all its
free facets can give, and only the rest stays on the facets.
"""

import numpy as np

from pkac.mesh.simplices import mean_square
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.reaction import Duals
from pkac.support.arrays import Floats


def source(problem: DiscreteProblem, duals: Duals) -> Floats:
    """f − m w + λ_T at the corners, (cell, corner, component)."""
    values, mass = problem.source, problem.reaction.mass
    if mass is not None and duals.w is not None:
        values = values - mass[:, None, None] * _at_corners(problem, duals.w)
    if duals.force is not None:
        values = values + _pressures(problem, duals)[1][:, None, None]
    return values


def sizes(problem: DiscreteProblem, u: Floats, duals: Duals) -> tuple[Floats, Floats]:
    """On each cell, the terms' part of the gap and their part of its size."""
    mesh, reaction = problem.mesh, problem.reaction
    gap, size = np.zeros((2, len(mesh.cells)))
    if reaction.mass is not None and duals.w is not None:
        w, amounts = _at_corners(problem, duals.w), reaction.mass * mesh.volumes / 2
        gap += amounts * mean_square(u[mesh.cells] - w)
        size += amounts * mean_square(w)
    if reaction.obstacles is not None and duals.force is not None:
        pressures = _pressures(problem, duals)[0] * (mesh.volumes / (mesh.dim + 1))[:, None]
        lower, upper, own = (
            np.stack([np.delete(each[mesh.cells], k, 1).mean(1) for k in range(mesh.dim + 1)], 1)
            for each in (*reaction.obstacles.bounds.T, u[:, 0])
        )
        touched = np.where(pressures > 0, lower, np.where(pressures < 0, upper, own))
        gap += (pressures * (own - touched)).sum(axis=1)
        size += np.abs(pressures * own).sum(axis=1)
    return gap, size


def allowance(problem: DiscreteProblem, duals: Duals, energies: Floats) -> Floats:
    """On each cell, the energy's first-order change from the sampled terms to the true ones."""
    terms, total = problem.stated.terms, np.zeros(len(energies))
    if terms.error is not None:
        total += terms.error * energies
    if terms.obstacle_error is not None and duals.force is not None:
        force = np.abs(_pressures(problem, duals)[0]).mean(axis=1) * problem.mesh.volumes
        total += force * problem.scale.inverse.u(terms.obstacle_error)
    return total


def _pressures(problem: DiscreteProblem, duals: Duals) -> tuple[Floats, Floats]:
    """The force on a unit of volume at each facet of each cell, and λ_T."""
    mesh, facets, force = problem.mesh, problem.mesh.facets, duals.net_force
    assert force is not None
    volumes, cut = np.where(facets.cells >= 0, mesh.volumes[facets.cells], 0.0), mesh.part.cut
    volumes[cut, 1] = mesh.part.across(volumes[cut, 1])
    values = (force[:, 0] * (mesh.dim + 1) / volumes.sum(axis=1))[facets.of_cell]
    is_fixed = problem.stated.data.fixed_facets[facets.of_cell, 0]
    least = np.maximum(np.where(is_fixed, np.inf, values).min(axis=1), 0.0)
    most = np.minimum(np.where(is_fixed, -np.inf, values).max(axis=1), 0.0)
    common = np.where(is_fixed.all(axis=1), 0.0, least + most)
    return np.where(is_fixed, common[:, None], values), common


def _at_corners(problem: DiscreteProblem, w: Floats) -> Floats:
    """A Crouzeix–Raviart function, whose k-th facet in a cell faces the k-th corner."""
    values = w[problem.mesh.facets.of_cell]
    corners: Floats = values.sum(axis=1, keepdims=True) - problem.mesh.dim * values
    return corners
