"""The pointwise phase: once the gap is small, lower ε₋ until u itself has settled.

At large p the energy cannot see u where its slope is below the largest, and where the flux is below
ε₋ the iterate is harmonic. ε₋ acts through the slope s that belongs to it. So the phase goes in
rounds of a few full steps, and extrapolates the change of u in a round to s = 0.
"""

from dataclasses import dataclass, replace
from math import inf, isfinite

import numpy as np

from pkac.options import Options
from pkac.scheme.accelerated import accelerated_step
from pkac.scheme.blind import hidden_error, island_contrast, relaxed_cells
from pkac.scheme.descent import Progress, assessed, is_finite
from pkac.scheme.iterate import EPS_FLOOR, Iterate
from pkac.scheme.level import Level
from pkac.scheme.linear import Accuracy, is_balanced_nodewise
from pkac.scheme.logs import ratio
from pkac.support.arrays import Floats, norm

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


@dataclass(frozen=True, eq=False)
class Settling:
    """The state of the phase.

    anchor: u when the round began. steps: of this round.
    change: of u in the last step, over the range of u. failures: steps in a row not accepted.
    """

    anchor: Floats
    steps: int = 0
    steps_at_eps: int = 0
    change: float = inf
    failures: int = 0


@dataclass(frozen=True, eq=False)
class Verdict:
    """Whether u has settled or why it cannot; or else the state and the ε₋ to go on with."""

    is_settled: bool | None
    reason: str = ""
    settling: Settling | None = None
    eps_lower: float = 0.0


