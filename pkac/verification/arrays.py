"""The claims of a row that stored arrays can prove."""

from dataclasses import replace
from math import inf, isnan

import numpy as np

from pkac.records.step import Solution
from pkac.scheme.units.logs import LN10, ratio
from pkac.support.arrays import Floats
from pkac.theory.equilibration import flux_bulges
from pkac.verification.claims import Interval, Row
from pkac.verification.elements import Elements
from pkac.verification.pair import Pair
from pkac.verification.quadratic import RaviartThomas
from pkac.verification.reaction import Reaction, has_reaction


def check_iterate(elements: Elements, row: Row, u: Floats, flux: Floats) -> None:
    """The iterate is admissible, as feasible as the row says, and has the row's energies.

    A store lacks the w and λ of an iterate, and at p = 1 and ∞ its row is that of a repaired pair.
    """
    pair, reaction = _admissible(elements, row, {"u": u, "flux": flux}), Reaction(elements, row)
    if pair.is_at_end:
        return
    stored, dual = pair.relaxed_terms()
    if is_whole := not has_reaction(elements.problem):
        _check_flux(pair, reaction, row, dual)
    energy = stored + reaction.energy(u, pair.rounding) - pair.work
    row.expect("primal_energy_relaxed", energy, "u and ε")
    if is_whole:
        width = stored + dual - pair.pairing
        row.expect("eta2_iteration", width, "u, flux and ε")
        row.expect("relaxed_gap", _gaps(width, pair.relaxed_size()), "u, flux and ε")
    relaxed = pair.relaxed()
    integral = pair.of_flux if elements.problem.p >= 2 else pair.of_slope
    unrelaxed = integral(relaxed.unrelaxed)
    row.expect("eta2_eps_lower", integral(replace(relaxed, upper=inf)) - unrelaxed, "the iterate")
    row.expect("eta2_eps_upper", integral(replace(relaxed, lower=0.0)) - unrelaxed, "the iterate")


def _check_flux(pair: Pair, reaction: Reaction, row: Row, dual: Interval) -> None:
    residual = pair.residual(reaction)
    # Where nothing holds u, the run leaves out one vertex, whose residual is minus all the others.
    counted = 2 if pair.elements.problem.pieces.floating.any() else 1
    row.require(
        residual.low <= counted * row["residual"] * (1 + pair.rounding),
        f"flux is not feasible: its residual is {residual.low:.3g}, not {row['residual']:.3g}",
    )
    boundary = pair.boundary_terms()
    row.expect("dual_energy", pair.dual_size + boundary, "flux")
    row.expect("dual_energy_relaxed", dual + boundary, "flux and ε")


def check_terms(row: Row, terms: Floats) -> None:
    """The cell terms add up to the mesh's indicator."""
    total = float(terms.sum())
    if not isnan(total + row["eta2_mesh"]) and total < inf:
        row.expect("eta2_mesh", Interval.around(total, 1e-9 * total + 1e-300), "eta2_cell")


def check_solution(elements: Elements, row: Row, best: Solution) -> tuple[Pair, float]:
    """The best pair, which proves the row's bounds and gap, and the size of its terms."""
    pair = _admissible(elements, row, {"best_u": best.u, "best_flux": best.flux})
    reaction = Reaction(elements, row, best.w, best.force)
    row.require(reaction.is_admissible(best.u, pair.rounding), "best_u crosses an obstacle")
    _require_feasible(pair, reaction, row, "best_flux")
    stored, rest = pair.of_slope(pair.unrelaxed[0]), _rest(pair, reaction)
    size, at_nodes = pair.size + reaction.size(best.u), reaction.gap(best.u, pair.rounding)
    slack = Interval(0, pair.slack * size)
    if _is_claimed(pair, row, "energy", pair.excess("slope"), "the slope of best_u"):
        row.expect("energy", stored + rest, "best_u")
        row.expect("discrete_upper", stored + rest + slack, "best_u")
    if _is_claimed(pair, row, "discrete_lower", pair.excess("flux"), "best_flux"):
        lower = pair.pairing + rest - pair.dual_size - at_nodes - slack
        row.expect("discrete_lower", lower, "best_flux")
    width = stored + pair.dual_size - pair.pairing + at_nodes
    measure = (stored if elements.problem.p == 1 else pair.dual_size).high
    gaps = _gaps(width, measure + reaction.dual_size(best.u) * (1 + pair.rounding))
    is_outside = pair.excess("slope") or pair.excess("flux")
    row.expect("gap", Interval(inf, inf) if is_outside else gaps, "best_u and best_flux")
    if not isnan(row["continuous_lower"]):
        _check_bracket(elements, row, best)
    return pair, size


