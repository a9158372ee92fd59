"""The record of a step, in the user's units."""

from math import inf, nan

from pkac.options import Options
from pkac.records.step import Solution, Step
from pkac.scheme.decision import Decision
from pkac.scheme.level import Level
from pkac.scheme.state import State, flattened
from pkac.scheme.units import Units
from pkac.support.arrays import Indices


def record(
    level: Level,
    options: Options,
    state: State,
    decision: Decision,
    parent_cell: Indices | None,
    remarks: tuple[str, ...],
) -> Step:
    """The step that led to this state, and the action that follows it."""
    iterate, indicators = state.progress.iterate, state.progress.indicators
    best, estimate, bracket = state.progress.certificate, decision.estimate, decision.mesh.bracket
    units, own = Units(level, best), iterate.log_scale
    discrete = units.bounds(best.lower, best.energy, best.rounding, best.log_scale)
    continuous, eta2_mesh, eta2_cell, bracket_flux = (nan, nan), nan, None, None
    if estimate is not None:
        eta2_mesh = units.difference(estimate.total, estimate.log_scale)
        eta2_cell = units.energies(estimate.cells, estimate.log_scale)
    # Far from convergence, the bracket's flux may be too many orders away to be stated.
    if estimate is not None and bracket is not None and units.holds(bracket):
        bounds = estimate.lower, estimate.upper, estimate.rounding
        continuous = units.bounds(*bounds, estimate.log_scale)
        bracket_flux = units.flux(bracket.flux, bracket.log_scale)
    u = units.u(iterate.u, own)
    best_u = u if best.u is iterate.u else units.u(best.u, best.log_scale)
    return Step(
        step=state.step,
        action=decision.action,
        mesh_level=state.mesh_level,
        dofs=level.dofs,
        vertices=len(level.problem.mesh.points),
        eps_lower=units.eps(iterate.eps_lower, own),
        eps_upper=units.eps(iterate.eps_upper, own),
        dual_energy=units.dual(indicators.dual_energy, own),
        dual_energy_relaxed=units.dual(indicators.dual_energy_relaxed, own),
        primal_energy_relaxed=units.primal(indicators.primal_energy_relaxed, own),
        energy=units.primal(best.energy, best.log_scale),
        gap=best.gap,
        relaxed_gap=indicators.relaxed_gap,
        residual=indicators.residual,
        eta2_eps_lower=units.difference(indicators.eps_lower, own),
        eta2_eps_upper=units.difference(indicators.eps_upper, own),
        eta2_iteration=units.difference(indicators.iteration, own),
        eta2_mesh=eta2_mesh,
        mesh_error=nan if estimate is None else estimate.error,
        discrete_lower=discrete[0],
        discrete_upper=discrete[1],
        continuous_lower=continuous[0],
        continuous_upper=continuous[1],
        descent=state.progress.descent,
        linear_solves=level.effort.solves,
        seconds=state.seconds,
        linear_seconds=level.effort.seconds,
        log10_u_scale=units.u_decades,
        log10_flux_scale=units.flux_decades,
        log10_energy_scale=units.energy_decades,
        u=u,
        flux=units.flux(iterate.flux, own),
        eta2_cell=eta2_cell,
        solution=Solution(best_u, units.flux(best.flux, best.log_scale), bracket_flux),
        problem=level.problem,
        options=options,
        parent_cell=parent_cell,
        checkpoint=flattened(state),
        status=decision.status,
        u_settled=_is_settled(decision),
        remarks=(*level.problem.remarks, *remarks, *_remarks(level, options, decision, units)),
    )


def _is_settled(decision: Decision) -> bool | None:
    if decision.verdict is None or decision.status is None:
        return None
    return bool(decision.verdict.is_settled)


def _remarks(level: Level, options: Options, decision: Decision, units: Units) -> list[str]:
    remarks = []
    if level.dofs == 0:
        remarks.append("every vertex of the mesh is fixed, so u = g on it")
    elif level.is_trivial:
        remarks.append("no load acts on a free vertex and g has no slope, so u = g")
    for name, decades in (("u", units.u_decades), ("the flux", units.flux_decades)):
        if decades:
            remarks.append(f"{name} does not fit a double, and is given divided by 1e{decades:.0f}")
    if options.schedule == "fixed":
        remarks.append("ε is fixed, so tol applies to the relaxed gap; gap is the unrelaxed one")
        if (options.u_tol or inf) < inf:
            remarks.append("u_tol is not applied, since it would lower ε")
    if decision.mesh.bracket is not None and level.problem.caveats:
        remarks.append(f"the continuous bounds are an estimate: {'; '.join(level.problem.caveats)}")
    if decision.verdict is not None and decision.verdict.reason:
        remarks.append(decision.verdict.reason)
    return remarks
