"""First iterates: from nothing, from linear problems, or from another space."""

from dataclasses import replace
from math import inf

import numpy as np

from pkac.mesh.refinement import Refinement
from pkac.scheme.certificate import Certificate
from pkac.scheme.iterate import Iterate
from pkac.scheme.level import Level
from pkac.scheme.linear import Accuracy
from pkac.scheme.logs import Scaled, log
from pkac.scheme.scaling import harmonic, poisson, stretch
from pkac.support.arrays import Floats, inner, norm


def exact(level: Level) -> Iterate:
    """The solution u = g of a trivial problem."""
    # Loads on fixed vertices do not move u, but the estimators see them.
    log_scale = level.log_data + log(level.diameter) if level.log_data else 0.0
    if level.has_lift:
        unit = level.lift(level.log_lift * (level.p - 1))
        log_slope = level.log_lift + log(level.space.max(norm(level.space.gradient(unit))))
        log_scale = log_slope * (level.p - 1)
    u = level.lift(log_scale)
    gradient = level.space.gradient(u)
    return Iterate(u, gradient, level.primal.stress(gradient), 0.0, inf, log_scale)


def zero(level: Level, log_scale: float, eps: tuple[float, float]) -> Iterate:
    """The paper's start, σ = 0."""
    u = level.lift(log_scale)
    field = np.zeros_like(level.space.gradient(u))
    return Iterate(u, field, field, *eps, log_scale, is_carried=True)


def rough_log_scale(level: Level) -> float:
    """The size of the flux, from the sizes of the data and of the domain alone."""
    section = level.space.sum(level.space.volumes) / level.diameter
    slope = level.log_lift - log(level.diameter)
    return max(level.log_load - log(section), slope * (level.p - 1))


def linear(level: Level, accuracy: Accuracy) -> Iterate:
    """The best combination of the Poisson solution and the harmonic extension of g."""
    space = level.space
    loaded, lifted = poisson(level, accuracy), harmonic(level, accuracy)
    of_load = Scaled(space.gradient(loaded.values), loaded.log_size)
    of_lift = Scaled(space.gradient(lifted.values), lifted.log_size)
    u: Floats
    if level.is_dual:
        level.base = loaded
        log_gain = log(level.integral(inner(of_lift.values, of_lift.values))) + lifted.log_size
        s, log_scale = stretch(level, of_load, of_lift.values, log_gain)
        flux = of_load.at(log_scale) + Scaled(of_lift.values, s).at(log_scale)
        u = lifted.at(level.slope_log(log_scale)) + loaded.at(log_scale)
    else:
        level.base = lifted
        log_gain = log(level.integral(inner(of_load.values, of_load.values))) + loaded.log_size
        s, log_slope = stretch(level, of_lift, of_load.values, log_gain)
        log_scale = log_slope * (level.p - 1)
        flux = of_load.at(log_scale) + of_lift.at(log_slope)
        u = lifted.at(log_slope) + Scaled(loaded.values, s).at(log_slope)
    u = level.admissible(u, log_scale)
    iterate = Iterate(u, space.gradient(u), flux, 0.0, inf, log_scale)
    return replace(iterate, eps_lower=level.mean(norm(iterate.variable(level))))


def carried(level: Level, iterate: Iterate, refinement: Refinement) -> Iterate:
    """An iterate of the coarser mesh on this one."""
    return replace(
        iterate,
        u=level.admissible(refinement.prolong(iterate.u), iterate.log_scale),
        gradient=refinement.inherit(iterate.gradient),
        flux=refinement.inherit(iterate.flux),
        is_carried=True,
    )


def carried_best(level: Level, best: Certificate, refinement: Refinement) -> Certificate:
    """The coarser mesh's best u on this one. Only its u, energy and units hold."""
    u = level.admissible(refinement.prolong(best.u), best.log_scale)
    return Certificate.of(level, u, refinement.inherit(best.flux), best.log_scale)


def on_facets(level: Level, iterate: Iterate) -> Iterate:
    """A P1 iterate as a start for the Crouzeix–Raviart level on the same mesh."""
    u = iterate.u[level.space.mesh.facets.vertices].mean(axis=1)
    return replace(iterate, u=level.admissible(u, iterate.log_scale), is_carried=True)
