"""A result as rows for people to read."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

from pkac.mesh.wording import counted

_DIGITS = 10
_SETTLED = {True: "", False: "; u has not settled everywhere", None: ""}


def summary_rows(record: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Labels and values for a result's JSON object."""
    status = record["status"].replace("_", " ")
    stopped = record["status"] not in ("converged", "interrupted")
    yield "status", f"stopped short at the {status}" if stopped else status
    vector = f", {record['components']} components" if record["components"] > 1 else ""
    place = "on a surface" if record["surface"] else f"in {record['dim']}D"
    yield "problem", f"p = {float(record['p']):.10g} {place}{vector}"
    kind = "quadratic cells" if record.get("order") == 2 else "cells"
    yield "mesh", f"{record['vertices']:,} vertices, {record['cells']:,} {kind}"
    if record["energy"] is not None:
        yield "energy", f"{record['energy']:.{_DIGITS}g}"
    yield from _rows_in_time(record) if "time" in record else _rows_of_solve(record)
    if record["contact_vertices"] is not None:
        yield "contact", f"at {record['contact_vertices']:,} of {record['vertices']:,} vertices"
    for point, u in zip(record.get("at", ()), record.get("u_at", ()), strict=True):
        yield f"u({_listed(point)})", f"[{_listed(u)}]" if len(u) > 1 else _listed(u)
    solves = record["linear_solves"]
    yield "work", f"{solves:,} linear solve{'s' * (solves != 1)} in {record['seconds']:.2f} s"
    for remark in record["remarks"]:
        yield remark_row(remark)


def _rows_of_solve(record: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if record["log10_abs_energy"] is not None and record["energy"] is None:
        yield "log10 |energy|", f"{record['log10_abs_energy']:.{_DIGITS}g}"
    if any(end is not None for end in record["discrete_bounds"] or ()):
        yield "minimum on mesh", interval(*record["discrete_bounds"])
    if any(end is not None for end in record["continuous_bounds"] or ()):
        kind = "guaranteed" if record["guaranteed"] else "an estimate"
        yield "exact minimum", f"{interval(*record['continuous_bounds'])}, {kind}"
    if record["gap"] is not None:
        yield "relative gap", f"{record['gap']:.2g}"
    if record["u_max"] is not None:
        yield "max |u|", f"{record['u_max']:.7g}{_SETTLED[record['u_settled']]}"
    if record["u_error"] is not None:
        yield "error of u", f"{record['u_error']:.2g} of its range, an estimate"


def _rows_in_time(record: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    end = "" if record["time"] == record["end_time"] else f" of {record['end_time']:.9g}"
    yield "time", f"{record['time']:.9g}{end}, after {counted(record['time_steps'], 'time step')}"
    yield "integral of u", _listed(record["integral"])
    yield "max |u|", f"{record['u_max']:.7g}"
    if record["gap"] is not None:
        yield "relative gap", f"at most {record['gap']:.2g} in each time step"
    if record["error_bound"] is not None:
        bound = float(Context(2, ROUND_CEILING).plus(Decimal(repr(record["error_bound"]))))
        yield "error bound", f"{bound:.2g} in L2, from exactly solved time steps on this mesh"


def remark_row(remark: str) -> tuple[str, str]:
    """The label and the text of a remark, which may be a warning."""
    text = remark.removeprefix("warning: ")
    return "remark" if text == remark else "warning", text


def interval(lower: float | None, upper: float | None) -> str:
    """Bounds rounded outwards, so that they still hold as printed."""
    return f"[{_rounded(lower, ROUND_FLOOR, '-inf')}, {_rounded(upper, ROUND_CEILING, 'inf')}]"


def _rounded(value: float | None, direction: str, absent: str) -> str:
    if value is None:
        return absent
    return f"{float(Context(_DIGITS, direction).plus(Decimal(repr(value)))):.{_DIGITS}g}"


def _listed(numbers: Sequence[float | None]) -> str:
    return ", ".join("unknown" if each is None else f"{each:.7g}" for each in numbers)
