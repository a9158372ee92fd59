"""The energies of an iterate, and the paper's indicators of the relaxation and the iteration."""

from dataclasses import dataclass
from math import inf, isnan

import numpy as np

from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.units.logs import ratio
from pkac.support.arrays import Floats, inner, power


@dataclass(frozen=True)
class Indicators:
    """J*(σ), J*_ε(σ), J_ε(u), the three indicators, and the relaxed relative gap.

    eps_upper: η²_ε₊ = J*_ε(σ) − J*_(ε₋,∞)(σ). eps_lower: η²_ε₋ = J*_ε(σ) − J*_(0,ε₊)(σ).
    iteration: η²_Kač = J_ε(u) + J*_ε(σ). For p < 2 the first two are those of J and u.
    """

    dual_energy: float
    dual_energy_relaxed: float
    primal_energy_relaxed: float
    eps_lower: float
    eps_upper: float
    iteration: float
    relaxed_gap: float
    residual: float

    @classmethod
    def of(cls, problem: DiscreteProblem, iterate: Iterate, residual: float) -> "Indicators":
        """The indicators of an iterate whose flux has the given relative residual."""
        side, space, (lower, upper) = problem.side, problem.space, problem.closed_eps(iterate)
        primal, dual = side.integrands((lower, upper))

        def terms(flux: Floats, gradient: Floats, s: Floats, t: Floats) -> tuple[Floats, ...]:
            of_flux, of_slope = power(s, dual.growth), power(t, primal.growth)
            (relaxed, slope), stored = (
                dual.with_derivative(s, of_flux),
                primal.with_derivative(t, of_slope)[0],
            )
            length, value, bare = side.relaxed((s, relaxed, of_flux), (t, stored, of_slope))
            excess = np.maximum(value - bare * length / min(primal.exponent, dual.exponent), 0.0)
            below, above = (
                np.where(each, excess, 0.0) for each in (length < lower, length > upper)
            )
            return stored, relaxed, s * of_flux, s * slope, inner(flux, gradient), below, above

        fields = iterate.flux, iterate.gradient, iterate.fluxes, iterate.slopes
        stored, relaxed, size, relaxed_size, pairing, below, above = problem.integrals(
            terms, *fields
        )
        reaction, u, duals = problem.reaction, iterate.u, iterate.duals
        iteration = stored + relaxed - pairing + reaction.gap(u, duals)
        iteration = inf if isnan(iteration) else max(iteration, 0.0)
        rest = reaction.dual_energy(duals)
        if problem.data.lift:
            rest += space.sum(
                reaction.added_to(-space.flux_load(iterate.flux), duals) * problem.lift
            )
        scale = relaxed_size / dual.exponent + reaction.size(u, duals)
        return cls(
            dual_energy=size / dual.exponent + rest,
            dual_energy_relaxed=relaxed + rest,
            primal_energy_relaxed=stored + reaction.energy(u) - problem.work(u),
            eps_lower=below,
            eps_upper=above,
            iteration=iteration,
            # The dual size where nothing is relaxed, and comparable to J*_ε elsewhere.
            relaxed_gap=ratio(iteration, scale) + residual,
            residual=residual,
        )
