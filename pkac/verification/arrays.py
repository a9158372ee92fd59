"""The claims of a row that stored arrays can prove."""

from dataclasses import replace
from math import inf, isnan

import numpy as np

from pkac.records.step import Solution
from pkac.scheme.units.logs import ratio
from pkac.support.arrays import Floats
from pkac.verification.claims import Interval, Row
from pkac.verification.elements import Elements
from pkac.verification.pair import Pair


def check_iterate(elements: Elements, row: Row, u: Floats, flux: Floats) -> None:
    """The iterate is admissible, as feasible as the row says, and has the row's energies."""
    pair = _admissible(elements, row, {"u": u, "flux": flux})
    residual = pair.residual(elements)
    # Where nothing holds u, the run leaves out one vertex, whose residual is minus all the others.
    counted = 2 if elements.problem.pieces.floating.any() else 1
    row.require(
        residual.low <= counted * row["residual"] * (1 + pair.rounding),
        f"flux is not feasible: its residual is {residual.low:.3g}, not {row['residual']:.3g}",
    )
    boundary, (stored, dual) = pair.boundary_terms(), pair.relaxed_terms()
    row.expect("dual_energy", pair.dual_size + boundary, "flux")
    row.expect("dual_energy_relaxed", dual + boundary, "flux and ε")
    row.expect("primal_energy_relaxed", stored - pair.work, "u and ε")
    width = stored + dual - pair.pairing
    row.expect("eta2_iteration", width, "u, flux and ε")
    row.expect("relaxed_gap", _gaps(width, pair.relaxed_size()), "u, flux and ε")
    relaxed = pair.relaxed()
    integral = pair.of_flux if elements.problem.p >= 2 else pair.of_slope
    unrelaxed = integral(relaxed.unrelaxed)
    row.expect("eta2_eps_lower", integral(replace(relaxed, upper=inf)) - unrelaxed, "the iterate")
    row.expect("eta2_eps_upper", integral(replace(relaxed, lower=0.0)) - unrelaxed, "the iterate")


def check_terms(row: Row, terms: Floats) -> None:
    """The cell terms add up to the mesh's indicator."""
    total = float(terms.sum())
    if not isnan(total + row["eta2_mesh"]) and total < inf:
        row.expect("eta2_mesh", Interval.around(total, 1e-9 * total + 1e-300), "eta2_cell")


def check_solution(elements: Elements, row: Row, best: Solution) -> Pair:
    """The best pair, which proves the row's bounds and gap."""
    pair = _admissible(elements, row, {"best_u": best.u, "best_flux": best.flux})
    _require_feasible(pair, elements, row, "best_flux")
    stored = pair.of_slope(pair.unrelaxed[0])
    row.expect("energy", stored - pair.work, "best_u")
    slack = Interval(0, pair.rounding * pair.size)
    row.expect("discrete_upper", stored - pair.work + slack, "best_u")
    row.expect("discrete_lower", pair.pairing - pair.work - pair.dual_size - slack, "best_flux")
    width = stored + pair.dual_size - pair.pairing
    row.expect("gap", _gaps(width, pair.dual_size.high), "best_u and best_flux")
    if not isnan(row["continuous_lower"]):
        _check_bracket(elements, row, best)
    return pair


def _check_bracket(elements: Elements, row: Row, best: Solution) -> None:
    if best.bracket_flux is None:
        raise row.failure("continuous_lower has no bracket_flux to prove it")
    pair = _admissible(elements, row, {"best_u": best.u, "bracket_flux": best.bracket_flux})
    _require_feasible(pair, Elements(elements.problem, "CR"), row, "bracket_flux")
    size = pair.marini_size()
    slack = Interval(0, pair.rounding * (pair.size + size.high))
    lower = pair.pairing - pair.work - size - slack
    upper = pair.of_slope(pair.unrelaxed[0]) - pair.work + slack
    if elements.problem.caveats:  # An estimate of the data's error has widened the bracket.
        lower, upper = Interval(-inf, lower.high), Interval(upper.low, inf)
    row.expect("continuous_lower", lower, "bracket_flux")
    row.expect("continuous_upper", upper, "best_u")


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


def _require_feasible(pair: Pair, elements: Elements, row: Row, name: str) -> None:
    excess = pair.residual(elements).low
    row.require(excess == 0, f"{name} is not feasible: its residual is {excess:.3g}")
