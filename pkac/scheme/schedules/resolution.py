"""Where the relaxation hides u from the energy, and where rounding does."""

import numpy as np

from pkac.mesh.defects import pieces
from pkac.problem.pieces import totals
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.support.arrays import Floats, Indices, Mask, norm
from pkac.support.blocks import rowwise

_MISFIT = 0.01


class Resolution:
    """For p < 2, where ε₋ bounds the slope itself, and so hides nothing."""

    # Whether norms miss the nodes of small weight, so that each node must be balanced by itself.
    is_nodewise = False

    def hidden_error(self, problem: DiscreteProblem, iterate: Iterate) -> float:
        """How far u may be off where its flux is not resolved."""
        return 0.0

    def island_contrast(self, problem: DiscreteProblem, iterate: Iterate, shore: float) -> float:
        """The largest |σ|/shore on regions with |σ| > shore that nothing fixes; else 0."""
        return 0.0

    def is_balanced(self, problem: DiscreteProblem, start: Iterate, flux: Floats) -> bool:
        """Whether the flux of a step from this iterate is feasible at each node by itself."""
        return True


class FluxResolution(Resolution):
    """For p > 2, where a moderate slope has a tiny flux."""

    is_nodewise = True

    def hidden_error(self, problem: DiscreteProblem, iterate: Iterate) -> float:
        """At the vertices that unresolved cells surround, u is harmonic until ε₋ meets its flux.

        On each such region both u and the solution lie between two parallel planes that enclose u
        on it and on its rim, since planes are p-harmonic. A load can add the slope that it would
        drive alone. On a surface only level planes are p-harmonic.
        """
        mesh = problem.mesh
        is_hidden = _is_open(problem)
        is_hidden[mesh.cells[~_unresolved_cells(problem, iterate)]] = False
        cells = np.flatnonzero(is_hidden[mesh.cells.T].any(axis=0))
        if len(cells) == 0:
            return 0.0
        corners = mesh.cells[cells]
        # Cells are joined through hidden vertices only.
        own = corners[np.arange(len(cells)), is_hidden[corners].argmax(axis=1)]
        labels = _labels(np.where(is_hidden[corners], corners, own[:, None]), len(mesh.points))
        names, region = np.unique(labels[own], return_inverse=True)
        volumes, gradient = mesh.volumes[cells, None], iterate.gradient[cells]
        planes = totals(region, volumes * gradient.reshape(len(cells), -1), len(names))
        planes = (planes / totals(region, volumes, len(names)))[region].reshape(gradient.shape)
        planes *= not mesh.is_surface
        points = mesh.points[corners] - mesh.points[0]
        heights = iterate.u[corners] - np.einsum("cmd,ckd->ckm", planes, points)
        extent = _spread(region, points, len(names))
        loads = np.abs(problem.load).max(axis=1, keepdims=True) * is_hidden[:, None]
        flux = totals(labels, loads, len(mesh.points))[names, 0] / extent ** (mesh.dim - 1)
        return float(
            np.max(
                _spread(region, heights, len(names)) + extent * problem.side.dual.derivative(flux)
            )
        )

    def island_contrast(self, problem: DiscreteProblem, iterate: Iterate, shore: float) -> float:
        """Only the small fluxes around an island hold it.

        Its level is wrong while they are relaxed, and the rounding errors in its own fluxes move it
        by the contrast times their size.
        """
        mesh, fluxes = problem.mesh, iterate.fluxes
        cells = np.flatnonzero(fluxes > shore)
        labels = _labels(mesh.cells[cells], len(mesh.points))
        is_held = totals(labels, problem.data.fixed, len(mesh.points)).min(axis=1) > 0
        loose = cells[~is_held[labels[mesh.cells[cells, 0]]]]
        return float(fluxes[loose].max(initial=0)) / shore

    def is_balanced(self, problem: DiscreteProblem, start: Iterate, flux: Floats) -> bool:
        weight = rowwise(lambda t: problem.side.weight(start.eps, t), start.fluxes)
        return problem.equilibrium.holds_nodewise(weight, flux, problem.load)


def relaxed_cells(problem: DiscreteProblem, iterate: Iterate) -> Mask:
    """The cells below the interval, among those on which u is not prescribed."""
    below: Mask = problem.lengths(iterate) < iterate.eps_lower
    below[below] = _is_open(problem)[problem.mesh.cells[below]].any(axis=1)
    return below


def _unresolved_cells(problem: DiscreteProblem, iterate: Iterate) -> Mask:
    """The cells whose flux is relaxed, or does not belong to their gradient yet."""

    def is_unresolved(flux: Floats, gradient: Floats, fluxes: Floats) -> Mask:
        expected = problem.side.dual.stress(flux)
        unresolved: Mask = norm(gradient - expected) > _MISFIT * norm(expected)
        return unresolved | (fluxes < iterate.eps_lower)

    return rowwise(is_unresolved, iterate.flux, iterate.gradient, iterate.fluxes)


def _is_open(problem: DiscreteProblem) -> Mask:
    """The vertices with an unknown."""
    return np.asarray(~problem.data.prescribed.all(axis=1))


def _labels(corners: Indices, vertices: int) -> Indices:
    """For each vertex, the number of its piece in the graph of these cells."""
    last = np.full((1, corners.shape[1]), vertices - 1)
    return pieces(np.concatenate([corners, last]))[1]


def _spread(region: Indices, values: Floats, count: int) -> Floats:
    """On each region, the largest range of any column of values (cell, corner, column)."""
    high, low = np.full((2, count, values.shape[2]), [[[-np.inf]], [[np.inf]]])
    np.maximum.at(high, region, values.max(axis=1))
    np.minimum.at(low, region, values.min(axis=1))
    spread: Floats = (high - low).max(axis=1)
    return spread
