"""Dörfler marking, and refinement within a vertex limit."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pkac.discretization import Discretization
from pkac.discretization.sums import anywhere
from pkac.mesh.refinement import Refinement
from pkac.scheme.bounds.bracket import Estimate
from pkac.support.arrays import Floats, Mask

# Threads change indicators by rounding. Marking near-ties together keeps the meshes the same.
_TIE = 1e-8
# A mesh that could grow by less than this share counts as full.
_SMALLEST_GROWTH = 0.02
# Cells of this size, beside their coordinates, have too few digits to be split.
SMALLEST_CELL = 1e-11
# A quadratic cell's indicator falls by about this factor with each bisection, over all pieces.
_GAIN = 3.0

# From an estimate to the cells that are to be refined.
Marking = Callable[[Estimate], Mask]


def doerfler(indicator: Floats, theta: float) -> Mask:
    """The fewest cells that hold the share θ of the sum, and those that tie with the last."""
    descending = np.sort(indicator)[::-1]
    sums = np.cumsum(descending)
    last = descending[np.searchsorted(sums, theta * sums[-1])]
    marked: Mask = indicator >= last * (1 - _TIE)
    return marked


def sparing(theta: float, adapt: float, estimate: Estimate) -> Mask:
    """Dörfler's marking with θ, or with less where that should do to get below ``adapt``.

    With several bisections, marking the share θ takes off about 0.7 θ of the error.
    """
    needed = (1 - 0.8 * adapt / estimate.error) / 0.7
    return doerfler(estimate.cells, min(theta, needed))


def largest_third(indicator: Floats) -> Mask:
    """The third of the cells with the largest values, and those that tie with the last."""
    marked: Mask = indicator >= np.quantile(indicator, 2 / 3, method="higher") * (1 - _TIE)
    return marked


def splittable(space: Discretization) -> Mask:
    """The cells that doubles can still halve."""
    return space.mesh.diameters > SMALLEST_CELL * space.max(np.abs(space.mesh.points))


def refined_within(
    space: Discretization, indicator: Floats, marked: Mask, max_vertices: int, depth: int = 1
) -> tuple[Discretization, Refinement] | None:
    """The marked cells refined, or as many of the largest as the limit allows, if any.

    Only a try shows how many vertices conformity adds, so the last mesh may take several.
    depth: the most bisections of a cell whose indicator is far above those of the others.
    """
    vertices = space.mesh.part.vertices
    room = max_vertices - vertices
    while room >= _SMALLEST_GROWTH * vertices and anywhere(space, marked):
        finer, refinement = _bisected(space, indicator, marked, depth)
        added = finer.mesh.part.vertices - vertices
        if added <= room:
            return finer, refinement
        marked = space.mesh.part.shared(partial(_fewer, room, added), indicator, marked)
        depth = max(depth - 1, 1)
    return None


def _bisected(
    space: Discretization, indicator: Floats, marked: Mask, depth: int
) -> tuple[Discretization, Refinement]:
    """Each marked cell is bisected once, and again for each factor ``_GAIN`` above the least."""
    coarse, (finer, refinement) = space.mesh, space.refine(marked)
    for done in range(1, depth):
        parents = refinement.parent_cell
        again = (marked & (indicator > _GAIN**done * indicator[marked].min()))[parents]
        again &= splittable(finer) & (
            finer.mesh.volumes > 0.7 * 0.5**done * coarse.volumes[parents]
        )
        if again.any():
            finer, later = finer.refine(again)
            refinement = refinement.then(later, coarse)
    return finer, refinement


def _fewer(room: int, added: int, indicator: Floats, marked: Mask) -> Mask:
    """The largest of the marked cells, as many as would add a little less than the room."""
    cells = np.flatnonzero(marked)
    order = np.argsort(-indicator[cells], kind="stable")
    marked = marked.copy()
    marked[cells[order[int(0.95 * len(cells) * room / added) :]]] = False
    return marked
