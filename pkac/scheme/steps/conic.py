"""The step for p = ∞ and p = 1: a primal-dual interior point method, with Mehrotra's corrector.

One of the fields lies in the unit ball, b: the gradient for p = ∞, and the flux for p = 1. The
other one, v, is counted by a height t > |v|. So x = (1, b) and y = (t, −v) lie in a cone, and the
step aims at x∘y = (μ, 0). Linearised, that is δv = r + H δb: a weighted Poisson problem again.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.reaction import Duals
from pkac.scheme.steps.method import Update
from pkac.scheme.steps.nodal import NodalModel, between
from pkac.support.arrays import Floats, norm
from pkac.theory.cones import Cone, Scaling

# The share of the way to the boundary of the cones that a step may go.
_REACH = 0.99
# Until the constraints hold, μ falls more slowly than their residual, so that full steps come.
_INFEASIBLE_SHARE = 0.5


class _Direction(NamedTuple):
    """The changes of u, x and y, and the dual variables of a full step."""

    u: Floats
    x: Cone
    y: Cone
    duals: Duals


@dataclass(frozen=True)
class _Point:
    """An iterate as a pair in the cones."""

    problem: DiscreteProblem
    x: Cone
    y: Cone
    duals: Duals

    def moved(self, direction: _Direction, length: float) -> "_Point":
        x, y = self.x.plus(length, direction.x), self.y.plus(length, direction.y)
        return _Point(self.problem, x, y, between(self.duals, direction.duals, length))

    @property
    def mu(self) -> float:
        """The mean of x·y and of λ·s/ω."""
        problem, force, slack = self.problem, self.duals.force, self.duals.slack
        total, volume = (
            problem.integral(self.x.dot(self.y)),
            problem.space.sum(problem.space.weights),
        )
        if problem.reaction.obstacles is not None and force is not None and slack is not None:
            total += problem.space.sum(force * slack)
            volume += problem.space.sum(problem.reaction.obstacles.volumes)
        return total / volume

    def approach(self, direction: _Direction) -> float:
        """1/s for the length s at which the direction meets the boundary of a cone."""
        rates = [self.x.approach(direction.x), self.y.approach(direction.y)]
        new = direction.duals
        for before, after in ((self.duals.force, new.force), (self.duals.slack, new.slack)):
            if before is not None and after is not None:
                rates.append(np.where(before > 0, 1 - after / before, 0.0))
        return max(map(self.problem.space.max, rates))


class Conic(ABC):
    """A ``Method`` that solves twice with one matrix."""

    def step(self, problem: DiscreteProblem, iterate: Iterate) -> Update:
        assert iterate.ball is not None
        assert iterate.height is not None
        other = problem.side.relaxed(iterate.flux, iterate.gradient)
        x, y = Cone(np.ones_like(iterate.height), iterate.ball), Cone(iterate.height, -other)
        point, scaling, duals = (
            _Point(problem, x, y, iterate.duals),
            Scaling.of(x, y),
            iterate.duals,
        )

        def direction(aim: Cone, wanted: Floats | float, again: bool) -> _Direction:
            """δy + W⁻² δx = aim."""
            model = NodalModel(problem, iterate.u, duals, wanted)
            change, of_ball, of_other = self._solved(model, iterate, scaling, -aim.field, again)
            height = aim.height - scaling.coupling(of_ball)
            of_x, of_y = Cone(np.zeros_like(height), of_ball), Cone(height, -of_other)
            return _Direction(change, of_x, of_y, model.after(change))

        bold = direction(y.plus(-2, y), 0.0, again=False)
        reach = 1 / max(point.approach(bold), 1.0)
        share = min(point.moved(bold, reach).mu / (mu := point.mu), 1.0) ** 2
        mu *= share if self._is_feasible(problem, iterate) else max(share, _INFEASIBLE_SHARE)
        second = scaling(bold.x, -1).product(scaling(bold.y))
        centring = scaling(y).divides(Cone(mu - reach * second.height, -reach * second.field))
        wanted: Floats | float = 0.0
        if (obstacles := problem.reaction.obstacles) is not None:
            change = np.subtract(bold.duals.pair, duals.pair)
            wanted = mu * obstacles.volumes - reach * change[0] * change[1]
        final = direction(scaling(centring, -1).plus(-1, y), wanted, again=True)
        length = 1 / max(point.approach(final) / _REACH, 1.0)
        point = point.moved(final, length)
        flux = problem.side.relaxed(-point.y.field, point.x.field)
        u = iterate.u + length * final.u
        return Update(u, flux, None, length, point.duals, point.x.field, point.y.height)

    @abstractmethod
    def _solved(
        self, model: NodalModel, iterate: Iterate, scaling: Scaling, rest: Floats, again: bool
    ) -> tuple[Floats, Floats, Floats]:
        """δu, δb and δv with δv = rest + H δb, which lead to a feasible flux."""

    @abstractmethod
    def _is_feasible(self, problem: DiscreteProblem, iterate: Iterate) -> bool:
        """Whether the field in the ball meets its equations."""


class BoundedSlope(Conic):
    """For p = ∞. b is an estimate of the gradient, until a full step makes them equal."""

    def _solved(
        self, model: NodalModel, iterate: Iterate, scaling: Scaling, rest: Floats, again: bool
    ) -> tuple[Floats, Floats, Floats]:
        assert iterate.ball is not None
        weight, lag = scaling.curvature(), iterate.gradient - iterate.ball
        change, flux = model.solve(weight, iterate.flux + rest + weight(lag), again)
        return change, lag + model.problem.space.gradient(change), flux - iterate.flux

    def _is_feasible(self, problem: DiscreteProblem, iterate: Iterate) -> bool:
        return problem.space.max(norm(problem.space.gradient(problem.admissible(iterate.u)))) <= 1


class BoundedFlux(Conic):
    """For p = 1. b is the flux."""

    def _solved(
        self, model: NodalModel, iterate: Iterate, scaling: Scaling, rest: Floats, again: bool
    ) -> tuple[Floats, Floats, Floats]:
        weight = scaling.compliance()
        change, flux = model.solve(weight, iterate.flux - weight(rest), again)
        return change, flux - iterate.flux, model.problem.space.gradient(change)

    def _is_feasible(self, problem: DiscreteProblem, iterate: Iterate) -> bool:
        load = problem.reaction.added_to(problem.load, iterate.duals)
        residual = problem.equilibrium.residual(iterate.flux, load)
        return problem.equilibrium.relative(residual, iterate.flux) < 1e-8
