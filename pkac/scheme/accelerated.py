"""The accelerated step: Kačanov's, with the curvature of the integrand in primal-dual form."""

from dataclasses import replace

from pkac.scheme.iterate import Iterate
from pkac.scheme.level import Level
from pkac.scheme.linear import Accuracy, balance
from pkac.scheme.logs import ratio
from pkac.support.arrays import ROUNDING, Floats, inner, norm, times
from pkac.theory.curvature import Curvature
from pkac.theory.integrand import Integrand

_MAX_HALVINGS = 30


def accelerated_step(level: Level, iterate: Iterate, accuracy: Accuracy) -> Iterate:
    """One solve, then a step along its direction that does not raise the relaxed energy."""
    step = _dual_step if level.is_dual else _primal_step
    return replace(step(level, iterate, accuracy), is_carried=False)


def _dual_step(level: Level, iterate: Iterate, accuracy: Accuracy) -> Iterate:
    """Find u for which σ + K(∇u − cσ) is feasible, and move σ towards that."""
    integrand, flux = iterate.integrand(level), iterate.flux
    curvature = Curvature.at(integrand, flux, iterate.gradient)
    weight = curvature.inverse()
    move = weight(iterate.true_gradient(level) - times(curvature.coefficient, flux))
    if accuracy.reduction:
        # After an overshoot of u, the move is up to p times the flux, and so is its residual.
        overshoot = ratio(level.integral(norm(move)), level.integral(norm(flux)))
        accuracy = replace(accuracy, reduction=accuracy.reduction / min(max(overshoot, 1), 1e8))
    change, target = balance(level, weight, flux + move, level.load(iterate.log_scale), accuracy)
    u = iterate.u + change
    gradient = level.space.gradient(u)
    length = 1.0
    # A carried flux becomes feasible only by a full step. In the pointwise phase the energy is
    # blind to the fluxes that still move.
    if not (iterate.is_carried or accuracy.nodewise):
        direction = target - flux
        gain = level.integral(inner(direction, gradient))
        length = _step_length(level, integrand, flux, direction, gain)
        target = target if length == 1 else flux + length * direction
    return replace(iterate, u=u, gradient=gradient, flux=target, length=length)


def _primal_step(level: Level, iterate: Iterate, accuracy: Accuracy) -> Iterate:
    """Find δ for which c∇u + H∇δ is feasible, and move u along δ."""
    integrand, gradient = iterate.integrand(level), iterate.true_gradient(level)
    curvature = Curvature.at(integrand, gradient, iterate.flux)
    guess, load = times(curvature.coefficient, gradient), level.load(iterate.log_scale)
    change, flux = balance(level, curvature.hessian(), guess, load, accuracy)
    gain = level.work(change, iterate.log_scale)
    length = _step_length(level, integrand, gradient, level.space.gradient(change), gain)
    u = iterate.u + length * change
    return replace(iterate, u=u, gradient=level.space.gradient(u), flux=flux, length=length)


def _step_length(
    level: Level, integrand: Integrand, start: Floats, direction: Floats, gain: float
) -> float:
    """The first s of 1, ½, ¼, … at which ∫κ(|start + s·direction|) − s·gain does not rise."""
    energy = level.integral(integrand(norm(start)))
    length = 1.0
    for _ in range(_MAX_HALVINGS):
        trial = level.integral(integrand(norm(start + length * direction))) - length * gain
        if trial <= energy * (1 + 8 * ROUNDING):
            return length
        length /= 2
    return 0.0
