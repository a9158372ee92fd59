"""When a run ends, and how."""

from dataclasses import dataclass, replace

from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.estimators.adaptivity import MeshError
from pkac.scheme.schedules.settling import Settling
from pkac.scheme.state import Choice, State
from pkac.scheme.steps.iteration import Iteration


@dataclass(frozen=True)
class Stopping:
    """A run has converged when its mesh is fine enough, its gap is small, and u has settled."""

    iteration: Iteration
    settling: Settling
    max_steps: int

    def is_last(self, state: State) -> bool:
        """Whether the step limit allows no further step."""
        return state.step + 1 >= self.max_steps

    def __call__(self, problem: DiscreteProblem, state: State, mesh: MeshError) -> Choice | None:
        """To stop, or to go on for the sake of u alone; None while the energy needs more steps."""
        choice = None
        if mesh.status is not None and state.gap <= self.iteration.tol:
            choice = self.settling.choose(problem, state)
            if choice.action == "stop":
                return replace(choice, status=mesh.status)
        if self.is_last(state):
            return Choice("stop", "step_limit", u_settled=None if choice is None else False)
        if (
            choice is None
            and not mesh.finer
            and (self.iteration.is_stuck(state) or problem.is_trivial)
        ):
            return Choice("stop", "precision_limit", remarks=self.iteration.why_stuck(state))
        return choice
