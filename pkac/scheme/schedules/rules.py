"""The rules for ε. Each chooses an action, and gives the interval after it."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Protocol

from pkac.records.step import Action, Step
from pkac.scheme.bounds.indicators import Indicators
from pkac.scheme.discrete.iterate import EPS_CEILING, EPS_FLOOR
from pkac.scheme.discrete.sides import Interval


class Schedule(Protocol):
    """A rule for ε."""

    def choose(self, indicators: Indicators, eta2_mesh: float = -inf) -> Action:
        """The action for these indicators. ``eta2_mesh`` is −∞ where the mesh is to stay."""

    def interval(self, eps: Interval, step: Step) -> Interval:
        """The interval that follows this step, whose own interval is given in working units."""


@dataclass(frozen=True)
class Adaptive:
    """The paper's rule: act on the largest indicator, in the order of its algorithm.

    The accelerated step converges so fast that its iteration indicator counts for only a share.
    """

    raise_factor: float = 1.25
    lower_factor: float = 0.8
    iteration_share: float = 1.0

    def choose(self, indicators: Indicators, eta2_mesh: float = -inf) -> Action:
        return _largest(
            {
                "raise_eps": indicators.eps_upper or -1.0,
                "lower_eps": indicators.eps_lower or -1.0,
                "refine": eta2_mesh,
                "iterate": self.iteration_share * indicators.iteration,
            }
        )

    def interval(self, eps: Interval, step: Step) -> Interval:
        return self.after(eps, step.action)

    def after(self, eps: Interval, action: Action) -> Interval:
        """The interval after an action."""
        lower, upper = eps
        if action == "raise_eps":
            return lower, min(upper * self.raise_factor, max(upper, EPS_CEILING))
        if action == "lower_eps":
            return max(lower * self.lower_factor, min(lower, EPS_FLOOR)), upper
        return eps


@dataclass(frozen=True)
class Prescribed:
    """An interval that is a function of the step before, in the user's units."""

    function: Callable[[Step], Interval]

    def choose(self, indicators: Indicators, eta2_mesh: float = -inf) -> Action:
        return _largest({"refine": eta2_mesh, "iterate": indicators.iteration})

    def interval(self, eps: Interval, step: Step) -> Interval:
        return self.function(step)


def algebraic(first: Interval, alpha: float, beta: float) -> Prescribed:
    """The first interval times [(n+1)^−α, (n+1)^β] in step n. With α = β = 0 it is fixed."""

    def interval(step: Step) -> Interval:
        (lower, upper), count = first, step.step + 2.0
        return max(lower * count**-alpha, EPS_FLOOR), upper / max(count**-beta, EPS_FLOOR)

    return Prescribed(interval)


def _largest(candidates: dict[Action, float]) -> Action:
    """The first of the largest."""
    return max(candidates, key=lambda action: candidates[action])
