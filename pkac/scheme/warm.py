"""A first iterate made from an earlier solution: of another p, other data, or another mesh."""

from dataclasses import dataclass, replace
from math import inf, isfinite

import numpy as np

from pkac.mesh.mesh import Mesh
from pkac.problem.problem import Problem
from pkac.scheme.certificate import Certificate, improved, repaired
from pkac.scheme.iterate import Iterate
from pkac.scheme.level import Level
from pkac.scheme.logs import log, normalized, scaled
from pkac.support.arrays import Floats, Indices, inner, norm
from pkac.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Guess:
    """u and the flux of an earlier solution on the problem's mesh, each in any unit."""

    u: Floats
    flux: Floats
    is_interpolated: bool


def guess_from(problem: Problem, mesh: Mesh, u: Floats, flux: Floats) -> Guess:
    """A solution on any mesh as a guess for the problem."""
    own = problem.mesh
    if (mesh.dim, u.shape[1]) != (own.dim, problem.components):
        raise InputError(
            f"the start has {u.shape[1]} component(s) in {mesh.dim}D, "
            f"but the problem has {problem.components} in {own.dim}D"
        )
    u, flux = (normalized(each, np.abs(each).max())[0] for each in (u, flux))
    if np.array_equal(mesh.cells, own.cells):
        return Guess(u, flux, is_interpolated=False)
    cells, weights = _hosts(mesh, own.points)
    u = np.einsum("vc,vcm->vm", weights, u[mesh.cells[cells]])
    return Guess(u, flux[_hosts(mesh, own.points[own.cells].mean(axis=1))[0]], is_interpolated=True)


def _hosts(mesh: Mesh, points: Floats) -> tuple[Indices, Floats]:
    """Each point's cell and barycentric coordinates; outside, those of the nearest centroid."""
    cells, weights = mesh.locate(points)
    outside = cells < 0
    if outside.any():
        from scipy.spatial import KDTree

        cells[outside] = KDTree(mesh.points[mesh.cells].mean(axis=1)).query(points[outside])[1]
        weights[outside] = 1 / (mesh.dim + 1)
    return cells, weights


def warm(level: Level, guess: Guess) -> Iterate | None:
    """The guess scaled to the level's data, with an ε₋ that fits its error, if it is of use."""
    space = level.space
    u: Floats = guess.u - level.anchor_values(guess.u)
    u = normalized(u, space.max(norm(space.gradient(u))))[0]
    flux = normalized(guess.flux, space.max(norm(guess.flux)))[0]
    sign, log_scale = _fit(level, u, flux)
    if not isfinite(log_scale):
        return None
    u, flux = np.asfortranarray(sign * u), np.asfortranarray(sign * flux)
    iterate = Iterate(level.admissible(u, log_scale), space.gradient(u), flux, 0.0, inf, log_scale)
    # A flux from another mesh is wrong on single cells, which a small ε₋ makes slow to mend.
    error = 1.0
    if not guess.is_interpolated:
        own = Certificate.of(level, iterate.u, repaired(level, iterate)[0], log_scale)
        error = min(max(improved(level, own, None).gap, 1e-9), 1.0)
    eps = level.mean(norm(iterate.variable(level))) * error
    return replace(iterate, eps_lower=eps, is_carried=True)


def _fit(level: Level, u: Floats, flux: Floats) -> tuple[float, float]:
    """The sign and the units in which u best meets g, or else the flux best meets the load."""
    if level.has_lift:
        lift = level.lift(level.log_lift * (level.p - 1))
        match, size = level.space.sum(lift * u), level.space.sum(level.prescribed * u * u)
        return np.sign(match), (level.log_lift + log(abs(match)) - log(size)) * (level.p - 1)
    work = level.work(u, level.log_load)
    pairing = level.integral(inner(flux, level.space.gradient(u)))
    return np.sign(work), level.log_load + log(abs(work)) - log(pairing)


def in_user_units(level: Level, iterate: Iterate, eps: tuple[float, float]) -> Iterate:
    """The iterate for a schedule that prescribes ε."""
    slope = level.slope_log(iterate.log_scale)
    u, gradient = level.admissible(scaled(iterate.u, slope), 0.0), scaled(iterate.gradient, slope)
    return Iterate(u, gradient, scaled(iterate.flux, iterate.log_scale), *eps, 0.0, True)
