"""The integrals in the bracket of a quadratic u and a Raviart–Thomas flux of order 1."""

import numpy as np

from pkac.discretization.lagrange import by_cell, cell_means
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.support.arrays import Floats, inner, norm
from pkac.support.blocks import rowwise
from pkac.theory.equilibration import flux_bulges
from pkac.theory.powers import mean_powers

# The share of the bracket's width that each of its two inexact integrals is allowed to add.
_SHARE = 0.01


def safe_means(
    problem: DiscreteProblem, gradient: Floats, flux: Floats, source: Floats
) -> tuple[Floats, Floats, Floats]:
    """On each cell, upper bounds of the means of |∇u|ᵖ/p and |τ|^q/q, and the mean of τ:∇u.

    The fields are given at the points, and div τ = −source. τ:∇u is cubic, so its sum is exact.
    """
    mesh, primal, dual = problem.mesh, problem.side.primal, problem.side.dual
    pairings = rowwise(inner, flux, gradient)
    width, size = problem.integrals(
        lambda a, b, c: (primal(norm(a)) + dual(norm(b)) - c, np.abs(c)), gradient, flux, pairings
    )
    allowed = max(_SHARE * width, 1e-13 * size) / (len(mesh.cells) * mesh.volumes)
    stored, density = (
        mean_powers(by_cell(mesh, field)[: mesh.dim + 1], bulges, r, r * allowed)[1] / r
        for field, bulges, r in (
            (gradient, None, primal.exponent),
            (flux, flux_bulges(mesh.points, mesh.cells, source), dual.exponent),
        )
    )
    return stored, density, cell_means(mesh, pairings)
