"""The maximum principle, which the elements keep only on good meshes."""

import numpy as np

from pkac.discretization.sums import anywhere
from pkac.mesh.simplices import heights
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.estimators.kinks import worst_place
from pkac.scheme.schedules.resolution import span_of
from pkac.support.arrays import Floats

# An overshoot counts from this share of what a typical slope rises across the cell.
_VISIBLE = 0.1


def broken_principle(problem: DiscreteProblem, u: Floats) -> list[str]:
    """A remark if a component passes its boundary values, although no load pushes that way."""
    space, mesh, stated = problem.space, problem.mesh, problem.stated
    if stated.pieces.unfixed.any() or {"mass", "lower", "upper"} & set(stated.terms.names):
        return []
    span = span_of(space, u)
    slope = span / problem.equilibrium.diameter
    for component in range(u.shape[1]):
        loads = np.append(stated.data.source[..., component], stated.data.neumann[..., component])
        for sign, passes in ((1, "rises above its largest"), (-1, "falls below its smallest")):
            if anywhere(space, sign * loads > 0):
                continue
            values = sign * u[:, [component]]
            limit = space.max(np.where(problem.data.prescribed[:, [component]], values, -np.inf))
            if not space.max(values) > limit + 1e-12 * span:
                continue
            excess = values[space.nodes.of_cell, 0].max(axis=0) - limit
            cells = np.flatnonzero(excess > 0)
            rises = heights(mesh.points, mesh.cells[cells]).min(axis=1) * slope
            excess[cells[excess[cells] < _VISIBLE * rises]] = 0
            if space.max(excess) > 0:
                name = "u" if u.shape[1] == 1 else f"component {component + 1} of u"
                return [
                    f"{name} {passes} boundary value by {space.max(excess) / span:.2g} of its "
                    f"range near {worst_place(space, excess)}, which the exact solution cannot: "
                    "on skewed or coarse cells the elements have no maximum principle; use a lower "
                    "p or better cells, or pkac distance for a wall distance"
                ]
    return []
