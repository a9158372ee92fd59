"""The accelerated step: Kačanov's, with the curvature of the integrand in primal-dual form.

It solves once, and moves along the direction so far that the relaxed energy does not rise.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import starmap

from pkac.discretization import Weight
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.steps.method import Update
from pkac.scheme.steps.nodal import Move, dual_move, model_at, primal_moves
from pkac.scheme.units.logs import ratio
from pkac.support.arrays import ROUNDING, Floats, inner, norm, times
from pkac.support.blocks import rowwise
from pkac.theory.curvature import Curvature
from pkac.theory.integrand import Integrand

_MAX_HALVINGS = 30


class DualAccelerated:
    """For p ≥ 2: find u for which σ + K(∇u − cσ) is feasible, and move σ towards that."""

    # Each step makes up for the last one's residual. More digits would save no steps.
    reduction = 3e-2

    def step(self, problem: DiscreteProblem, iterate: Iterate) -> Update:
        integrand, flux, accuracy = (
            problem.side.integrand(iterate.eps),
            iterate.flux,
            problem.accuracy,
        )

        def linearised(flux: Floats, z: Floats, gradient: Floats) -> tuple[Weight, Floats]:
            curvature = Curvature.at(integrand, flux, z, accuracy.damping)
            weight = curvature.inverse()
            return weight, flux + weight(gradient - times(curvature.coefficient, flux))

        weight, guess = rowwise(linearised, flux, iterate.gradient, problem.gradient_of(iterate))
        if accuracy.reduction:
            # After an overshoot of u, the move is up to p times the flux, and so is its residual.
            overshoot = ratio(*problem.integrals(lambda a, b: (norm(a - b), norm(b)), guess, flux))
            accuracy = replace(accuracy, reduction=accuracy.reduction / min(max(overshoot, 1), 1e8))
        model = model_at(replace(problem, accuracy=accuracy), iterate)
        change, target = model.solve(weight, guess)
        del weight, guess
        u, nodes = iterate.u + change, dual_move(model, change)
        gradient = problem.space.gradient(u)
        # A carried flux becomes feasible only by a full step. While u settles, the energy is blind
        # to the fluxes that still move.
        if iterate.is_carried or accuracy.nodewise:
            return Update(u, target, gradient, 1.0, nodes.duals(1.0))
        (gain,) = problem.integrals(lambda a, b, g: (inner(b - a, g),), flux, target, gradient)
        length, _ = _step_length(
            problem, integrand, flux, target, lambda s: s * gain - nodes.energy(s)
        )
        if length < 1:
            target = rowwise(lambda a, b: a + length * (b - a), flux, target)
        return Update(u, target, gradient, length, nodes.duals(length))


class PrimalAccelerated:
    """For p < 2: find δ for which c∇u + H∇δ is feasible, and move u along δ."""

    reduction = 1e-3

    def step(self, problem: DiscreteProblem, iterate: Iterate) -> Update:
        integrand, gradient = problem.side.integrand(iterate.eps), problem.gradient_of(iterate)

        def linearised(gradient: Floats, z: Floats) -> tuple[Weight, Floats]:
            curvature = Curvature.at(integrand, gradient, z)
            return curvature.hessian(), times(curvature.coefficient, gradient)

        model = model_at(problem, iterate)
        change, flux = model.solve(*rowwise(linearised, gradient, iterate.flux))

        def along(change: Floats, nodes: Move) -> tuple[float, Update]:
            target, gain = gradient + problem.space.gradient(change), problem.work(change)
            length, energy = _step_length(
                problem, integrand, gradient, target, lambda s: s * gain - nodes.energy(s)
            )
            duals = nodes.duals(length)
            return energy, Update(iterate.u + length * change, flux, None, length, duals)

        return min(starmap(along, primal_moves(model, change)), key=lambda each: each[0])[1]


def _step_length(
    problem: DiscreteProblem,
    integrand: Integrand,
    start: Floats,
    end: Floats,
    gain: Callable[[float], float],
) -> tuple[float, float]:
    """The first s of 1, ½, ¼, … at which ∫κ(|start + s (end − start)|) − gain(s) does not rise.

    With it comes that energy.
    """

    def energy(s: float) -> float:
        def density(a: Floats, b: Floats) -> tuple[Floats]:
            return (integrand(norm(a if s == 0 else b if s == 1 else a + s * (b - a))),)

        return problem.integrals(density, start, end)[0] - (gain(s) if s else 0.0)

    allowed = energy(0) * (1 + 8 * ROUNDING)
    tries = ((0.5**k, energy(0.5**k)) for k in range(_MAX_HALVINGS))
    return next((each for each in tries if each[1] <= allowed), (0.0, allowed))
