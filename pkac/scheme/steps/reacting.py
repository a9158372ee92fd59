"""The start for a mass term or obstacles, with which no multiple of a solution is a solution."""

from dataclasses import dataclass, replace
from math import inf

from pkac.discretization import Weight
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.reaction import Duals
from pkac.scheme.steps.nodal import centred, model_at
from pkac.scheme.steps.starts import StretchedStart, zero
from pkac.scheme.units.guesses import reaction_scale
from pkac.scheme.units.stretch import FluxStretch
from pkac.support.arrays import inner


@dataclass(frozen=True)
class ReactingStart(StretchedStart):
    """The linear problem with the same terms, in units that come from the data."""

    def cold(self, problem: DiscreteProblem) -> Iterate:
        space, diameter = problem.space, problem.equilibrium.diameter
        problem = problem.at(reaction_scale(space, problem.data, problem.p, diameter))
        start = centred(problem, zero(problem, (1.0, inf)))
        model = model_at(problem, start)
        change, flux = model.solve(Weight(1 + 0 * space.weights), problem.gradient_of(start))
        u = start.u + change
        is_carried = problem.reaction.obstacles is not None
        duals = Duals(model.after(change).w)
        iterate = Iterate(
            u, space.gradient(u), flux, 0, inf, problem.scale, is_carried, duals=duals
        )
        iterate = self._relaxed(problem, iterate)
        if is_carried and not self.is_prescribed:  # The linear problem's u may be constant.
            return replace(iterate, eps_lower=max(iterate.eps_lower, 1e-6))
        return iterate

    def rescaled(self, problem: DiscreteProblem, iterate: Iterate) -> Iterate:
        """For p > 2, the part of the flux that boundary values and obstacles cause is stretched."""
        problem, duals = problem.at(iterate.scale), iterate.duals
        space, reaction = problem.space, problem.reaction
        if problem.p <= 2 or iterate.is_carried or not problem.data.is_forced:
            return iterate
        load = reaction.added_to(problem.load, Duals(duals.w))
        if duals.force is not None and problem.data.pinned is not problem.data.fixed:
            return iterate
        base = problem.equilibrium.carrying(load)
        gain = problem.integral(inner(iterate.flux - base, iterate.gradient))
        if reaction.obstacles is not None:
            force, slack = duals.pair
            gain -= space.sum(force * (reaction.obstacles.slack(iterate.u) - slack))
        stretch = FluxStretch(space, problem.data, problem.p)
        if (found := stretch.around(base, iterate.flux, iterate.scale, gain)) is None:
            return iterate
        flux, factor, scale = found
        change, largest = iterate.scale / scale, space.max(iterate.fluxes)
        duals = duals.converted(change)
        if duals.force is not None:
            # A force that has all but vanished would take a step for each decade to come back.
            factor = max(factor, 1e-4 * min(float(change.flux(1.0)), 1.0))
            duals = replace(duals, force=factor * iterate.duals.pair[0], barrier=inf)
        u, (lower, upper) = change.u(iterate.u), (end / largest for end in iterate.eps)
        u = problem.data.admissible(u, scale)
        return Iterate(
            u, space.gradient(u), flux, lower, upper, scale, length=iterate.length, duals=duals
        )
