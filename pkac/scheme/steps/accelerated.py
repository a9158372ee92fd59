"""The accelerated step: Kačanov's, with the curvature of the integrand in primal-dual form.

It solves once, and moves along the direction so far that the relaxed energy does not rise.
"""

from dataclasses import replace

from pkac.discretization import Weight
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.steps.method import Update
from pkac.scheme.units.logs import ratio
from pkac.support.arrays import ROUNDING, Floats, inner, norm, times
from pkac.support.blocks import rowwise
from pkac.theory.curvature import Curvature
from pkac.theory.integrand import Integrand

_MAX_HALVINGS = 30


class DualAccelerated:
    """For p ≥ 2: find u for which σ + K(∇u − cσ) is feasible, and move σ towards that."""

    # Each step makes up for the last one's residual. More digits would save no steps.
    reduction = 1e-2

    def step(self, problem: DiscreteProblem, iterate: Iterate) -> Update:
        integrand, flux, accuracy = (
            problem.side.integrand(iterate.eps),
            iterate.flux,
            problem.accuracy,
        )

        def linearised(flux: Floats, z: Floats, gradient: Floats) -> tuple[Weight, Floats]:
            curvature = Curvature.at(integrand, flux, z)
            weight = curvature.inverse()
            return weight, flux + weight(gradient - times(curvature.coefficient, flux))

        weight, guess = rowwise(linearised, flux, iterate.gradient, problem.gradient_of(iterate))
        if accuracy.reduction:
            # After an overshoot of u, the move is up to p times the flux, and so is its residual.
            overshoot = ratio(*problem.integrals(lambda a, b: (norm(a - b), norm(b)), guess, flux))
            accuracy = replace(accuracy, reduction=accuracy.reduction / min(max(overshoot, 1), 1e8))
        change, target = replace(problem, accuracy=accuracy).solve(weight, guess)
        del weight, guess
        u = iterate.u + change
        gradient = problem.space.gradient(u)
        # A carried flux becomes feasible only by a full step. While u settles, the energy is blind
        # to the fluxes that still move.
        if iterate.is_carried or accuracy.nodewise:
            return Update(u, target, gradient)
        (gain,) = problem.integrals(lambda a, b, g: (inner(b - a, g),), flux, target, gradient)
        length = _step_length(problem, integrand, flux, target, gain)
        if length < 1:
            target = rowwise(lambda a, b: a + length * (b - a), flux, target)
        return Update(u, target, gradient, length)


class PrimalAccelerated:
    """For p < 2: find δ for which c∇u + H∇δ is feasible, and move u along δ."""

    reduction = 1e-3

    def step(self, problem: DiscreteProblem, iterate: Iterate) -> Update:
        integrand, gradient = problem.side.integrand(iterate.eps), problem.gradient_of(iterate)

        def linearised(gradient: Floats, z: Floats) -> tuple[Weight, Floats]:
            curvature = Curvature.at(integrand, gradient, z)
            return curvature.hessian(), times(curvature.coefficient, gradient)

        change, flux = problem.solve(*rowwise(linearised, gradient, iterate.flux))
        target = gradient + problem.space.gradient(change)
        length = _step_length(problem, integrand, gradient, target, problem.work(change))
        return Update(iterate.u + length * change, flux, length=length)


def _step_length(
    problem: DiscreteProblem, integrand: Integrand, start: Floats, end: Floats, gain: float
) -> float:
    """The first s of 1, ½, ¼, … at which ∫κ(|start + s (end − start)|) − s·gain does not rise."""

    def energy(s: float) -> float:
        def density(a: Floats, b: Floats) -> tuple[Floats]:
            return (integrand(norm(a if s == 0 else b if s == 1 else a + s * (b - a))),)

        return problem.integrals(density, start, end)[0] - (s * gain if s else 0.0)

    allowed = energy(0) * (1 + 8 * ROUNDING)
    return next((s for s in (0.5**k for k in range(_MAX_HALVINGS)) if energy(s) <= allowed), 0.0)
