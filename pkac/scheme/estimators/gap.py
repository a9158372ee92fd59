"""The gap estimator: the cell terms of the bracket, from a second solve on the same mesh."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from math import inf, isfinite

from pkac.discretization import Discretization
from pkac.mesh.mesh import Mesh
from pkac.scheme.bounds.bracket import Bracket, Estimate
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.schedules.rules import Adaptive
from pkac.scheme.state import State
from pkac.scheme.steps.iteration import Iteration
from pkac.scheme.units.logs import ratio

# Each of the two solves on a mesh goes on until its own gap is this share of the bracket's width.
SHARE = 0.05
_MAX_STEPS = 200
# A dual energy that has grown by this factor, while the gap stays large, does not come back.
_RUNAWAY = 1e3


@dataclass(frozen=True)
class Bracketing:
    """Solves the problem on a space with better fluxes, as far as the bracket needs it.

    Any feasible flux will do, so one iteration serves under every method and schedule.
    """

    space_on: Callable[[Mesh], Discretization]
    iteration: Iteration
    schedule: Adaptive
    kind: type[Bracket] = Bracket

    def __call__(self, problem: DiscreteProblem, state: State) -> tuple[Bracket, Estimate]:
        """The bracket on this mesh, solved anew only if more steps would narrow it clearly."""
        bracket = state.mesh.bracket
        if bracket is not None:
            bracket = self.kind(**vars(bracket))  # A checkpoint does not keep its kind.
            estimate = bracket.estimate(problem, state.certificate)
            if _is_sharp(bracket, estimate, 2 * SHARE):
                return bracket, estimate
        space, effort = self.space_on(problem.mesh), problem.equilibrium.effort
        facets = DiscreteProblem.of(problem.stated, space, effort)
        is_warm = not (problem.is_trivial or facets.is_trivial) and state.gap < 0.1
        # Where the two solutions are far apart, as on slivers, a start at a tiny ε₋ runs away.
        found = self._solved(problem, state, facets, is_warm=True) if is_warm else None
        found = found or self._solved(problem, state, facets, is_warm=False)
        assert found is not None
        return found

    def _solved(
        self, problem: DiscreteProblem, outer: State, facets: DiscreteProblem, is_warm: bool
    ) -> tuple[Bracket, Estimate] | None:
        iteration = self.iteration
        if is_warm:
            state = iteration.entered(facets, _start(problem, outer, facets))
        else:
            state = iteration.first(facets)
        first_scale, first_size = state.certificate.scale, state.certificate.dual_size
        width = inf
        lowers: list[float] = []
        for step in count(1):
            own = state.certificate
            growth = ratio((own.scale / first_scale).energy(own.dual_size), first_size)
            if is_warm and not (isfinite(state.gap) and (growth < _RUNAWAY or state.gap < 0.5)):
                return None
            is_last = state.gap <= iteration.tol or iteration.is_stuck(state) or step == _MAX_STEPS
            # Only the lower bound is needed, and it converges well before the gap shows it.
            is_steady = state.descent and state.iterate.length >= 0.5
            lowers = [*lowers, own.lower] if is_steady else [own.lower]
            remaining = _remaining(lowers) + state.indicators.eps_lower
            slack = 0.0 if is_last else min(state.gap * own.dual_size, remaining)
            if slack <= SHARE * min(width, own.dual_size):
                bracket = self.kind.of(problem.at(own.scale), own.flux, slack, own.duals)
                estimate = bracket.estimate(problem, outer.certificate)
                if _is_sharp(bracket, estimate, SHARE):
                    break
                width = (estimate.scale / own.scale).energy(estimate.total)
            eps = self.schedule.after(state.iterate.eps, self.schedule.choose(state.indicators))
            state = iteration.step(facets, state, eps)
            width = width if state.certificate.scale == own.scale else inf
        return bracket, estimate


def _start(problem: DiscreteProblem, outer: State, facets: DiscreteProblem) -> Iterate:
    """The outer iterate. Its flux jumps from cell to cell, so the coarser bracket's is better."""
    iterate, inherited = outer.iterate, outer.mesh.inherited
    u = facets.space.nodes.interpolate(*problem.space.nodes.split(iterate.u))
    u = facets.at(iterate.scale).admissible(u)
    flux = iterate.flux if inherited is None else inherited.at(iterate.scale.log_flux)
    return replace(iterate, u=u, flux=flux, eps_upper=inf, is_carried=True, base=None)


def _is_sharp(bracket: Bracket, estimate: Estimate, share: float) -> bool:
    """Whether more steps could narrow the estimate's width by this share only."""
    return not (bracket.scale / estimate.scale).energy(bracket.slack) > share * estimate.total


def _remaining(lowers: list[float]) -> float:
    """What more steps may add to a lower bound whose last gains show a decay; else infinite."""
    if len(lowers) < 3:
        return inf
    before, gain = lowers[-2] - lowers[-3], lowers[-1] - lowers[-2]
    return gain if 0 < gain < before / 3 and lowers[-1] == max(lowers) else inf
