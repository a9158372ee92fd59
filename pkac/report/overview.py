"""What there is to say about several runs together, as plain text."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from pkac.analysis.comparison import Entry, Family
from pkac.analysis.rates import power_law
from pkac.report.facts import number
from pkac.support.errors import InputError

_HEADINGS = ("run", "status", "vertices", "steps", "energy", "gap", "mesh error", "seconds")


def title(found: Sequence[Entry]) -> str:
    """The name of the run or the sweep, or the number of runs; with the mesh if they share one."""
    first, summaries = found[0], {entry.member.summary for entry in found}
    words = f"{len(found)} runs"
    if len(found) == 1 and first.table:
        words = first.label or first.table.name
    elif len(summaries) == 1 and first.member.summary:
        words = f"{first.member.summary.parent.name}: {words}"
    meshes = {entry.table.parameters.get("mesh") for entry in found if entry.table}
    return f"{words} on {mesh}" if len(meshes) == 1 and (mesh := meshes.pop()) else words


def run_lines(found: Sequence[Entry]) -> list[list[str]]:
    """Headings, and then a line for each run."""
    return [list(_HEADINGS), *map(_run_line, found)]


def failures(found: Sequence[Entry]) -> Iterator[tuple[str, str]]:
    """The label of each run of a sweep that failed, with the reason."""
    return ((entry.label, entry.member.reason) for entry in found if entry.member.reason)


def slope_lines(families: Sequence[Family]) -> list[list[str]]:
    """Headings, and then a line for each set of runs that differ in the mesh alone; or nothing."""
    lines = [["runs joined", "meshes", "unknowns", "slope of the mesh error", "fitted to"]]
    for family in families:
        label, table = family.label, family.table
        dofs, slope = table.columns["dofs"], ["none", ""]
        with suppress(InputError):  # An exact solution has no error to fit.
            fit = power_law(table, "mesh_error", "dofs")
            slope = [f"{fit.value:.2f}", f"the finest {len(fit.steps)}"]
        sizes = f"{dofs[0]:,} to {dofs[-1]:,}"
        lines.append([label or f"p = {table.parameters['p']:.10g}", str(len(dofs)), sizes, *slope])
    return lines if families else []


def _run_line(entry: Entry) -> list[str]:
    if entry.table is None:
        return [entry.label, entry.member.status, *[""] * (len(_HEADINGS) - 2)]
    row = {name: values.item(-1) for name, values in entry.table.columns.items()}
    return [
        entry.label,
        entry.table.status.replace("_", " "),
        f"{row['vertices']:,}",
        f"{row['step'] + 1:,}",
        number(row["energy"], row["log10_energy_scale"], 10),
        number(row["gap"], 0, 2),
        number(row["mesh_error"], 0, 2),
        number(row["seconds"], 0, 3),
    ]
