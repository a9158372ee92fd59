"""Preconditioned steepest descent with an exact line search, as in the paper's Experiment 3.

For a constant f and u = 0 on the boundary, each step solves

    ∫ w ∇d·∇v = ∫ f v − ∫ |∇u|^(p−2) ∇u·∇v,

and moves to the minimum of J along d. The paper's weight is w = (δ + |∇u|)^(p−2), which comes
within δ^(p−2) of zero. The variant w = δ + |∇u|^(p−2) shows how much is due to that.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import exp, isfinite
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

import pkac

Floats = NDArray[np.floating[Any]]

DELTA = 1e-6
WEIGHTS: dict[str, Callable[[Floats, float], Floats]] = {
    "steepest": lambda slopes, p: (DELTA + slopes) ** (p - 2),
    "floored": lambda slopes, p: DELTA + slopes ** (p - 2),
}
# The logarithms of the least and the largest change of a slope that the line search tries.
_LOG_LENGTHS = (-700.0, 20.0)


class Breakdown(Exception):
    """The direction is no direction of descent."""


@dataclass(frozen=True)
class SteepestDescent:
    """A ``pkac.Method`` with one of the ``WEIGHTS``. Its first step gives the Poisson solution."""

    weight: str = "steepest"

    def step(self, problem: pkac.DiscreteProblem, iterate: pkac.Iterate) -> tuple[Floats, Floats]:
        p, field, weights = problem.p, iterate.gradient, problem.space.weights
        if not iterate.u.any():
            return problem.solve(pkac.Weight(np.ones_like(weights)), field)
        weight = pkac.Weight(WEIGHTS[self.weight](iterate.slopes, p))
        direction, flux = problem.solve(weight, pkac.theory.integrands(p)[0].stress(field))
        direction /= np.abs(problem.space.gradient(direction)).max()
        change = problem.space.gradient(direction)
        length = line_search(field[:, 0].T, change[:, 0].T, weights, problem.work(direction), p)
        if length is None:
            raise Breakdown
        return iterate.u + length * direction, flux


def descend(problem: pkac.Problem, weight: str) -> Iterator[float]:
    """J of each iterate, until the descent ends or breaks down."""
    options: Any = {"linear_solver": "direct", "threads": 1, "tol": 1e-15}
    with suppress(Breakdown):
        for step in pkac.iterate(problem, method=SteepestDescent(weight), **options):
            yield pkac.theory.primal_energy(problem, step.u)


def line_search(
    field: Floats, change: Floats, volumes: Floats, work: float, p: float
) -> float | None:
    """The α > 0 that minimises ∫ |field + α change|ᵖ / p − α work, or None if there is none.

    field, change: (axis, cell). The root of the derivative is sought in log α, since steps may be
    tiny; arcsinh tames the derivative without moving its root.
    """
    square, mixed, moved = (field**2).sum(0), (field * change).sum(0), (change**2).sum(0)

    def derivative(log_length: float) -> float:
        length = exp(log_length)
        along = mixed + length * moved
        squares = np.maximum(square + length * (mixed + along), 0)
        value = float(volumes @ (squares ** (p / 2 - 1) * along)) - work
        return float(np.arcsinh(value if isfinite(value) else 1e300))

    if not derivative(_LOG_LENGTHS[0]) < 0 < derivative(_LOG_LENGTHS[1]):
        return None
    return exp(brentq(derivative, *_LOG_LENGTHS, xtol=1e-10))
