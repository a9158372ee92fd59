"""Where the relaxation hides u from the energy, and where rounding does."""

import numpy as np

from pkac.mesh.defects import pieces
from pkac.problem.pieces import totals
from pkac.scheme.iterate import Iterate
from pkac.scheme.level import Level
from pkac.support.arrays import Floats, Indices, Mask, norm

_MISFIT = 0.01


def relaxed_cells(level: Level, iterate: Iterate) -> Mask:
    """The cells below the interval, among those on which u is not prescribed."""
    below: Mask = norm(iterate.variable(level)) < iterate.eps_lower
    return below & _is_open(level)[level.problem.mesh.cells.T].any(axis=0)


def unresolved_cells(level: Level, iterate: Iterate) -> Mask:
    """The cells whose flux is relaxed, or does not belong to their gradient yet, for p > 2."""
    fluxes = norm(iterate.flux)
    misfit = norm(iterate.gradient - level.dual.stress(iterate.flux))
    unresolved: Mask = misfit > _MISFIT * level.dual.derivative(fluxes)
    return unresolved | (fluxes < iterate.eps_lower)


def hidden_error(level: Level, iterate: Iterate) -> float:
    """How far u may be off at the vertices that unresolved cells surround, for p > 2.

    There u is harmonic, and stays so while ε₋ falls, until ε₋ meets its flux. On each such region
    both u and the solution lie between two parallel planes that enclose u on it and on its rim,
    since planes are p-harmonic. A load can add the slope that it would drive alone.
    """
    mesh = level.problem.mesh
    is_hidden = _is_open(level)
    is_hidden[mesh.cells[~unresolved_cells(level, iterate)]] = False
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
    points = mesh.points[corners] - mesh.points[0]
    heights = iterate.u[corners] - np.einsum("cmd,ckd->ckm", planes, points)
    extent = _spread(region, points, len(names))
    loads = np.abs(level.load(iterate.log_scale)).max(axis=1, keepdims=True) * is_hidden[:, None]
    flux = totals(labels, loads, len(mesh.points))[names, 0] / extent ** (mesh.dim - 1)
    return float(
        np.max(_spread(region, heights, len(names)) + extent * level.dual.derivative(flux))
    )


def island_contrast(level: Level, fluxes: Floats, shore: float) -> float:
    """The largest |σ|/shore on regions with |σ| > shore that nothing fixes; 0 if there are none.

    For p > 2, only the small fluxes around such an island hold it. Its level is wrong while they
    are relaxed, and the rounding errors in its own fluxes move it by this ratio times their size.
    """
    mesh = level.problem.mesh
    cells = np.flatnonzero(fluxes > shore)
    labels = _labels(mesh.cells[cells], len(mesh.points))
    is_held = totals(labels, level.fixed, len(mesh.points)).min(axis=1) > 0
    loose = cells[~is_held[labels[mesh.cells[cells, 0]]]]
    return float(fluxes[loose].max(initial=0)) / shore


def _is_open(level: Level) -> Mask:
    """The vertices with an unknown."""
    return np.asarray(~level.prescribed.all(axis=1))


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
