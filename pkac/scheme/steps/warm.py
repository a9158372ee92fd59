"""A first iterate made from an earlier solution: of another p, other data, or another mesh."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from pkac.discretization.elements import Nodes, rule
from pkac.discretization.lagrange import ELEMENTS, nodes_of, within
from pkac.discretization.sums import mean
from pkac.mesh.mesh import Mesh
from pkac.mesh.normals import tangential
from pkac.problem.problem import Problem
from pkac.scheme.bounds.certificate import certified, improved
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.steps.nodal import centred
from pkac.scheme.units.data import anchor_values
from pkac.scheme.units.guesses import fitted_scale, kept_scale
from pkac.scheme.units.logs import normalized
from pkac.scheme.units.scale import Scale
from pkac.support.arrays import Floats, Indices, norm
from pkac.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Guess:
    """u and the flux of an earlier solution on the problem's mesh, in the units ``scale``."""

    u: Floats
    flux: Floats
    is_interpolated: bool
    scale: Scale


def guess_from(problem: Problem, mesh: Mesh, u: Floats, flux: Floats, order: int = 1) -> Guess:
    """A solution of any order on any mesh, with one flux a cell, as a guess for the problem."""
    own = problem.mesh
    if (_kind(mesh), u.shape[1]) != (_kind(own), problem.components):
        raise InputError(
            f"the start has {u.shape[1]} component(s) {_kind(mesh)}, "
            f"but the problem has {problem.components} {_kind(own)}"
        )
    (u, log_u), (flux, log_flux) = (normalized(each, np.abs(each).max()) for each in (u, flux))
    scale = Scale(log_flux, log_u)
    before, nodes = nodes_of(mesh, u), Nodes.of(own, ELEMENTS[order])
    if is_interpolated := not np.array_equal(mesh.cells, own.cells):
        u = within(before, u, *_hosts(mesh, nodes.interpolate(own.points)))
        flux = flux[_hosts(mesh, own.points[own.cells].mean(axis=1))[0]]
    elif before.element != nodes.element:
        u = nodes.interpolate(before.split(u)[0])
    flux = np.concatenate([tangential(own, flux)] * len(rule(nodes.element, own.dim)[1]))
    return Guess(u, flux, is_interpolated, scale)


def _kind(mesh: Mesh) -> str:
    return "on a surface" if mesh.is_surface else f"in {mesh.dim}D"


def _hosts(mesh: Mesh, points: Floats) -> tuple[Indices, Floats]:
    """Each point's cell and barycentric coordinates; outside, those of the nearest centroid."""
    cells, weights = mesh.locate(points)
    outside = cells < 0
    if outside.any():
        from scipy.spatial import KDTree

        cells[outside] = KDTree(mesh.points[mesh.cells].mean(axis=1)).query(points[outside])[1]
        weights[outside] = 1 / (mesh.dim + 1)
    return cells, weights


def fitted(problem: DiscreteProblem, guess: Guess) -> Iterate | None:
    """The guess scaled to the problem's data, with an ε₋ that fits its error, if it is of use."""
    space = problem.space
    anchors = anchor_values(problem.stated, space.nodes.split(guess.u)[0])
    u: Floats = guess.u - space.nodes.inherit(anchors)
    u, log_slope = normalized(u, space.max(norm(space.gradient(u))))
    flux, log_flux = normalized(flux := problem.metric(guess.flux), space.max(norm(flux)))
    if problem.reaction:  # No multiple of it fits better.
        own = Scale(guess.scale.log_flux + log_flux, guess.scale.log_slope + log_slope)
        scale = kept_scale(space, problem.data, problem.p, problem.equilibrium.diameter, own)
        if scale is None:
            return None
        u, flux = (own / scale).u(u), (own / scale).flux(flux)
    else:
        sign, scale = fitted_scale(space, problem.data, problem.p, u, flux)
        if scale is None:
            return None
        u, flux = sign * u, sign * flux
    problem, u, flux = problem.at(scale), np.asfortranarray(u), np.asfortranarray(flux)
    iterate = Iterate(problem.admissible(u), space.gradient(u), flux, 0.0, inf, scale)
    # A flux from another mesh is wrong on single cells, which a small ε₋ makes slow to mend.
    error = 1.0
    if not guess.is_interpolated:
        start = centred(problem, replace(iterate, is_carried=True))
        best = improved(problem, certified(problem, start)[0], iterate.slopes, None)
        error = min(max(best.gap, 1e-9), 1.0)
    return replace(
        iterate, eps_lower=mean(space, problem.lengths(iterate)) * error, is_carried=True
    )
