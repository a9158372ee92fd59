"""The largest error of u, and refinement for its sake once u has settled on a mesh.

The cell terms of the energy scale with the flux, so at large p they never mark small slopes.
The estimate of u's error is the larger of its kinks and of twice its change since the mesh before,
which shows what locking elements spread over the domain. To that comes what settling has left.
"""

from dataclasses import dataclass, replace
from math import inf, log

import numpy as np

from pkac.discretization.sums import anywhere, mean
from pkac.discretization.transfer import transfer
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.estimators.adaptivity import MeshError
from pkac.scheme.estimators.doubts import coarseness, unexamined
from pkac.scheme.estimators.kinks import cell_errors, worst_place
from pkac.scheme.estimators.marking import SMALLEST_CELL, largest_third, refined_within, splittable
from pkac.scheme.estimators.principle import broken_principle
from pkac.scheme.schedules.resolution import span_of
from pkac.scheme.state import Choice, Coarser, State
from pkac.scheme.units.logs import ratio
from pkac.scheme.units.user import UserUnits
from pkac.support.arrays import Floats

# While the kinks are too large, only those above this share of the largest are refined.
_LOCAL = 1 / 6
# The change of u vouches for a mesh only if that has grown by this factor.
_WIDE = 1.25
# ε₋ on a new mesh, beside the mean of the relaxed field. A flux from another mesh mends fast there.
_FRESH_EPS = 1e-2


@dataclass(frozen=True)
class Pointwise:
    """Has the last word when a run is about to stop. It refines until ``adapt_u``, if given."""

    adapt_u: float | None
    max_vertices: int

    def __call__(
        self, problem: DiscreteProblem, state: State, mesh: MeshError, choice: Choice, is_last: bool
    ) -> tuple[MeshError, Choice]:
        """The choice, with what is known of u's error, or with a finer mesh in its place."""
        if choice.action != "stop" or choice.status in ("step_limit", "precision_limit"):
            return mesh, choice
        space, best = problem.space, state.certificate
        if self.adapt_u is None:
            doubts = unexamined if choice.u_settled is None else coarseness
            return mesh, choice.remarking(
                *doubts(problem, state), *broken_principle(problem, best.u)
            )
        cells = cell_errors(problem, best)
        pair = best.u, best.flux, best.scale
        u = UserUnits(problem.stated, space, problem.data, pair, best.dual_size).u(*pair[::2])
        coarser, kink = state.mesh.coarser, space.max(cells)
        change = 0.0
        if coarser is not None:
            change = ratio(space.max(np.abs(u - coarser.u)), span_of(space, u))
        of_mesh = max(kink, 2 * change)
        choice = replace(choice, u_error=of_mesh + choice.u_distance)
        last = choice.remarking(*broken_principle(problem, best.u))
        is_checked = coarser is not None and coarser.is_wide
        if is_checked and choice.u_error < self.adapt_u:
            return mesh, last
        if choice.u_distance > max(self.adapt_u, 2 * of_mesh if is_checked else 1.0):
            return mesh, replace(last, status="precision_limit")
        marked = problem.mesh.part.shared(largest_third, cells)
        is_local = kink > self.adapt_u and anywhere(space, marked & (cells < _LOCAL * kink))
        marked &= splittable(space) & (cells >= _LOCAL * kink * is_local)
        if self._is_singular(problem, cells) or not anywhere(space, marked):
            remark = f"u jumps, or nearly, at {worst_place(space, cells)}: no mesh meets adapt_u"
            return mesh, replace(last.remarking(remark), status="precision_limit")
        if is_last:
            return mesh, replace(last, status="step_limit")
        finer = refined_within(space, cells, marked, self.max_vertices)
        if finer is None:
            return mesh, replace(last, status="vertex_limit")
        u = transfer(space.nodes, finer[0].nodes, finer[1]).prolong(u)
        is_wide = not is_local and finer[0].mesh.part.vertices > _WIDE * space.mesh.part.vertices
        eps = _FRESH_EPS * mean(space, problem.lengths(state.iterate)), inf
        return (
            replace(mesh, status=None, finer=finer, coarser=Coarser(u, is_wide)),
            Choice("refine", eps=eps, u_error=choice.u_error),
        )

    def _is_singular(self, problem: DiscreteProblem, cells: Floats) -> bool:
        """Whether a kink has fallen so slowly with its cell's size that doubles end before it."""
        assert self.adapt_u is not None
        sizes = problem.mesh.diameters / problem.equilibrium.diameter
        allowed = sizes ** (log(min(self.adapt_u, 1)) / log(SMALLEST_CELL))
        return anywhere(problem.space, (sizes < 1e-4) & (cells > np.maximum(allowed, self.adapt_u)))