class Pointwise:
    """Judges whether u has settled, and takes the steps that lead there."""

    def __init__(self, options: Options) -> None:
        self._tol, self._u_tol = options.tol, options.pointwise_tol

    def judge(self, level: Level, progress: Progress, settling: Settling | None) -> Verdict:
        """What to do after a step, or at the start of the phase."""
        iterate = progress.iterate
        if level.is_trivial or level.p == 2:
            return Verdict(True)
        span, eps = _span(level, iterate.u), iterate.eps_lower
        relaxed = relaxed_cells(level, iterate)
        matters = bool(relaxed.any()) and self._can_move_u(level, eps, span)
        if settling is None:
            return self._next_round(level, iterate, Settling(iterate.u), matters, False)
        if settling.failures > _PATIENCE:
            return _unsettled(level, iterate, "rounding errors outweigh the smallest fluxes")
        if settling.failures and _costs_the_gap(progress, self._tol) and eps * _FACTOR > EPS_FLOOR:
            return Verdict(None, settling=settling, eps_lower=eps * _FACTOR)
        gain = max(ratio(_slope(level, _FACTOR), 1 - _slope(level, _FACTOR)), 1.0)
        is_calm = not settling.failures and gain * settling.change < self._u_tol
        if not is_calm and (settling.steps < _STEPS_PER_ROUND or settling.failures):
            return Verdict(None, settling=settling, eps_lower=eps)
        moved = ratio(level.space.max(np.abs(iterate.u - settling.anchor)), span)
        hidden = ratio(hidden_error(level, iterate), span) if level.is_dual else 0.0
        if is_calm and max(gain * moved, hidden) < self._u_tol:
            if self._is_adrift(level, iterate, span):
                return _unsettled(level, iterate, _ISLAND)
            if not (matters and _contrast(level, iterate)):
                return Verdict(True)
        if hidden >= self._u_tol and _slope(level, EPS_FLOOR) > _HOPELESS_SLOPE:
            return _unsettled(level, iterate, _UNDERFLOW)
        return self._next_round(level, iterate, settling, matters, is_calm)

    def _can_move_u(self, level: Level, size: float, span: float) -> bool:
        """Whether values of the relaxed field below this size can change u by a part of u_tol."""
        return _slope(level, size) * level.diameter > 0.1 * self._u_tol * span

    def _is_adrift(self, level: Level, iterate: Iterate, span: float) -> bool:
        """Whether rounding noise alone holds an island, as it can after a start at a tiny ε₋."""
        fluxes = norm(iterate.flux)
        noise = _NOISE * level.space.max(fluxes)
        if not (
            level.is_dual and iterate.eps_lower < noise and self._can_move_u(level, noise, span)
        ):
            return False
        return island_contrast(level, fluxes, noise) > _CONTRAST[True]

    def _next_round(
        self, level: Level, iterate: Iterate, settling: Settling, matters: bool, is_calm: bool
    ) -> Verdict:
        """Lower ε₋ if that matters and is possible; else let u come to rest at this one."""
        eps, obstacle = iterate.eps_lower, ""
        if matters and eps * _FACTOR < EPS_FLOOR:
            obstacle = _UNDERFLOW
        elif matters and _contrast(level, iterate) > _CONTRAST[level.system.is_direct]:
            obstacle = _ISLAND
        elif matters:
            return Verdict(None, settling=Settling(iterate.u), eps_lower=eps * _FACTOR)
        if (obstacle and is_calm) or settling.steps_at_eps > _STEPS_AT_ONE_EPS:
            return _unsettled(level, iterate, obstacle or "rounding errors keep moving it")
        return Verdict(None, settling=replace(settling, anchor=iterate.u, steps=0), eps_lower=eps)

    def advance(
        self, level: Level, before: Progress, settling: Settling, eps_lower: float
    ) -> tuple[Progress, Settling]:
        """One step. Its pair replaces the certificate only if it has the gap and is balanced."""
        start = replace(before.iterate, eps_lower=eps_lower, eps_upper=inf)
        residual = min(self._tol / 20, 1e-10) if level.system.is_direct else self._tol / 20
        iterate = accelerated_step(level, start, Accuracy(residual, nodewise=level.is_dual))
        if not is_finite(level, iterate):
            return replace(before, descent=False), replace(settling, failures=_PATIENCE + 1)
        indicators, certificate = assessed(level, iterate)
        is_good = certificate.gap <= self._tol
        if is_good and level.is_dual:
            weight = 1 / start.integrand(level).coefficient(norm(start.flux))
            is_good = is_balanced_nodewise(level, weight, iterate.flux, level.load(start.log_scale))
        certificate = certificate if is_good else before.certificate
        change = ratio(level.space.max(np.abs(iterate.u - start.u)), _span(level, iterate.u))
        return Progress(iterate, indicators, certificate, certificate.gap), replace(
            settling,
            steps=settling.steps + 1,
            steps_at_eps=settling.steps_at_eps + 1,
            change=change,
            failures=0 if is_good and isfinite(change) else settling.failures + 1,
        )


def _costs_the_gap(progress: Progress, tol: float) -> bool:
    """Whether the relaxation, more than the iteration, keeps the iterate's own gap above tol."""
    indicators = progress.indicators
    return indicators.eps_lower > max(
        indicators.iteration, 0.1 * tol * progress.certificate.dual_size
    )


def _contrast(level: Level, iterate: Iterate) -> float:
    """That of the islands which relaxed cells surround."""
    shore = 10 * iterate.eps_lower
    return island_contrast(level, norm(iterate.flux), shore) if level.is_dual else 0.0


def _slope(level: Level, eps: float) -> float:
    """The slope at which the relaxation sets in."""
    return float(eps**level.dual.growth) if level.is_dual else eps


def _span(level: Level, u: Floats) -> float:
    """The largest range of a component of u."""
    return max(level.space.max(column) + level.space.max(-column) for column in u.T)


def _unsettled(level: Level, iterate: Iterate, cause: str) -> Verdict:
    share = level.mean(relaxed_cells(level, iterate).astype(float))
    where = f" on {100 * share:.3g} % of the volume" if share else ""
    return Verdict(False, f"u has not settled{where}: {cause}; the energy and its bounds hold")
