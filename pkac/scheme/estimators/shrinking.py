"""The bracket at p = 1, where Marini's flux must lie in the unit ball at every point.

It differs from the Crouzeix–Raviart flux by about h |f − m w|. So that one is sought in a ball that
is smaller by as much on each cell. The bound loses only where |σ| is near 1, and refinement goes
there. At order 2 the same holds for the flux between its points, with h² |∇(f − m w)|.
"""

from dataclasses import replace
from math import inf

import numpy as np

from pkac.scheme.bounds.bracket import Bracket, Estimate
from pkac.scheme.discrete.metric import Metric
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.reaction import Duals
from pkac.scheme.estimators.gap import Bracketing
from pkac.scheme.state import State
from pkac.support.arrays import Floats
from pkac.support.errors import InputError

# w moves when the ball shrinks, so the margin is this much wider than the last w asks for.
_SPARE = 1.2
_TRIES, _SMALLEST_RADIUS = 5, 0.25


class ShrinkingBracketing(Bracketing):
    """If cells are too large for any flux to fit, the lower bound is −∞, and they are marked."""

    def __call__(self, problem: DiscreteProblem, state: State) -> tuple[Bracket, Estimate]:
        bracket = self.kind(**vars(state.mesh.bracket or self._fitted(problem, state)))
        estimate = bracket.estimate(problem, state.certificate)
        if estimate.lower > -inf:
            return bracket, estimate
        cells = problem.mesh.volumes * bracket.reach(problem)
        return bracket, replace(estimate, cells=cells, total=problem.space.sum(cells))

    def _fitted(self, problem: DiscreteProblem, state: State) -> Bracket:
        space, best = self.space_on(problem.mesh), state.certificate
        w = best.duals.w
        duals = Duals(None if w is None else space.nodes.interpolate(*problem.space.nodes.split(w)))
        bracket = self.kind.of(problem.at(best.scale), 0 * best.flux, 0.0, duals)
        margin = _SPARE * bracket.reach(problem)
        bracket = replace(bracket, density=np.full(len(margin), inf))
        for _ in range(_TRIES):
            radius = np.maximum(1 - margin, _SMALLEST_RADIUS)
            try:
                bracket = self._within(problem, radius)
            except InputError:  # So small a ball cannot hold the load.
                break
            if bracket.estimate(problem, best).lower > -inf:
                break
            margin = np.maximum(margin, _SPARE * bracket.reach(problem))
        return bracket

    def _within(self, problem: DiscreteProblem, radius: Floats) -> Bracket:
        metric = problem.stated.terms.metric
        metric = 1 / radius if metric is None else (metric.T / radius).T
        space, effort = self.space_on(problem.mesh), problem.equilibrium.effort
        facets = DiscreteProblem.of(problem.stated, space, effort, metric=metric)
        state = self.iteration.first(facets)
        while not (state.gap <= self.iteration.tol or self.iteration.is_stuck(state)):
            state = self.iteration.step(facets, state, state.iterate.eps)
        own = state.certificate
        flux = Metric.on(space, radius)(own.flux)
        return self.kind.of(problem.at(own.scale), flux, 0.0, own.duals)
