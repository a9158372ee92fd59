"""Which estimate drives the refinement, and when its turn has come."""

from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

from pkac.scheme.bounds.bracket import Estimate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.estimators.estimator import Estimator
from pkac.scheme.estimators.gap import SHARE
from pkac.scheme.schedules.rules import Schedule
from pkac.scheme.state import State
from pkac.scheme.units.logs import ratio


class Driver(Protocol):
    """An estimator's place in the loop."""

    needs_bracket: ClassVar[bool]
    is_always_due: ClassVar[bool]

    def estimate(
        self, problem: DiscreteProblem, state: State, bracket: Estimate | None
    ) -> Estimate:
        """The estimate of this step, with the bounds of the bracket if there is one."""

    def is_next(self, state: State, estimate: Estimate) -> bool:
        """Whether refining would gain more than another step on this mesh."""


class ByBracket:
    """The bracket's own cell terms, once the gap on the mesh is a small part of its width."""

    needs_bracket: ClassVar[bool] = True
    is_always_due: ClassVar[bool] = False

    def estimate(
        self, problem: DiscreteProblem, state: State, bracket: Estimate | None
    ) -> Estimate:
        assert bracket is not None
        return bracket

    def is_next(self, state: State, estimate: Estimate) -> bool:
        return state.gap <= 4 * SHARE * estimate.as_gap


@dataclass(frozen=True)
class ByEstimator:
    """An estimator's terms, once the gap on the mesh is a small part of their sum."""

    estimator: Estimator
    tol: float
    needs_bracket: ClassVar[bool] = False
    is_always_due: ClassVar[bool] = False

    def estimate(
        self, problem: DiscreteProblem, state: State, bracket: Estimate | None
    ) -> Estimate:
        scale = state.iterate.scale
        cells = self.estimator.estimate(problem.at(scale), state.iterate)
        total = problem.space.sum(cells)
        error = ratio(total, state.certificate.dual_size)
        if bracket is None:
            return Estimate(cells, total, scale, error, as_gap=error)
        cells, total = (scale / bracket.scale).energy(cells), (scale / bracket.scale).energy(total)
        return replace(bracket, cells=cells, total=total, error=error, as_gap=error)

    def is_next(self, state: State, estimate: Estimate) -> bool:
        return state.gap <= max(self.tol, 4 * SHARE * estimate.as_gap)


@dataclass(frozen=True)
class ByLargest(ByEstimator):
    """The paper's rule: η²_h competes with the other indicators in every step."""

    schedule: Schedule
    is_always_due: ClassVar[bool] = True

    def is_next(self, state: State, estimate: Estimate) -> bool:
        is_largest = self.schedule.choose(state.indicators, estimate.total) == "refine"
        return is_largest or state.gap <= self.tol
