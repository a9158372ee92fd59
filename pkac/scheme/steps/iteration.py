"""A method at work on one space: its steps, and what each of them certifies."""

from dataclasses import dataclass, replace
from math import inf, isfinite

from pkac.discretization.transfer import Transfer
from pkac.scheme.bounds.certificate import Certificate, certified, improved
from pkac.scheme.bounds.indicators import Indicators
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.sides import Interval
from pkac.scheme.state import State
from pkac.scheme.steps.accuracy import Forcing
from pkac.scheme.steps.method import Method, Update
from pkac.scheme.steps.nodal import paced
from pkac.scheme.steps.starts import Start, exact
from pkac.scheme.steps.warm import Guess, fitted


@dataclass(frozen=True)
class Iteration:
    """A method with its start, and the accuracy of its linear solves.

    patience: the steps without progress after which no more can be expected.
    is_monotone: whether the method never raises the relaxed energy.
    is_relaxed: whether ``tol`` is meant for the relaxed gap.
    """

    method: Method
    start: Start
    forcing: Forcing
    tol: float
    patience: float
    is_monotone: bool = True
    is_relaxed: bool = False

    def first(self, problem: DiscreteProblem, guess: Guess | None = None) -> State:
        """The first step. A guess from which it breaks down is dropped."""
        if problem.is_trivial:
            return self._measured(problem, exact(problem), None)
        if guess is not None and (start := fitted(problem, guess)) is not None:
            state = self.entered(problem, self.start.warm(problem, start))
            if not self.is_stuck(state):
                return state
        start = self.start.cold(replace(problem, accuracy=self.forcing(problem, None)))
        return (
            self.entered(problem, start)
            if start.is_carried
            else self._measured(problem, start, None)
        )

    def entered(
        self, problem: DiscreteProblem, start: Iterate, best: Certificate | None = None
    ) -> State:
        """The first step from a carried iterate."""
        start = self.start.completed(problem.at(start.scale), start)
        iterate = stepped(
            self.method, replace(problem, accuracy=self.forcing(problem, None)), start
        )
        if iterate is None:
            stuck = replace(start, gradient=problem.gradient_of(start))
            return replace(self._measured(problem, stuck, best), idle=inf)
        return self._measured(problem, iterate, best)

    def refined(
        self, problem: DiscreteProblem, before: State, eps: Interval, transfer: Transfer
    ) -> State:
        """The first step on a finer mesh, from the iterate and the best u of the coarser one."""
        old, best = before.iterate, before.certificate
        if problem.is_trivial or old.eps_lower == 0:  # One of the two has the solution u = g.
            return self.first(problem)
        there = problem.at(best.scale)
        best_u = there.admissible(transfer.prolong(best.u))
        best = Certificate.of(there, best_u, transfer.inherit(best.flux))
        u = problem.at(old.scale).admissible(transfer.prolong(old.u))
        gradient, flux = transfer.inherit(old.gradient), transfer.inherit(old.flux)
        state = self.entered(problem, Iterate(u, gradient, flux, *eps, old.scale, True), best)
        # A load that lay on fixed vertices alone may now drive a flux of quite another size.
        return self.first(problem) if self.is_stuck(state) else state

    def step(self, problem: DiscreteProblem, before: State, eps: Interval) -> State:
        """One more step, with this interval."""
        problem, old = replace(problem, accuracy=self.forcing(problem, before)), before.iterate
        start = paced(problem, self.start.rescaled(problem, old.with_eps(eps)), before.gap)
        iterate = stepped(self.method, problem, start)
        if iterate is None:
            return replace(before, idle=inf, descent=self.is_monotone)
        after = self._measured(problem, iterate, before.certificate)
        if not (after.gap < 0.99 * before.record or eps != old.eps):
            after = replace(after, record=before.record, idle=before.idle + 1)
        has_grown = eps[0] <= old.eps_lower and eps[1] >= old.eps_upper
        return replace(after, descent=self.is_monotone and has_grown and start.u is old.u)

    def is_stuck(self, state: State) -> bool:
        """Whether further steps cannot be expected to lower the gap."""
        return state.idle > self.patience

    def why_stuck(self, state: State) -> tuple[str, ...]:
        """The cause, where the data are known to be it."""
        return ()

    def _measured(
        self, problem: DiscreteProblem, iterate: Iterate, best: Certificate | None
    ) -> State:
        indicators, certificate = assessed(problem, iterate)
        is_relaxed = self.is_relaxed and not problem.is_trivial
        if (indicators.relaxed_gap if is_relaxed else certificate.gap) > self.tol:
            certificate = improved(problem.at(iterate.scale), certificate, iterate.slopes, best)
        gap = indicators.relaxed_gap if is_relaxed else certificate.gap
        return State(iterate, indicators, certificate, gap, record=gap)


def stepped(method: Method, problem: DiscreteProblem, start: Iterate) -> Iterate | None:
    """The iterate after a step, unless the squares of its fields do not fit a double."""
    space = problem.space
    update = Update(*method.step(problem.at(start.scale), start))
    if update.gradient is None:
        update = update._replace(gradient=space.gradient(update.u))
    iterate = replace(start, **update._asdict(), is_carried=False)
    return iterate if isfinite(space.max(iterate.fluxes) + space.max(iterate.slopes)) else None


def assessed(problem: DiscreteProblem, iterate: Iterate) -> tuple[Indicators, Certificate]:
    """The indicators of an iterate, and the bounds from its own u and its repaired flux."""
    problem = problem.at(iterate.scale)
    certificate, residual = certified(problem, iterate)
    return Indicators.of(problem, iterate, residual), certificate
