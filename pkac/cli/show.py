"""``pkac show``."""

from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pkac.cli import flags
from pkac.cli.flags import RESULTS, flag
from pkac.cli.streams import aligned, print_json, print_lines, print_rows
from pkac.support.errors import InputError

if TYPE_CHECKING:
    from pkac.analysis.comparison import Entry

Runs = Annotated[
    list[Path], typer.Argument(metavar="RUN.zarr...", help="Stores, or the folder of a sweep.")
]


def show(
    runs: Runs,
    steps: Annotated[bool, flag("--steps", None, RESULTS, "List every step.")] = False,
    as_json: flags.Json = False,
) -> None:
    """Show a stored run: its result, its problem and its meshes. Or a line for each of several.

    A run may still be going on. The JSON object is that of pkac solve, or for several runs has one
    such object for each in "runs".
    """
    from pkac.analysis.comparison import entries
    from pkac.report.facts import Facts
    from pkac.store.document import is_evolution

    if steps and as_json:
        raise InputError("--json prints the result alone, so it cannot go with --steps")
    if len(runs) == 1 and is_evolution(runs[0]):
        _show_evolution(runs[0], steps, as_json)
        return
    first, *others = found = entries(runs)
    if others or first.table is None or first.member.summary:
        if steps:
            raise InputError("--steps lists the steps of one run; name its store alone")
        _show_several(found, as_json)
        return
    facts = Facts.of(first.table)
    if as_json:
        print_json(facts.result.to_dict())
        return
    print_rows([*facts.outcome(), *facts.setting()])
    if steps or facts.stored.levels > 1:
        print_lines(["", *aligned(facts.listing("all" if steps else "levels"))])


def _show_evolution(path: Path, steps: bool, as_json: bool) -> None:
    from pkac.report.evolution import listing, outcome, setting
    from pkac.run.evolution import load_evolution

    evolution = load_evolution(path)
    if as_json:
        print_json(evolution.to_dict())
        return
    print_rows([*outcome(evolution), *setting(evolution)])
    print_lines(["", *aligned(listing(evolution, None if steps else 11))])


def _show_several(found: list["Entry"], as_json: bool) -> None:
    from pkac.analysis.comparison import mesh_families
    from pkac.report import overview

    if as_json:
        print_json({"runs": [_record(entry) for entry in found]})
        return
    print_lines(line.rstrip() for line in aligned(overview.run_lines(found)))
    print_lines(f"{label}: {reason}" for label, reason in overview.failures(found))
    if slopes := overview.slope_lines(mesh_families(found)):
        print_lines(["", *aligned(slopes)])


def _record(entry: "Entry") -> dict[str, Any]:
    """A run's object, as in ``pkac sweep --json``."""
    from pkac.report.facts import Facts

    member = entry.member
    record = {
        "parameters": {
            name: str(value) if isinstance(value, float) and not isfinite(value) else value
            for name, value in member.parameters.items()
        },
        "store": member.path.name if member.path else "",
        "status": member.status,
        "reason": member.reason,
    }
    return record | (Facts.of(entry.table).result.to_dict() if entry.table else {})
