"""Remarks for a run that does not ask about u, but whose u is worse than its energy suggests."""

import numpy as np

from pkac.scheme.bounds.repair import contact
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.estimators.kinks import cell_errors, worst_place
from pkac.scheme.schedules.resolution import FluxResolution, by_cell, rise, span_of
from pkac.scheme.state import State
from pkac.scheme.units.logs import ratio

# An error of this share of the range gets a remark.
_NOTABLE = 0.05
# The error beside its kink, as measured on ridges and on coarse cells of small slope.
_KINK = 1.3
# Where u may vary by this share of its range unseen, a harmonic guess misses it by a few per cent.
_HIDDEN = 0.2


def coarseness(problem: DiscreteProblem, state: State) -> list[str]:
    """About how far this mesh leaves u from the exact solution, if that is much."""
    space, cells = problem.space, cell_errors(problem, state.certificate, _KINK)
    error = space.max(cells)
    if not error >= _NOTABLE:
        return []
    return [
        f"the mesh may leave u off by about {_percent(error)} of its range, as near "
        f"{worst_place(space, cells)}; --adapt-u refines for u"
    ]


def unexamined(problem: DiscreteProblem, state: State) -> list[str]:
    """With a mass term or an obstacle u is not settled. Where neither acts, that may show."""
    best, space = state.certificate, problem.space
    problem = problem.at(best.scale)
    reaction, iterate = problem.reaction, state.iterate
    if not reaction or not 2 < problem.p < np.inf:
        return []
    is_loose = np.asarray(~problem.data.prescribed.all(axis=1))
    if reaction.obstacles is not None:
        is_loose &= ~contact(problem, best.u, best.flux, best.duals)[:, 0]
    cells = is_loose[space.nodes.of_cell].all(axis=0)
    cells &= reaction.mass is None or reaction.mass == 0
    slopes = (
        by_cell(space, FluxResolution().hidden_slopes(problem.at(iterate.scale), iterate)) * cells
    )
    error = ratio(rise(problem, slopes.ravel()), span_of(space, iterate.u))
    if not error >= _HIDDEN:
        return []
    return [
        "u is not settled with a mass term or an obstacle: where its slope is far below the "
        f"largest, as near {worst_place(space, slopes.max(axis=0))}, the energy "
        "cannot see it, and it is only harmonic; the energy and its bounds hold"
    ]


def _percent(share: float) -> str:
    return f"{100 * float(f'{min(share, 1):.1g}'):g} %"