def _check_bracket(elements: Elements, row: Row, best: Solution) -> None:
    if best.bracket_flux is None:
        raise row.failure("continuous_lower has no bracket_flux to prove it")
    if elements.problem.order == 2:
        _check_quadratic_bracket(elements, row, best.u, best.bracket_flux, best.bracket_w)
        return
    pair = _admissible(elements, row, {"best_u": best.u, "bracket_flux": best.bracket_flux})
    reaction = Reaction(Elements(elements.problem, "CR"), row, best.bracket_w, best.bracket_force)
    source, rest = pair.marini_source(reaction), _rest(pair, reaction)
    size = pair.marini_size(source)
    slack = Interval(0, pair.slack * (pair.size + size.high + reaction.size(best.u)))
    lower = pair.pairing + rest - size - reaction.gap(best.u, pair.rounding) - slack
    upper = pair.of_slope(pair.unrelaxed[0]) + rest + slack
    if elements.problem.caveats:  # An estimate of the data's error has widened the bracket.
        lower, upper = Interval(-inf, lower.high), Interval(upper.low, inf)
    if _is_claimed(pair, row, "continuous_lower", pair.excess("flux", source), "Marini's flux"):
        _require_feasible(pair, reaction, row, "bracket_flux")
        row.expect("continuous_lower", lower, "bracket_flux")
    if _is_claimed(pair, row, "continuous_upper", pair.excess("slope"), "the slope of best_u"):
        row.expect("continuous_upper", upper, "best_u")


def _check_quadratic_bracket(
    elements: Elements, row: Row, u: Floats, flux: Floats, w: Floats | None
) -> None:
    """The run's integrals are coarser than these, so its bounds need only lie outside."""
    mesh, fields = elements.problem.mesh, RaviartThomas(elements.problem)
    reaction = Reaction(fields, row, w)
    bulges = flux_bulges(mesh.points, mesh.cells, reaction.source(LN10 * row["log10_flux_scale"]))
    pair = _admissible(elements, row, {"best_u": u, "bracket_flux": fields.completed(flux, bulges)})
    (stored, size), rest = pair.proven_sizes(bulges), _rest(pair, reaction)
    lower = pair.pairing + rest - size - reaction.gap(u, pair.rounding)
    excess = pair.excess("flux", bulges=bulges)
    if _is_claimed(pair, row, "continuous_lower", excess, "bracket_flux"):
        _require_feasible(pair, reaction, row, "bracket_flux")
        row.expect("continuous_lower", Interval(-inf, lower.high), "bracket_flux")
    if _is_claimed(pair, row, "continuous_upper", pair.excess("slope"), "the slope of best_u"):
        row.expect("continuous_upper", Interval((stored + rest).low, inf), "best_u")


def _rest(pair: Pair, reaction: Reaction) -> Interval:
    """½ ∫ m |u|² − ℓ(u)."""
    return reaction.energy(pair.u, pair.rounding) - pair.work


def _is_claimed(pair: Pair, row: Row, name: str, excess: float, what: str) -> bool:
    """At p = 1 and ∞ a bound may be the void one. Any other needs its field in the unit ball."""
    if pair.is_at_end and row[name] == (-inf if name.endswith("lower") else inf):
        return False
    row.require(excess == 0, f"{name} is finite, but {what} exceeds its limit by {excess:.3g}")
    return True


def _gaps(width: Interval, size: float) -> Interval:
    """The relative gaps that are safe to claim."""
    return Interval(ratio(max(width.low, 0.0), size) if size < inf else 0.0, inf)


def _admissible(elements: Elements, row: Row, arrays: dict[str, Floats]) -> Pair:
    """The pair of a u and a flux, given by their names in the store."""
    for name, array in arrays.items():
        row.require(np.isfinite(array).all(), f"{name} is not finite")
    u, flux = arrays.values()
    pair = Pair(elements, row, u, flux, is_iterate="flux" in arrays)
    row.require(pair.is_admissible(), f"{next(iter(arrays))} does not have the Dirichlet values")
    return pair


def _require_feasible(pair: Pair, reaction: Reaction, row: Row, name: str) -> None:
    excess = pair.residual(reaction).low
    row.require(excess == 0, f"{name} is not feasible: its residual is {excess:.3g}")
