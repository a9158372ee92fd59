"""The claims that the rows of a history make about each other."""

from math import inf, isfinite, isnan
from sys import float_info
from typing import get_args

from pkac.options import Options
from pkac.records.step import Action, Status
from pkac.scheme.units.logs import LN10
from pkac.store.layout import CUT_OFF, UNFINISHED
from pkac.verification.claims import Interval, Row
from pkac.verification.pair import Pair
from pkac.verification.reaction import has_reaction

# Up to this residual, the repair of a flux changes its energy to first order only.
_SMALL_RESIDUAL = 1e-12
# A flux misses an identity by its residual tested with u, and rows do not tell how large u is. So
# this multiple of the relative residual times an energy's terms is allowed.
_RESIDUAL_EFFECT = 1000


def check_order(row: Row, before: Row | None) -> None:
    """No step is missing or doubled, and the mesh changes just after ``refine``."""
    number = 0 if before is None else before["step"] + 1
    row.require(row["step"] == number, f"it stands where step {number} belongs")
    row.require(row["action"] in get_args(Action), f"{row['action']!r} is not an action")
    level = 0 if before is None else before["mesh_level"] + (before["action"] == "refine")
    row.require(row["mesh_level"] == level, f"mesh_level is {row['mesh_level']}, not {level}")
    row.require(before is None or before["action"] != "stop", "it follows the action stop")


def check_ending(row: Row, status: str, options: Options) -> None:
    """The status fits the last row."""
    row.require(status in (*get_args(Status), UNFINISHED), f"{status!r} is not a status")
    row.require(
        (row["action"] == "stop") != (status in CUT_OFF),
        f"the last action is {row['action']}, but the status is {status}",
    )
    if status != "converged":
        return
    gap = min(row["gap"], row["relaxed_gap"]) if options.schedule == "fixed" else row["gap"]
    row.require(gap <= options.tol, f"it is called converged at a gap of {gap:.3g}, above tol")
    row.require(
        options.adapt is None or row["mesh_error"] < options.adapt,
        f"it is called converged at a mesh_error of {row['mesh_error']:.3g}, above adapt",
    )
    row.require(
        options.adapt_u is None or row["u_error"] < options.adapt_u,
        f"it is called converged at a u_error of {row['u_error']:.3g}, above adapt_u",
    )


class Level:
    """The rows on one mesh. The last one's bounds are proven, and its terms have a known size."""

    def __init__(self, last: Row, best: Pair, size: float) -> None:
        self._p, self._last = best.elements.problem.p, last
        self._size, self._rounding = size, best.slack
        self._is_linear = best.elements.problem.order == 1
        # Else the lower bound is not simply that of the iterate's flux, repaired.
        self._is_plain = not (best.is_at_end or has_reaction(best.elements.problem))

    def check(self, row: Row, before: Row | None) -> None:
        """The identities within a row, descent, and bounds that agree with the proven ones."""
        self._check_identities(row)
        if row["descent"]:
            self._check_descent(row, before)
        self._check_bounds(row, before)

    def _check_identities(self, row: Row) -> None:
        relaxed, primal = row["dual_energy_relaxed"], row["primal_energy_relaxed"]
        if self._p >= 2 and isfinite(relaxed):
            total = row["dual_energy"] + row["eta2_eps_lower"] + row["eta2_eps_upper"]
            found = Interval.around(total, self._error(row, relaxed))
            row.expect("dual_energy_relaxed", found, "dual_energy and the indicators of ε")
        if self._is_plain and isfinite(primal + relaxed):
            error = self._error(row, primal, relaxed, residual=row["residual"])
            row.expect("eta2_iteration", Interval.around(primal + relaxed, error), "the energies")

    def _check_descent(self, row: Row, before: Row | None) -> None:
        if before is None:
            raise row.failure("descent is claimed for the first step on a mesh")
        name = "dual_energy_relaxed" if self._p >= 2 else "primal_energy_relaxed"
        earlier = _in_scale_of(row, before, before[name])
        residual = row["residual"] + before["residual"] if self._p >= 2 else 0.0
        error = self._error(row, earlier, min(row[name], float_info.max), residual=residual)
        row.require(
            row[name] <= earlier + error,
            f"{name} rose from {earlier:.15g} to {row[name]:.15g}",
        )

    def _check_bounds(self, row: Row, before: Row | None) -> None:
        lower, upper, energy = row["discrete_lower"], row["discrete_upper"], row["energy"]
        row.expect(
            "discrete_upper", Interval(energy, energy + self._error(row, energy, lower)), "energy"
        )
        is_new = before is None or lower not in Interval.around(
            _in_scale_of(row, before, before["discrete_lower"]), self._error(row, lower)
        )
        if is_new and self._is_plain:
            self._check_new_lower_bound(row)
        best_lower, best_upper = (
            _in_scale_of(row, self._last, self._last[f"discrete_{end}"])
            for end in ("lower", "upper")
        )
        row.require(lower <= min(upper, best_upper), "discrete_lower lies above an upper bound")
        row.require(upper >= best_lower, "discrete_upper lies below a lower bound")
        if not (self._is_linear or isnan(row["continuous_lower"])):  # A rule's sum bounds nothing.
            proven = _in_scale_of(row, self._last, self._last["continuous_upper"])
            is_above = row["continuous_lower"] > min(row["continuous_upper"], proven)
            row.require(not is_above, "continuous_lower lies above an upper bound")
        elif not isnan(row["continuous_lower"]):
            row.require(
                row["continuous_lower"] <= min(row["continuous_upper"], best_upper),
                "continuous_lower lies above an upper bound",
            )
            least = energy - self._error(row, energy, lower) if energy < inf else -inf
            row.require(row["continuous_upper"] >= least, "continuous_upper lies below energy")

    def _check_new_lower_bound(self, row: Row) -> None:
        """It is −J* of the repaired flux, and a large repair may cost any amount."""
        dual, residual = row["dual_energy"], row["residual"]
        size = abs(dual) + _in_scale_of(row, self._last, self._size)
        # The bound was evaluated by testing with the best u, however poor. By Hölder:
        pairing = 2 * abs(row["energy"]) ** (1 / self._p) * size ** (1 - 1 / self._p)
        if isfinite(row["discrete_lower"] + pairing):
            found = Interval.around(-dual, self._error(row, dual, pairing, residual=residual))
            found = found if residual < _SMALL_RESIDUAL else Interval(-inf, found.high)
            row.expect("discrete_lower", found, "dual_energy")

    def _error(self, row: Row, *terms: float, residual: float = 0.0) -> float:
        size = _in_scale_of(row, self._last, self._size) + sum(map(abs, terms))
        return (self._rounding + _RESIDUAL_EFFECT * residual) * size


def _in_scale_of(row: Row, other: Row, energy: float) -> float:
    decades = other["log10_energy_scale"] - row["log10_energy_scale"]
    return Interval(energy, energy).scaled(LN10 * decades).low if decades else energy
