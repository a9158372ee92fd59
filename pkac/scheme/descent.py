"""The iteration on one discrete space: the method's start, its step, and what they certify."""

from dataclasses import dataclass, replace
from math import inf, isfinite

import numpy as np

from pkac.options import Options
from pkac.records.step import Action
from pkac.scheme import starts
from pkac.scheme.accelerated import accelerated_step
from pkac.scheme.certificate import Certificate, improved, repaired
from pkac.scheme.indicators import Indicators
from pkac.scheme.iterate import Iterate
from pkac.scheme.kacanov import kacanov_step
from pkac.scheme.level import Level
from pkac.scheme.linear import Accuracy
from pkac.scheme.logs import exp
from pkac.scheme.scaling import rescaled
from pkac.scheme.schedules import first_interval, schedule_for
from pkac.scheme.warm import Guess, in_user_units, warm

# After this many steps without progress, an iterative solver is no longer stopped early.
_IDLE_INEXACT = 8


@dataclass(frozen=True, eq=False)
class Progress:
    """An iterate, its indicators, and the best certificate on its space.

    gap: the one to stop on, which is the relaxed gap for a fixed ε.
    record, idle: the last gap that was clear progress, and the steps since; infinite after a step
        that broke down.
    descent: whether the relaxed energy must be no higher than a step before.
    """

    iterate: Iterate
    indicators: Indicators
    certificate: Certificate
    gap: float
    record: float = inf
    idle: float = 0
    descent: bool = False


class Descent:
    """A method with its ε schedule."""

    def __init__(self, options: Options, p: float) -> None:
        self.options, self.schedule = options, schedule_for(options, p)
        is_accelerated = options.method == "accelerated"
        self._step = accelerated_step if is_accelerated else kacanov_step
        # The other schedules prescribe ε in the user's units, so they work in those.
        self._finds_scale = is_accelerated and options.schedule == "adaptive"
        self._patience = 60 if self._finds_scale else 200 + 10 * min(max(p, 1 / (p - 1)), 1e4)

    def begin(self, level: Level, guess: Guess | None = None) -> Progress:
        """The first step. A guess from which it breaks down is dropped."""
        if level.is_trivial:
            return self.measure(level, starts.exact(level), None)
        start = None if guess is None or level.p == 2 else warm(level, guess)
        if start is not None:
            if self.options.eps is not None or self.options.schedule != "adaptive":
                start = in_user_units(level, start, first_interval(self.options))
            elif not self._finds_scale:
                start = replace(start, eps_upper=1.0)
            progress = self.enter(level, start, None)
            if not self.is_stuck(progress):
                return progress
        if not self._finds_scale:
            return self.enter(level, starts.zero(level, 0.0, first_interval(self.options)), None)
        if level.p == 2:
            return self.enter(
                level, starts.zero(level, starts.rough_log_scale(level), (1, inf)), None
            )
        iterate = starts.linear(level, self._accuracy(level, None))
        if self.options.eps is not None:
            lower, upper = (
                np.clip(end * exp(-level.eps_log(iterate.log_scale)), 1e-30, 1e30)
                for end in self.options.eps
            )
            iterate = replace(iterate, eps_lower=lower, eps_upper=upper)
        return self.measure(level, iterate, None)

    def enter(self, level: Level, start: Iterate, best: Certificate | None) -> Progress:
        """The first step from a carried iterate."""
        iterate = self._step(level, start, self._accuracy(level, None))
        if not is_finite(level, iterate):
            stuck = replace(start, gradient=start.true_gradient(level))
            return replace(self.measure(level, stuck, best), idle=inf)
        return self.measure(level, iterate, best)

    def widened(self, iterate: Iterate, action: Action, step: int) -> Iterate:
        """The iterate with the interval of the step of this number."""
        lower, upper = self.schedule.interval((iterate.eps_lower, iterate.eps_upper), action, step)
        return replace(iterate, eps_lower=lower, eps_upper=upper)

    def advance(self, level: Level, before: Progress, action: Action, step: int) -> Progress:
        """Act on ε, and take the step of this number."""
        widened = start = self.widened(before.iterate, action, step)
        accuracy = self._accuracy(level, before)
        if self._finds_scale and level.p != 2:
            start = rescaled(level, widened, accuracy)
        iterate = self._step(level, start, accuracy)
        if not is_finite(level, iterate):
            return replace(before, idle=inf, descent=True)
        after = self.measure(level, iterate, before.certificate)
        moved = (widened.eps_lower, widened.eps_upper) != (
            before.iterate.eps_lower,
            before.iterate.eps_upper,
        )
        if not (after.gap < 0.99 * before.record or moved):
            after = replace(after, record=before.record, idle=before.idle + 1)
        return replace(after, descent=start is widened)

    def measure(self, level: Level, iterate: Iterate, best: Certificate | None) -> Progress:
        """The indicators and the bounds of an iterate."""
        indicators, certificate = assessed(level, iterate)
        is_fixed = self.options.schedule == "fixed" and not level.is_trivial
        if (indicators.relaxed_gap if is_fixed else certificate.gap) > self.options.tol:
            certificate = improved(level, certificate, best)
        gap = indicators.relaxed_gap if is_fixed else certificate.gap
        return Progress(iterate, indicators, certificate, gap, record=gap)

    def is_stuck(self, progress: Progress) -> bool:
        """Whether further steps cannot be expected to lower the gap."""
        return progress.idle > self._patience

    def _accuracy(self, level: Level, before: Progress | None) -> Accuracy:
        """An iterative solver goes only as far as the next gap needs."""
        final = self.options.tol / 20
        if level.system.is_direct or level.p == 2:
            return Accuracy(min(final, 1e-10))
        if self.options.method == "accelerated":
            if before is not None and before.idle > _IDLE_INEXACT:
                return Accuracy(final)
            # Each step makes up for the last one's residual. More digits would save no steps.
            return Accuracy(final, reduction=1e-2 if level.is_dual else 1e-3)
        gap = 1.0 if before is None else min(before.gap, 1.0)
        return Accuracy(max(final, 1e-3 * gap))


def assessed(level: Level, iterate: Iterate) -> tuple[Indicators, Certificate]:
    """The indicators of an iterate, and the bounds from its own u and its repaired flux."""
    flux, residual = repaired(level, iterate)
    gradient = iterate.true_gradient(level)
    certificate = Certificate.of(level, iterate.u, flux, iterate.log_scale, gradient)
    return Indicators.of(level, iterate, residual), certificate


def is_finite(level: Level, iterate: Iterate) -> bool:
    """Whether the squares of the iterate's fields fit a double."""
    return all(
        isfinite(level.space.max(field * field)) for field in (iterate.flux, iterate.gradient)
    )
