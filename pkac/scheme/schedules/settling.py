"""The last schedule: once the gap is small, lower ε₋ until u itself has settled.

At large p the energy cannot see u where its slope is below the largest, and where the flux is below
ε₋ the iterate is harmonic. ε₋ acts through the slope s that belongs to it. So the schedule goes in
rounds of a few full steps, and extrapolates the change of u in a round to s = 0.
"""

from dataclasses import dataclass, replace
from functools import cache
from math import inf, isfinite

import numpy as np

from pkac.discretization.sums import mean
from pkac.scheme.discrete.iterate import EPS_FLOOR, Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.sides import Interval
from pkac.scheme.schedules.resolution import Resolution, relaxed_cells
from pkac.scheme.state import Choice, Round, State
from pkac.scheme.steps.accuracy import Forcing
from pkac.scheme.steps.iteration import assessed, stepped
from pkac.scheme.steps.method import Method
from pkac.scheme.units.logs import ratio
from pkac.support.arrays import Floats

_FACTOR = 0.01
_STEPS_PER_ROUND = 2
# Steps in a row that may lose the gap or the balance, and steps at one ε₋.
_PATIENCE, _STEPS_AT_ONE_EPS = 10, 30
# If the smallest ε₋ still hides slopes up to this share of the largest, lowering gains little.
_HOPELESS_SLOPE = 0.9
# Beyond this contrast, an island's level is decided by rounding, or by an iterative solver's error.
_CONTRAST = {True: 1e9, False: 1e5}
_NOISE = 1e-12
_ISLAND = "a region of large flux touches no Dirichlet boundary"
_UNDERFLOW = "the fluxes are too small for doubles"
_SETTLED = Choice("stop", u_settled=True)


@dataclass(frozen=True)
class Settling:
    """Judges whether u has settled to ``u_tol``, and takes the steps that lead there."""

    method: Method
    resolution: Resolution
    tol: float
    u_tol: float

    def choose(self, problem: DiscreteProblem, state: State) -> Choice:
        """What to do after a step whose gap is small enough."""
        if self.u_tol == inf:
            return Choice("stop")
        if problem.is_trivial or problem.p == 2:
            return _SETTLED
        iterate, current, slope = state.iterate, state.settling, problem.side.slope
        problem, span, eps = problem.at(iterate.scale), _span(problem, iterate.u), iterate.eps_lower
        matters = bool(relaxed_cells(problem, iterate).any()) and self._can_move_u(
            problem, eps, span
        )
        contrast = cache(lambda: self.resolution.island_contrast(problem, iterate, 10 * eps))
        is_calm = False
        if current is not None:
            if current.failures > _PATIENCE:
                return _unsettled(problem, iterate, "rounding errors outweigh the smallest fluxes")
            if current.failures and self._costs_the_gap(state) and eps * _FACTOR > EPS_FLOOR:
                return Choice("lower_eps", eps=(eps * _FACTOR, inf), settling=current)
            gain = max(ratio(slope(_FACTOR), 1 - slope(_FACTOR)), 1.0)
            is_calm = not current.failures and gain * current.change < self.u_tol
            if not is_calm and (current.steps < _STEPS_PER_ROUND or current.failures):
                return Choice("iterate", eps=(eps, inf), settling=current)
            moved = ratio(problem.space.max(np.abs(iterate.u - current.anchor)), span)
            hidden = ratio(self.resolution.hidden_error(problem, iterate), span)
            if is_calm and max(gain * moved, hidden) < self.u_tol:
                if self._is_adrift(problem, iterate, span):
                    return _unsettled(problem, iterate, _ISLAND)
                if not (matters and contrast()):
                    return _SETTLED
            if hidden >= self.u_tol and slope(EPS_FLOOR) > _HOPELESS_SLOPE:
                return _unsettled(problem, iterate, _UNDERFLOW)
        # A new round: lower ε₋ if that matters and is possible; else let u come to rest.
        obstacle, current = "", current or Round(iterate.u)
        if matters and eps * _FACTOR < EPS_FLOOR:
            obstacle = _UNDERFLOW
        elif matters and contrast() > _CONTRAST[problem.equilibrium.system.is_direct]:
            obstacle = _ISLAND
        elif matters:
            return Choice("lower_eps", eps=(eps * _FACTOR, inf), settling=Round(iterate.u))
        if (obstacle and is_calm) or current.steps_at_eps > _STEPS_AT_ONE_EPS:
            return _unsettled(problem, iterate, obstacle or "rounding errors keep moving it")
        return Choice(
            "iterate", eps=(eps, inf), settling=replace(current, anchor=iterate.u, steps=0)
        )

    def step(self, problem: DiscreteProblem, before: State, eps: Interval, current: Round) -> State:
        """One step. Its pair replaces the certificate only if it has the gap and is balanced."""
        accuracy = replace(Forcing(self.tol)(problem, None), nodewise=self.resolution.is_nodewise)
        problem, start = problem.at(before.iterate.scale, accuracy), before.iterate.with_eps(eps)
        iterate = stepped(self.method, problem, start)
        if iterate is None:
            return replace(before, descent=False, settling=replace(current, failures=_PATIENCE + 1))
        indicators, own = assessed(problem, iterate)
        is_good = own.gap <= self.tol and self.resolution.is_balanced(problem, start, iterate.flux)
        certificate = own if is_good else before.certificate
        change = ratio(problem.space.max(np.abs(iterate.u - start.u)), _span(problem, iterate.u))
        failures = 0 if is_good and isfinite(change) else current.failures + 1
        after = Round(current.anchor, current.steps + 1, current.steps_at_eps + 1, change, failures)
        return State(iterate, indicators, certificate, certificate.gap, settling=after)

    def _can_move_u(self, problem: DiscreteProblem, size: float, span: float) -> bool:
        """Whether values of the relaxed field below this size can change u by a part of u_tol."""
        return problem.side.slope(size) * problem.equilibrium.diameter > 0.1 * self.u_tol * span

    def _is_adrift(self, problem: DiscreteProblem, iterate: Iterate, span: float) -> bool:
        """Whether rounding noise alone holds an island, as it can after a start at a tiny ε₋."""
        noise = _NOISE * problem.space.max(iterate.fluxes)
        if not (iterate.eps_lower < noise and self._can_move_u(problem, noise, span)):
            return False
        return self.resolution.island_contrast(problem, iterate, noise) > _CONTRAST[True]

    def _costs_the_gap(self, state: State) -> bool:
        """Whether the relaxation, more than the iteration, keeps the iterate's gap above tol."""
        allowed = 0.1 * self.tol * state.certificate.dual_size
        return state.indicators.eps_lower > max(state.indicators.iteration, allowed)


def _span(problem: DiscreteProblem, u: Floats) -> float:
    """The largest range of a component of u."""
    return max(problem.space.max(column) + problem.space.max(-column) for column in u.T)


def _unsettled(problem: DiscreteProblem, iterate: Iterate, cause: str) -> Choice:
    share = mean(problem.space, relaxed_cells(problem, iterate).astype(float))
    where = f" on {100 * share:.3g} % of the volume" if share else ""
    remark = f"u has not settled{where}: {cause}; the energy and its bounds hold"
    return Choice("stop", u_settled=False, remark=remark)
