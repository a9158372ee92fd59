"""The record of a step, in the user's units."""

from dataclasses import replace
from math import nan
from time import perf_counter

from pkac.options import Options
from pkac.records.step import Solution, Step
from pkac.scheme.bounds.certificate import Certificate
from pkac.scheme.bounds.repair import contact
from pkac.scheme.checkpoint import flattened
from pkac.scheme.discrete.linear import Effort
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.estimators.adaptivity import MeshError
from pkac.scheme.state import Choice, State
from pkac.scheme.units.user import UserUnits
from pkac.support.arrays import Floats, frozen


class Recorder:
    """Counts the work of a run, from its start or from a stored state on, and records its steps."""

    def __init__(
        self, options: Options, remarks: tuple[str, ...], stored: State | None = None
    ) -> None:
        self._options, self._remarks = options, remarks
        self._began = perf_counter() - (stored.seconds if stored else 0.0)
        self.effort = Effort(stored.linear_solves, stored.linear_seconds) if stored else Effort()

    def stamped(self, state: State) -> State:
        """The state with the solves so far. Those for its estimate are done again on resuming."""
        return replace(state, linear_solves=self.effort.solves, linear_seconds=self.effort.seconds)

    def step(self, problem: DiscreteProblem, state: State, mesh: MeshError, choice: Choice) -> Step:
        """The step that led to this state, and the action that follows it."""
        state = replace(state, seconds=perf_counter() - self._began)
        iterate, indicators, best = state.iterate, state.indicators, state.certificate
        estimate, bracket, own = mesh.estimate, mesh.state.bracket, iterate.scale
        physical = problem.metric.inverse
        pair = best.u, physical(best.flux), best.scale
        units = UserUnits(problem.stated, problem.space, problem.data, pair, best.dual_size)
        discrete = units.bounds(best.lower, best.energy, best.rounding, best.scale)
        continuous, eta2_mesh, eta2_cell = (nan, nan), nan, None
        u = units.u(iterate.u, own)
        solution = _solution(
            problem.at(best.scale), best, units, u if best.u is iterate.u else None
        )
        if estimate is not None:
            eta2_mesh = units.difference(estimate.total, estimate.scale)
            eta2_cell = units.energies(estimate.cells, estimate.scale)
        # Far from convergence, the bracket's flux may be too many orders away to be stated.
        if (
            estimate is not None
            and bracket is not None
            and units.holds(bracket.flux, bracket.scale)
        ):
            continuous = units.bounds(
                estimate.lower, estimate.upper, estimate.rounding, estimate.scale
            )
            # J(u) is an upper bound, however poor the lower one is, if its sum is exact.
            if not problem.stated.caveats and problem.stated.order == 1:
                continuous = continuous[0], min(discrete[1], continuous[1])
            flux = units.flux(physical(bracket.flux), bracket.scale)
            w, force = units.duals(bracket.duals, bracket.scale)
            solution = replace(solution, bracket_flux=flux, bracket_w=w, bracket_force=force)
        eps_lower, eps_upper = problem.side.eps(iterate.eps, own / units.scale)
        return Step(
            step=state.step,
            action=choice.action,
            mesh_level=state.mesh_level,
            dofs=problem.data.dofs,
            vertices=problem.mesh.part.vertices,
            eps_lower=eps_lower,
            eps_upper=eps_upper,
            dual_energy=units.dual(indicators.dual_energy, own),
            dual_energy_relaxed=units.dual(indicators.dual_energy_relaxed, own),
            primal_energy_relaxed=units.primal(indicators.primal_energy_relaxed, own),
            energy=units.primal(best.energy, best.scale),
            gap=best.gap,
            relaxed_gap=indicators.relaxed_gap,
            residual=indicators.residual,
            eta2_eps_lower=units.difference(indicators.eps_lower, own),
            eta2_eps_upper=units.difference(indicators.eps_upper, own),
            eta2_iteration=units.difference(indicators.iteration, own),
            eta2_mesh=eta2_mesh,
            mesh_error=nan if estimate is None else estimate.error,
            u_error=choice.u_error,
            discrete_lower=discrete[0],
            discrete_upper=discrete[1],
            continuous_lower=continuous[0],
            continuous_upper=continuous[1],
            descent=state.descent,
            linear_solves=self.effort.solves,
            seconds=state.seconds,
            linear_seconds=self.effort.seconds,
            log10_u_scale=units.u_decades,
            log10_flux_scale=units.flux_decades,
            log10_energy_scale=units.energy_decades,
            u=u,
            flux=units.flux(physical(iterate.flux), own),
            eta2_cell=eta2_cell,
            solution=solution,
            problem=problem.stated,
            options=self._options,
            parent_cell=problem.parent_cell,
            checkpoint=flattened(state),
            status=choice.status,
            u_settled=choice.u_settled,
            remarks=(
                *problem.stated.remarks,
                *self._remarks,
                *_remarks(problem, mesh, choice, units),
            ),
        )


def _solution(
    problem: DiscreteProblem, best: Certificate, units: UserUnits, u: Floats | None
) -> Solution:
    """The best pair. Its u may be known already."""
    u = units.between_obstacles(units.u(best.u, best.scale) if u is None else u)
    flux, touches = units.flux(problem.metric.inverse(best.flux), best.scale), None
    w, force = units.duals(best.duals, best.scale)
    if force is not None:
        touches = frozen(contact(problem, best.u, best.flux, best.duals)[:, 0])
    return Solution(u, flux, None, w=w, force=force, contact=touches)


def _remarks(
    problem: DiscreteProblem, mesh: MeshError, choice: Choice, units: UserUnits
) -> list[str]:
    remarks = []
    if problem.data.dofs == 0:
        remarks.append("every vertex of the mesh is fixed, so u = g on it")
    elif problem.is_trivial:
        remarks.append("no load moves a free vertex and g has no slope, so u = g")
    for name, decades in (("u", units.u_decades), ("the flux", units.flux_decades)):
        if decades:
            remarks.append(f"{name} does not fit a double, and is given divided by 1e{decades:.0f}")
    if (bracket := mesh.state.bracket) and not units.holds(bracket.flux, bracket.scale):
        remarks.append(
            "there are no continuous bounds: they would lie hundreds of orders apart; "
            "use a finer mesh, or a lower p"
        )
    elif bracket and (caveats := problem.stated.caveats):
        remarks.append(f"the continuous bounds are an estimate: {'; '.join(caveats)}")
    return [*remarks, *choice.remarks]
