"""Rules for the relaxation interval. Each proposes an action, and gives the interval after it."""

from dataclasses import dataclass
from typing import Protocol

from pkac.options import Options
from pkac.records.step import Action
from pkac.scheme.indicators import Indicators
from pkac.scheme.iterate import EPS_CEILING, EPS_FLOOR
from pkac.support.errors import InputError

Interval = tuple[float, float]


class Schedule(Protocol):
    """A rule for ε."""

    def propose(self, indicators: Indicators, eta2_mesh: float) -> Action:
        """The action for these indicators. ``eta2_mesh`` is −∞ where the mesh is to stay."""

    def interval(self, eps: Interval, action: Action, step: int) -> Interval:
        """The interval of the step of this number, which follows the action."""


def _largest(candidates: dict[Action, float]) -> Action:
    """The first of the largest."""
    return max(candidates, key=lambda action: candidates[action])


@dataclass(frozen=True)
class Adaptive:
    """The paper's rule: act on the largest indicator, in the order of its algorithm.

    The accelerated step converges so fast that its iteration indicator counts for only a share.
    """

    raise_factor: float
    lower_factor: float
    iteration_share: float

    def propose(self, indicators: Indicators, eta2_mesh: float) -> Action:
        return _largest(
            {
                "raise_eps": indicators.eps_upper or -1.0,
                "lower_eps": indicators.eps_lower or -1.0,
                "refine": eta2_mesh,
                "iterate": self.iteration_share * indicators.iteration,
            }
        )

    def interval(self, eps: Interval, action: Action, step: int) -> Interval:
        lower, upper = eps
        if action == "raise_eps":
            return lower, min(upper * self.raise_factor, max(upper, EPS_CEILING))
        if action == "lower_eps":
            return max(lower * self.lower_factor, min(lower, EPS_FLOOR)), upper
        return eps


@dataclass(frozen=True)
class Algebraic:
    """The first interval times [(n+1)^−α, (n+1)^β] in step n. With α = β = 0 it is fixed."""

    first: Interval
    alpha: float
    beta: float

    def propose(self, indicators: Indicators, eta2_mesh: float) -> Action:
        return _largest({"refine": eta2_mesh, "iterate": indicators.iteration})

    def interval(self, eps: Interval, action: Action, step: int) -> Interval:
        (lower, upper), count = self.first, step + 1.0
        return max(lower * count**-self.alpha, EPS_FLOOR), upper / max(count**-self.beta, EPS_FLOOR)


def first_interval(options: Options) -> Interval:
    """``eps``, or else [1, 1]; a fixed interval must be wide to be of use."""
    return options.eps or ((1e-6, 1e6) if options.schedule == "fixed" else (1.0, 1.0))


def schedule_for(options: Options, p: float) -> Schedule:
    """The schedule that the options ask for."""
    if options.schedule == "adaptive":
        up, down, share = (1.25, 0.8, 1.0) if options.method == "kacanov" else (10.0, 0.1, 0.1)
        return Adaptive(options.raise_factor or up, options.lower_factor or down, share)
    if options.schedule == "fixed" or p == 2:
        return Algebraic(first_interval(options), 0.0, 0.0)
    total = 1 / (2 - min(p, p / (p - 1)))
    alpha = options.alpha or (total - options.beta if options.beta else total / 2)
    beta = options.beta or total - alpha
    if min(alpha, beta) <= 0 or alpha + beta > total * (1 + 1e-12):
        raise InputError(f"the algebraic schedule needs alpha + beta ≤ {total:.6g} at p = {p:g}")
    return Algebraic(first_interval(options), alpha, beta)
