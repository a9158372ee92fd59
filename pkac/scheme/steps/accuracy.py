"""How far an iterative solver goes in a step: only as far as the next gap needs."""

from dataclasses import dataclass, replace

from pkac.scheme.discrete.linear import Accuracy
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.state import State
from pkac.scheme.units.logs import ratio

# After this many steps without progress, an iterative solver is no longer stopped early.
_IDLE_INEXACT = 8
# Far from the solution, Newton's step overshoots by up to 1/(r − 1). The damping caps that: at ten
# at first, and less and less as the gap falls. The power took the fewest steps on large meshes.
_DAMPING, _POWER = 0.1, 0.4


@dataclass(frozen=True)
class Forcing:
    """Every step is solved as well as the last one must be."""

    tol: float

    def __call__(self, problem: DiscreteProblem, before: State | None) -> Accuracy:
        if problem.equilibrium.system.is_direct:
            return Accuracy(min(self.tol / 20, 1e-10))
        return self._iterative(before)

    def _iterative(self, before: State | None) -> Accuracy:
        return Accuracy(self.tol / 20)


class Exact(Forcing):
    """For a linear problem, whose one step is the last."""

    def _iterative(self, before: State | None) -> Accuracy:
        return Accuracy(min(self.tol / 20, 1e-10))


class ByGap(Forcing):
    """For a step that converges slowly: three digits below the gap."""

    def _iterative(self, before: State | None) -> Accuracy:
        gap = 1.0 if before is None else min(before.gap, 1.0)
        return Accuracy(max(self.tol / 20, 1e-3 * gap))


@dataclass(frozen=True)
class ByReduction(Forcing):
    """For a Newton-like step: the residual falls by a fixed factor, the damping with the gap."""

    reduction: float

    def __call__(self, problem: DiscreteProblem, before: State | None) -> Accuracy:
        gap = 1.0
        if before is not None:
            gap = min(ratio(before.indicators.iteration, before.certificate.dual_size), 1.0)
        return replace(super().__call__(problem, before), damping=_DAMPING * gap**_POWER)

    def _iterative(self, before: State | None) -> Accuracy:
        is_idle = before is not None and before.idle > _IDLE_INEXACT
        return Accuracy(self.tol / 20, reduction=0.0 if is_idle else self.reduction)
