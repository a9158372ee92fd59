"""Finding the size of the solution, and working in units where it is 1.

A Newton-like step cannot change a flux by many orders, but at large p a small error in the slope
is just that. So the relaxed field x is split into a base, which meets the constraints, and a rest,
and the rest is stretched to minimise the energy. For p ≥ 2 the base is the Poisson flux of the
load; for p < 2 it is the gradient of the harmonic extension of g.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf, isfinite

import numpy as np

from pkac.scheme.iterate import Iterate, converted
from pkac.scheme.level import Level
from pkac.scheme.linear import Accuracy, balance
from pkac.scheme.logs import Scaled, exp, log, normalized
from pkac.support.arrays import Floats, inner, norm
from pkac.weight import Weight

# A stretch by less than this is left to the step, which keeps the relaxed energy monotone.
_SMALLEST_STRETCH = 0.02


def poisson(level: Level, accuracy: Accuracy) -> Scaled:
    """The solution of −Δu = f with g = 0. Its gradient is a feasible flux."""
    if not level.has_load:
        return Scaled(np.zeros(level.fixed.shape, order="F"), -inf)
    zero = np.zeros(level.fixed.shape, order="F")
    return _laplace(level, zero, level.load(level.log_load), level.log_load, accuracy)


def harmonic(level: Level, accuracy: Accuracy) -> Scaled:
    """The harmonic extension of g."""
    if not level.has_lift:
        return Scaled(np.zeros(level.fixed.shape, order="F"), -inf)
    lift = level.lift(level.log_lift * (level.p - 1))
    return _laplace(level, lift, np.zeros_like(lift), level.log_lift, accuracy)


def _laplace(level: Level, u: Floats, load: Floats, log_size: float, accuracy: Accuracy) -> Scaled:
    weight = Weight(np.ones_like(level.space.volumes))
    u = u + balance(level, weight, level.space.gradient(u), load, accuracy)[0]
    u, log_slope = normalized(u, level.space.max(norm(level.space.gradient(u))))
    return Scaled(u, log_size + log_slope)


def stretch(level: Level, base: Scaled, rest: Floats, log_gain: float) -> tuple[float, float]:
    """The s that minimises ∫|base + eˢ rest|ʳ/r − eˢ·gain, and the log of that field's maximum.

    r is the smaller of p and q. The base is a field of size about 1.
    """
    growth = min(level.primal.growth, level.dual.growth)
    rest, log_rest = normalized(rest, level.space.max(norm(rest)))
    if log_rest == -inf:
        return -inf, base.log_size
    squares, log_gain = inner(rest, rest), log_gain - log_rest
    alone = (log_gain - log(level.integral(squares ** ((1 + growth) / 2)))) / growth
    if base.log_size == -inf:
        return alone - log_rest, alone
    base_squares, products = inner(base.values, base.values), inner(base.values, rest)

    def field(s: float) -> tuple[float, Floats, Floats]:
        unit = max(s, base.log_size)
        a, b = exp(base.log_size - unit), exp(s - unit)
        along = a * products + b * squares
        return unit, np.maximum(a * (a * base_squares + b * products) + b * along, 1e-300), along

    def rises(s: float) -> bool:
        unit, length2, along = field(s)
        slope = level.integral(length2 ** ((growth - 1) / 2) * along)
        return growth * unit + log(slope) > log_gain

    # Far above the base, the rest alone decides; far below it, the rest does not matter.
    best = alone
    if alone < base.log_size + 40:
        best = bisect(rises, base.log_size - 40, base.log_size + 41, halvings=16)
    unit, length2, _ = field(best)
    return best - log_rest, unit + log(level.space.max(length2)) / 2


def bisect(is_beyond: Callable[[float], bool], low: float, high: float, halvings: int) -> float:
    """The point of an interval at which a condition turns true."""
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (low, middle) if is_beyond(middle) else (middle, high)
    return (low + high) / 2


def rescaled(level: Level, iterate: Iterate, accuracy: Accuracy) -> Iterate:
    """The iterate with its rest stretched, in units where its relaxed field is at most 1."""
    if iterate.is_carried or (level.is_dual and not level.has_lift):
        return iterate
    if level.base is None:
        level.base = (poisson if level.is_dual else harmonic)(level, accuracy)
    old, space = iterate.log_scale, level.space
    unit = level.eps_log(old)
    base = Scaled(space.gradient(level.base.values), level.base.log_size)
    variable = iterate.variable(level)
    rest, largest = variable - base.at(unit), space.max(norm(variable))
    flux: Floats
    if space.max(norm(rest)) < 1e-6 * largest:  # Too much of it may be rounding.
        return iterate
    if level.is_dual:
        log_gain = log(level.integral(inner(rest, iterate.gradient))) + level.slope_log(old)
    else:
        log_gain = log(level.work(iterate.u - level.base.at(unit), old)) + old
    s, log_size = stretch(level, base, rest, log_gain) if isfinite(log_gain) else (unit, unit)
    if abs(s - unit) < _SMALLEST_STRETCH or not isfinite(log_size):
        return iterate
    if level.is_dual:
        new = log_size
        u, flux = converted(level, iterate.u, old, new), base.at(new) + rest * exp(s - new)
    else:
        new = log_size * (level.p - 1)
        u = level.base.at(log_size) + (iterate.u - level.base.at(unit)) * exp(s - log_size)
        u, flux = level.admissible(u, new), iterate.flux * exp(old - new)
    return replace(
        iterate,
        u=u,
        gradient=space.gradient(u),
        flux=flux,
        eps_lower=iterate.eps_lower / largest,
        eps_upper=iterate.eps_upper / largest,
        log_scale=new,
    )
