"""The energies of an iterate, and the paper's indicators of the relaxation and the iteration."""

from dataclasses import dataclass, replace
from math import inf, isnan

from pkac.scheme.iterate import Iterate
from pkac.scheme.level import Level
from pkac.scheme.logs import ratio
from pkac.support.arrays import inner, norm


@dataclass(frozen=True)
class Indicators:
    """J*(σ), J*_ε(σ), J_ε(u), the three indicators, and the relaxed relative gap."""

    dual_energy: float
    dual_energy_relaxed: float
    primal_energy_relaxed: float
    eps_lower: float
    eps_upper: float
    iteration: float
    relaxed_gap: float
    residual: float

    @classmethod
    def of(cls, level: Level, iterate: Iterate, residual: float) -> "Indicators":
        """The indicators of an iterate whose flux has the given relative residual."""
        space, log_scale = level.space, iterate.log_scale
        fluxes, slopes = norm(iterate.flux), norm(iterate.gradient)
        t, relaxed = fluxes if level.is_dual else slopes, iterate.integrand(level)
        below, above = (
            space.sum(space.volumes[outside] * relaxed.excess(t[outside]))
            for outside in (t < relaxed.lower, t > relaxed.upper)
        )
        if relaxed.upper == inf:  # The conjugate would overflow where the iterate is still poor.
            iterate = replace(iterate, eps_upper=max(space.max(t), relaxed.lower))
        primal, dual = iterate.integrands(level)
        stored, dual_size = level.integral(primal(slopes)), level.integral(level.dual(fluxes))
        dual_relaxed = dual_size + below + above if level.is_dual else level.integral(dual(fluxes))
        iteration = stored + dual_relaxed - level.integral(inner(iterate.flux, iterate.gradient))
        iteration = inf if isnan(iteration) else max(iteration, 0.0)
        # This is the dual size where nothing is relaxed, and stays comparable to J*_ε elsewhere.
        relaxed_size = level.integral(fluxes * dual.derivative(fluxes)) / level.dual.exponent
        boundary_work = 0.0
        if level.has_lift:
            boundary_work = space.sum(space.flux_load(iterate.flux) * level.lift(log_scale))
        return cls(
            dual_energy=dual_size - boundary_work,
            dual_energy_relaxed=dual_relaxed - boundary_work,
            primal_energy_relaxed=stored - level.work(iterate.u, log_scale),
            eps_lower=below,
            eps_upper=above,
            iteration=iteration,
            relaxed_gap=ratio(iteration, relaxed_size) + residual,
            residual=residual,
        )
