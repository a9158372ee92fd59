"""The bracket of a quadratic u, from a Raviart–Thomas flux of order 1."""

from dataclasses import dataclass, replace

import numpy as np

from pkac.discretization.hybrid import cell_values
from pkac.discretization.lagrange import by_cell, cell_means
from pkac.discretization.table import gauss
from pkac.mesh.edges import bubbles
from pkac.scheme.bounds.bracket import Bracket
from pkac.scheme.discrete.metric import Metric
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.reaction import NO_DUALS, Duals
from pkac.scheme.units.scale import Scale
from pkac.support.arrays import Floats, inner, norm
from pkac.theory.equilibration import flux_bulges
from pkac.theory.powers import allowance, upper_means


@dataclass(frozen=True, eq=False)
class QuadraticBracket(Bracket):
    """The flux is given at the points, and a w at the corners of the cells.

    Its density is 0, or infinite for no flux at all. How finely |τ|^q must be integrated depends on
    the width, and so on u.
    """

    @classmethod
    def of(
        cls, problem: DiscreteProblem, flux: Floats, slack: float, duals: Duals = NO_DUALS
    ) -> Bracket:
        """The bracket of any flux that is feasible for the ``HybridSpace``."""
        if duals.w is not None:
            duals = replace(duals, w=cell_values(problem.mesh, duals.w))
        return cls(flux, np.zeros(1), problem.scale, slack, duals)

    def reach(self, problem: DiscreteProblem) -> Floats:
        """Of the Bernstein coefficients: from the middle of their edge, or in 3D from its ends."""
        bulges = _bulges(problem.at(self.scale), self.duals)
        if bulges is None:
            return np.zeros(len(problem.mesh.cells))
        return np.asarray((problem.mesh.dim - 1) * np.max([norm(each) for each in bulges], axis=0))

    def _means(
        self, problem: DiscreteProblem, gradient: Floats, flux: Floats, change: Scale
    ) -> tuple[Floats, ...]:
        """The powers are bounded above. τ:∇u is cubic, so the rule is exact for it."""
        mesh, side = problem.mesh, problem.side
        bulges = _bulges(problem, self.duals.converted(change))
        allowed = allowance(mesh, problem.space.weights, side.primal, side.dual, gradient, flux)
        return (
            upper_means(mesh, side.primal, gradient, None, allowed),
            upper_means(mesh, side.dual, flux, bulges, allowed) + self.density,
            cell_means(mesh, inner(flux, gradient)),
        )

    def _nodal(self, problem: DiscreteProblem, u: Floats, duals: Duals) -> tuple[Floats, Floats]:
        mesh, nodes, mass = problem.mesh, problem.space.nodes, problem.reaction.mass
        if mass is None or duals.w is None:
            return super()._nodal(problem, u, NO_DUALS)
        (places, shares), (at_vertices, bulges) = gauss(mesh.dim, 3), nodes.split(u)
        assert bulges is not None
        w, edges = by_cell(mesh, duals.w), nodes.of_cell[mesh.dim + 1 :] - len(at_vertices)
        distance = np.tensordot(places, at_vertices[mesh.cells.T] - w, 1)
        distance += np.tensordot(bubbles(places), bulges[edges], 1)
        gap, size = (
            mass * mesh.volumes / 2 * np.einsum("q,qcm,qcm->c", shares, each, each)
            for each in (distance, np.tensordot(places, w, 1))
        )
        return gap, size


def _bulges(problem: DiscreteProblem, duals: Duals) -> Floats | None:
    """Those of the flux whose divergence is m w − f, in the problem's metric."""
    mesh, source = problem.mesh, problem.source
    if (mass := problem.reaction.mass) is not None and duals.w is not None:
        source = source - mass[:, None, None] * by_cell(mesh, duals.w).swapaxes(0, 1)
    bulges, metric = flux_bulges(mesh.points, mesh.cells, source), problem.stated.terms.metric
    return None if bulges is None else np.array([Metric(metric)(each) for each in bulges])
