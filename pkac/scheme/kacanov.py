"""The paper's step: one weighted Poisson problem."""

from dataclasses import replace

from pkac.scheme.iterate import Iterate
from pkac.scheme.level import Level
from pkac.scheme.linear import Accuracy, balance
from pkac.support.arrays import norm
from pkac.weight import Weight


def kacanov_step(level: Level, iterate: Iterate, accuracy: Accuracy) -> Iterate:
    """Solve ∫ w ∇u:∇v = ℓ(v) and set σ = w ∇u.

    w = clip(|σ|)^(2−q) for p ≥ 2, and clip(|∇u|)^(p−2) for p < 2.
    """
    coefficient = iterate.integrand(level).coefficient(norm(iterate.variable(level)))
    weight = Weight(1 / coefficient if level.is_dual else coefficient)
    guess, load = weight(iterate.true_gradient(level)), level.load(iterate.log_scale)
    change, flux = balance(level, weight, guess, load, accuracy)
    u = iterate.u + change
    return replace(iterate, u=u, gradient=level.space.gradient(u), flux=flux, is_carried=False)
