"""The last schedule: once the gap is small, lower ε₋ until u itself has settled.

At large p the energy cannot see u where its slope is below the largest, and where the flux is below
ε₋ the iterate is harmonic. ε₋ acts through the slope s that belongs to it. So the schedule goes in
rounds of a few full steps, and extrapolates the change of u in a round to s = 0. If the fluxes
would underflow before that, ``moderation`` takes over.
"""

from dataclasses import dataclass, replace
from math import inf, isfinite

import numpy as np

from pkac.scheme.discrete.iterate import EPS_FLOOR
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.sides import Interval
from pkac.scheme.schedules.moderation import Moderation, given_up, moved_in
from pkac.scheme.schedules.resolution import Resolution, relaxed_share, rise, span_of, underflows
from pkac.scheme.state import Choice, Round, State
from pkac.scheme.steps.accuracy import Forcing
from pkac.scheme.steps.iteration import assessed, stepped
from pkac.scheme.steps.method import Method
from pkac.scheme.units.logs import ratio

_FACTOR = 0.01
_STEPS_PER_ROUND = 2
# Steps in a row that may lose the gap or the balance, and steps at one ε₋.
_PATIENCE, _STEPS_AT_ONE_EPS = 20, 30
# Fluxes below this share of tol, beside the largest, may change at will without costing the gap.
_INVISIBLE = 1e-2
# If resolved fluxes hold every node, u changes by the iteration more than by ε₋, and soon rests.
_GAIN_IN_VIEW = 4.0
# Enough for an iterative solver's first pass, if others go on until each node balances.
_REDUCTION = 1e-3


@dataclass(frozen=True)
class Settling:
    """Judges whether u has settled to ``u_tol``, and takes the steps that lead there.

    bearable: the share of the range that may underflow before a moderate exponent is preferred.
        That locks less, so it serves a run that is after the exact u.
    """

    method: Method
    resolution: Resolution
    tol: float
    u_tol: float
    bearable: float = inf

    @property
    def _moderation(self) -> Moderation:
        return Moderation(self.resolution, self.u_tol)

    def choose(self, problem: DiscreteProblem, state: State) -> Choice:
        """What to do after a step whose gap is small enough."""
        if self.u_tol == inf:
            return Choice("stop")
        if problem.is_trivial or problem.p == 2:
            return Choice("stop", u_settled=True, u_distance=0.0)
        iterate, current, resolution = state.iterate, state.settling, self.resolution
        problem, eps, slope = problem.at(iterate.scale), iterate.eps_lower, problem.side.slope
        span = span_of(problem.space, iterate.u)
        can_move_u = slope(eps) * problem.equilibrium.diameter > 0.1 * self.u_tol * span
        matters = can_move_u and relaxed_share(problem, iterate) > 0
        lower = Choice("lower_eps", eps=(eps * _FACTOR, inf), settling=Round(iterate.u))
        if current is None:
            stays = replace(lower, action="iterate", eps=(eps, inf))
            return lower if matters and eps * _FACTOR > EPS_FLOOR else stays
        if current.exponent > 2:
            return self._moderation.choose(problem, state, current)
        if current.failures > _PATIENCE:
            return given_up(problem, iterate, resolution, current)
        if current.failures and self._costs_the_gap(state) and eps * _FACTOR > EPS_FLOOR:
            return replace(lower, settling=current)
        gain = max(ratio(slope(_FACTOR), 1 - slope(_FACTOR)), 1.0)
        hidden = resolution.hidden_slopes(problem, iterate)
        if not (problem.space.max(hidden) > 0 or current.contrast > 0):
            gain = min(gain, _GAIN_IN_VIEW)
        is_calm = not current.failures and gain * current.change < self.u_tol
        if not is_calm and (current.steps < _STEPS_PER_ROUND or current.failures):
            return Choice("iterate", eps=(eps, inf), settling=current)
        distance = max(
            gain * moved_in(problem, iterate, current), ratio(rise(problem, hidden), span)
        )
        # An island that hangs on relaxed fluxes alone gets looser as fast as ε₋ falls.
        is_hanging = matters and current.contrast > 10 * max(current.contrast_before, 1.0)
        is_adrift = resolution.is_adrift(problem, current.contrast)
        if is_calm and distance < self.u_tol and not (is_hanging or is_adrift):
            return Choice("stop", u_settled=True, u_distance=distance)
        # A new round: lower ε₋ if that matters and is possible; else let u come to rest.
        if matters and not is_adrift:
            is_invisible = eps < _INVISIBLE * self.tol * problem.space.max(iterate.fluxes)
            if eps * _FACTOR < EPS_FLOOR or (
                is_invisible and underflows(problem, hidden, span, self.bearable)
            ):
                return self._moderation.begun(iterate)
            return replace(lower, settling=Round(iterate.u, contrast_before=current.contrast))
        if (is_adrift and is_calm) or current.steps_at_eps > _STEPS_AT_ONE_EPS:
            return given_up(problem, iterate, resolution, current)
        return Choice(
            "iterate", eps=(eps, inf), settling=replace(current, anchor=iterate.u, steps=0)
        )

    def step(self, problem: DiscreteProblem, before: State, eps: Interval, current: Round) -> State:
        """One step. Its pair replaces the certificate only if it has the gap and is balanced."""
        resolution, scale = self.resolution, before.iterate.scale
        accuracy = replace(Forcing(self.tol)(problem, None), nodewise=resolution.is_nodewise)
        if accuracy.nodewise and not (current.failures or problem.equilibrium.system.is_direct):
            accuracy = replace(accuracy, reduction=_REDUCTION)
        solved = problem = problem.at(scale, accuracy)
        start = before.iterate.with_eps(eps)
        if is_moderate := current.exponent > 2:
            solved, start = self._moderation.prepared(problem, start, current)
        iterate = stepped(self.method, solved, start)
        if iterate is None:
            return replace(before, descent=False, settling=replace(current, failures=_PATIENCE + 1))
        iterate = replace(iterate, scale=scale) if is_moderate else iterate
        indicators, own = assessed(problem, iterate)
        span = span_of(problem.space, current.anchor)
        change = ratio(problem.space.max(np.abs(iterate.u - start.u)), span)
        is_good = own.gap <= self.tol and resolution.is_balanced(solved, start, iterate)
        after = replace(
            current,
            steps=current.steps + 1,
            steps_at_eps=current.steps_at_eps + 1,
            change=change,
            failures=0 if is_good and isfinite(change) else current.failures + 1,
            contrast=resolution.contrast(solved, span),
        )
        if is_moderate:
            is_good = self._moderation.is_accepted(problem, iterate, after)
        certificate = own if is_good else before.certificate
        return State(iterate, indicators, certificate, certificate.gap, settling=after)

    def _costs_the_gap(self, state: State) -> bool:
        """Whether the relaxation, more than the iteration, keeps the iterate's gap above tol."""
        allowed = 0.1 * self.tol * state.certificate.dual_size
        return state.indicators.eps_lower > max(state.indicators.iteration, allowed)
