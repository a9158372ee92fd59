"""The paper's step: one weighted Poisson problem."""

from pkac.discretization import Weight
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.steps.method import Update
from pkac.support.blocks import rowwise


class Kacanov:
    """Solve ∫ w ∇u:∇v = ℓ(v) and set σ = w ∇u.

    w = clip(|σ|, ε₋, ε₊)^(2−q) for p ≥ 2, and clip(|∇u|, ε₋, ε₊)^(p−2) for p < 2.
    """

    def step(self, problem: DiscreteProblem, iterate: Iterate) -> Update:
        weight = Weight(
            rowwise(lambda t: problem.side.weight(iterate.eps, t), problem.lengths(iterate))
        )
        change, flux = problem.solve(
            weight, rowwise(Weight.__call__, weight, problem.gradient_of(iterate))
        )
        return Update(iterate.u + change, flux)
