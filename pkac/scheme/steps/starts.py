"""The first iterate on a space, and the units that the iteration works in."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from pkac.discretization import Weight
from pkac.discretization.sums import mean
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.reaction import Duals
from pkac.scheme.discrete.sides import Interval
from pkac.scheme.steps.nodal import centred
from pkac.scheme.units.guesses import rough_scale, trivial_scale
from pkac.scheme.units.scale import Scale, Scaled
from pkac.scheme.units.stretch import Stretch
from pkac.support.arrays import Floats, norm
from pkac.support.blocks import rowwise


@dataclass(frozen=True)
class Start:
    """The paper's start: σ = 0 and a given interval, in the user's units, which then stay.

    is_prescribed: whether a start from an earlier result has to take that interval too.
    """

    eps: Interval
    is_prescribed: bool

    def cold(self, problem: DiscreteProblem) -> Iterate:
        """The first iterate, from nothing."""
        return zero(problem.at(Scale()), self.eps)

    def warm(self, problem: DiscreteProblem, guess: Iterate) -> Iterate:
        """The first iterate, from one that was fitted to an earlier result."""
        if self.is_prescribed:
            return in_user_units(problem, guess).with_eps(self.eps)
        return replace(guess, eps_upper=1.0)

    def completed(self, problem: DiscreteProblem, iterate: Iterate) -> Iterate:
        """A carried iterate, with all the variables that a step needs."""
        return centred(problem, iterate)

    def rescaled(self, problem: DiscreteProblem, iterate: Iterate) -> Iterate:
        """The iterate that the next step begins with."""
        return iterate


class LinearStart(Start):
    """For p = 2, where one step from anywhere solves the problem."""

    def cold(self, problem: DiscreteProblem) -> Iterate:
        scale = rough_scale(problem.space, problem.data, problem.p, problem.equilibrium.diameter)
        return zero(problem.at(scale), (1, inf))


@dataclass(frozen=True)
class StretchedStart(Start):
    """The best combination of two linear solutions, in units that follow the iterate's size."""

    stretch: type[Stretch]

    def cold(self, problem: DiscreteProblem) -> Iterate:
        loaded, lifted = _poisson(problem), _harmonic(problem)
        u, flux, scale = self.stretch(problem.space, problem.data, problem.p).combined(
            loaded, lifted
        )
        u, base = problem.at(scale).admissible(u), problem.side.relaxed(loaded, lifted)
        gradient = problem.space.gradient(u)
        return self._relaxed(problem, Iterate(u, gradient, flux, 0.0, inf, scale, base=base))

    def _relaxed(self, problem: DiscreteProblem, iterate: Iterate) -> Iterate:
        """With the first interval."""
        if self.is_prescribed:
            lower, upper = np.clip(problem.side.eps(self.eps, iterate.scale.inverse), 1e-30, 1e30)
            return iterate.with_eps((lower, upper))
        return replace(iterate, eps_lower=mean(problem.space, problem.lengths(iterate)))

    def warm(self, problem: DiscreteProblem, guess: Iterate) -> Iterate:
        return super().warm(problem, guess) if self.is_prescribed else guess

    def rescaled(self, problem: DiscreteProblem, iterate: Iterate) -> Iterate:
        """The iterate with its rest stretched, in units where its relaxed field is at most 1."""
        # For g = 0, no multiple of a feasible flux's rest is better by orders.
        if iterate.is_carried or not problem.side.relaxed(bool(problem.data.lift), True):
            return iterate
        base = iterate.base
        if base is None:
            base = problem.side.relaxed(_poisson, _harmonic)(problem)
        stretch = self.stretch(problem.space, problem.data, problem.p)
        pair = stretch.stretched(base, (iterate.u, iterate.flux, iterate.scale), iterate.gradient)
        if pair is None:
            return replace(iterate, base=base)
        (u, flux, scale), largest = pair, problem.space.max(problem.lengths(iterate))
        u, (lower, upper) = problem.at(scale).admissible(u), (end / largest for end in iterate.eps)
        return Iterate(u, problem.space.gradient(u), flux, lower, upper, scale, base=base)


def exact(problem: DiscreteProblem) -> Iterate:
    """The solution u = g of a trivial problem."""
    scale = trivial_scale(problem.space, problem.data, problem.p, problem.equilibrium.diameter)
    problem = problem.at(scale)
    u, reaction = problem.lift, problem.reaction
    gradient, duals = problem.space.gradient(u), Duals(None if reaction.mass is None else u)
    if reaction.obstacles is not None:
        duals = duals.with_net_force(-problem.load)
    return Iterate(u, gradient, problem.side.primal.stress(gradient), 0.0, inf, scale, duals=duals)


def zero(problem: DiscreteProblem, eps: Interval) -> Iterate:
    """σ = 0."""
    field = np.zeros_like(problem.space.gradient(problem.lift))
    return Iterate(problem.lift, field, field, *eps, problem.scale, is_carried=True)


def in_user_units(problem: DiscreteProblem, iterate: Iterate) -> Iterate:
    """The same iterate in the user's units."""
    scale, u = iterate.scale, problem.at(Scale()).admissible(iterate.u, iterate.scale)
    fields, eps = (
        (scale.u(iterate.gradient), scale.flux(iterate.flux)),
        problem.side.eps(iterate.eps, scale),
    )
    return Iterate(u, *fields, *eps, Scale(), iterate.is_carried)


def _poisson(problem: DiscreteProblem) -> Scaled:
    """The solution of −Δu = f with g = 0. Its gradient is a feasible flux."""
    load = problem.data.load
    return _laplace(problem, np.zeros_like(load.values), load.values, load)


def _harmonic(problem: DiscreteProblem) -> Scaled:
    """The harmonic extension of g."""
    lift = problem.data.lift
    return _laplace(problem, lift.values, np.zeros_like(lift.values), lift)


def _laplace(problem: DiscreteProblem, u: Floats, load: Floats, datum: Scaled) -> Scaled:
    """The solution with the boundary values of u, in the datum's units, scaled to a slope of 1."""
    if not datum:
        return datum
    space, weight = problem.space, Weight(np.ones_like(problem.space.weights))
    u = u + problem.equilibrium.solve(weight, space.gradient(u), load, problem.accuracy)[0]
    return Scaled.of(u, space.max(rowwise(norm, space.gradient(u))), datum.log_size)
