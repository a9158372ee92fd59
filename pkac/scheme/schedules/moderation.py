"""Where fluxes are too small for doubles: a moderate exponent in place of p.

Below ε₋ the relaxation has the exponent 2, the worst guess, while p-harmonic functions differ
little between p = 30 and p = ∞. So that exponent is doubled in rounds. Each should move u about
half as far as the one before. One that moves it further shows that the elements begin to lock,
and is dropped.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from pkac.scheme.discrete.iterate import EPS_FLOOR, Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.sides import DualSide, Interval
from pkac.scheme.schedules.resolution import (
    Resolution,
    load_fluxes,
    log_load,
    relaxed_share,
    rise,
    span_of,
)
from pkac.scheme.state import Choice, Round, State
from pkac.scheme.units.logs import log, ratio
from pkac.scheme.units.scale import Scale
from pkac.support.arrays import Floats, norm, times
from pkac.theory.integrand import Integrand

_FIRST, _STEPS = 4, 20
# A round is over when its last step makes up this share of its move.
_REST = 0.3
# Up to this exponent no mesh locks. Beyond it, a move may grow by this factor.
_SAFE, _GROWTH = 8, 1.5
# After a move this large, the next round is worth finishing even if it begins with a leap.
_FAR = 0.03


@dataclass(frozen=True)
class _TwoPowers(Integrand):
    """For the step alone: below the knee, the slope grows with the flux to the power ``soft``."""

    knee: float = 0.0
    soft: float = 1.0

    def local_power(self, a: Floats) -> tuple[Floats, Floats]:
        growth = np.where(a < self.knee, self.soft, self.growth)
        return self.knee**self.growth * (a / self.knee) ** growth, growth

    def coefficient(self, t: Floats) -> Floats:
        a = self.clip(t)
        return self.local_power(a)[0] / a


class _ModerateSide(DualSide):
    def __init__(self, p: float, exponent: int) -> None:
        super().__init__(p)
        self._soft = 1 / (exponent - 1)

    def integrand(self, eps: Interval) -> Integrand:
        return _TwoPowers(self.dual.growth, min(EPS_FLOOR, eps[0]), inf, eps[0], self._soft)


@dataclass(frozen=True)
class Moderation:
    """The rounds in which the exponent below ε₋ is above 2."""

    resolution: Resolution
    u_tol: float

    def choose(self, problem: DiscreteProblem, state: State, current: Round) -> Choice:
        """What follows a step of such a round."""
        iterate, exponent = state.iterate, current.exponent
        moved = moved_in(problem, iterate, current)
        if self._is_dropped(problem, current, moved):
            if exponent == _FIRST:
                return given_up(problem, iterate, self.resolution, current)
            return _ended(problem, iterate, exponent // 2, current.moved_before)
        if not self._is_over(current, moved):
            return Choice("iterate", eps=iterate.eps, settling=current)
        doubled = 2 * exponent
        flat = problem.side.slope(iterate.eps_lower) * (
            (EPS_FLOOR / iterate.eps_lower) ** (1 / (doubled - 1))
        )
        lost = rise(problem, np.where(iterate.slopes < flat, iterate.slopes, 0.0))
        is_worth = lost < moved * span_of(problem.space, iterate.u) and moved > self.u_tol / 2
        if doubled >= problem.p or not (is_worth or doubled <= _SAFE):
            return _ended(problem, iterate, exponent, moved)
        return self.begun(iterate, doubled, moved)

    def begun(self, iterate: Iterate, exponent: int = _FIRST, moved: float = inf) -> Choice:
        """A new round."""
        first = Round(iterate.u, exponent=exponent, moved_before=moved)
        return Choice("iterate", eps=iterate.eps, settling=first)

    def prepared(
        self, problem: DiscreteProblem, start: Iterate, current: Round
    ) -> tuple[DiscreteProblem, Iterate]:
        """The problem with the round's exponent, and the start of a step of it.

        Small fluxes keep their slopes when the exponent changes. So do the loads, if all are small.
        """
        exponent, knee, scale = current.exponent, start.eps_lower, start.scale
        if -inf < (depth := log_load(problem) - log(knee)) < 0:
            shift = depth * (1 - (exponent - 1) / (problem.p - 1))
            scale = Scale(scale.log_flux + shift, scale.log_slope)
        problem = replace(problem, side=_ModerateSide(problem.p, exponent), scale=scale)
        if current.steps > 0:
            return problem, replace(start, scale=scale)
        below = np.minimum(start.fluxes / knee, 1.0)
        flux = times(below ** ((exponent - 1) / (exponent / 2 - 1) - 1), start.flux)
        # A flux far below the load beside it would make u leap by as many orders.
        least = np.minimum(load_fluxes(problem), knee)
        flux[:, 0, 0] += np.where(norm(flux) < least / 2, least, 0.0)
        return problem, replace(start, flux=flux, scale=scale)

    def is_accepted(self, problem: DiscreteProblem, iterate: Iterate, current: Round) -> bool:
        """Whether a step ends its round well."""
        moved = moved_in(problem, iterate, current)
        return self._is_over(current, moved) and not self._is_dropped(problem, current, moved)

    def _is_over(self, current: Round, moved: float) -> bool:
        return not current.failures and current.change < max(self.u_tol / 2, _REST * moved)

    def _is_dropped(self, problem: DiscreteProblem, current: Round, moved: float) -> bool:
        if self.resolution.is_adrift(problem, current.contrast):
            return True
        is_safe = current.exponent <= _SAFE
        allowed = inf if is_safe else max(_GROWTH * current.moved_before, self.u_tol)
        if self._is_over(current, moved):
            return moved > allowed
        is_wild = moved > 4 * allowed and current.moved_before < _FAR
        return is_wild or max(current.steps, current.failures) >= _STEPS


def moved_in(problem: DiscreteProblem, iterate: Iterate, current: Round) -> float:
    """The largest change of u in this round, over its range."""
    space = problem.space
    return ratio(space.max(np.abs(iterate.u - current.anchor)), span_of(space, current.anchor))


def given_up(
    problem: DiscreteProblem, iterate: Iterate, resolution: Resolution, current: Round
) -> Choice:
    """The end of a run in which rounding decides u."""
    if resolution.is_adrift(problem, current.contrast):
        return _unsettled(problem, iterate, "a region of large flux touches no Dirichlet boundary")
    return _unsettled(problem, iterate, "rounding errors outweigh the smallest fluxes")


def _ended(problem: DiscreteProblem, iterate: Iterate, exponent: int, moved: float) -> Choice:
    cause = (
        f"the fluxes are too small for doubles, so there u solves the equation for p = {exponent}, "
        f"and differs from that for p = {exponent // 2} by {100 * moved:.2g} % of its range"
    )
    return replace(_unsettled(problem, iterate, cause), u_distance=moved)


def _unsettled(problem: DiscreteProblem, iterate: Iterate, cause: str) -> Choice:
    share = relaxed_share(problem, iterate)
    where = f" on {100 * share:.3g} % of the volume" if share else ""
    remark = f"u has not settled{where}: {cause}; the energy and its bounds hold"
    return Choice("stop", u_settled=False, remarks=(remark,))
