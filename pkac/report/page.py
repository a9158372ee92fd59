"""One HTML page about one run or several, which needs no other file and no network."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined

from pkac.analysis.comparison import Entry, entries, joined, mesh_families, stored
from pkac.analysis.exports import destination
from pkac.analysis.table import Runs, Table
from pkac.output.files import replacing
from pkac.plots.cuts import plane_of
from pkac.report import overview, pictures
from pkac.report.facts import Facts
from pkac.store.document import PathLike
from pkac.support.errors import InputError

# With more runs than the first, the page has only the pictures that compare them. With more than
# the second it has neither their curves, which no one could tell apart, nor a section for each.
_PICTURED_RUNS, _DETAILED_RUNS = 6, 24


def write_report(runs: Runs, path: PathLike, *, cut: str | Sequence[str] | None = None) -> None:
    """Write the page to a .html file, in place of any that is there.

    runs: a stored run, a sweep's folder, a list of them, or a mapping from labels to runs.
    cut: the slice of runs in 3D, such as ``"z=0.5"`` or ``"z"``, or a list of them.
    """
    file = destination(path, (".html", ".htm"))
    cuts = [] if cut is None else list(cut) if isinstance(cut, list | tuple) else [str(cut)]
    for each in cuts:
        plane_of(each)
    with replacing(file) as draft:
        draft.write_text(_page(entries(runs), cuts), encoding="utf-8", errors="backslashreplace")


def _page(found: list[Entry], cuts: list[str]) -> str:
    runs, families = stored(found), mesh_families(found)
    if cuts and all(table.parameters["dim"] == 2 for _, table in runs):
        raise InputError(f"the mesh is in 2D or a surface, so it has no slice {cuts[0]!r}")
    if cuts and len(runs) > _PICTURED_RUNS:
        raise InputError(f"a report of more than {_PICTURED_RUNS} runs has no slices to choose")
    curves, detailed = joined(found, families), runs if len(runs) <= _DETAILED_RUNS else []
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((files("pkac.report") / "page.html").read_text("utf-8"))
    return template.render(
        count=len(found),
        title=overview.title(found),
        runs=[_section(label, table, len(runs), cuts) for label, table in detailed],
        comparison=overview.run_lines(found),
        failures=list(overview.failures(found)),
        slopes=overview.slope_lines(families),
        refinement=list(
            pictures.mesh_pictures(dict(curves) if len(curves) <= _DETAILED_RUNS else {})
        ),
        convergence=list(pictures.convergence_pictures(dict(detailed))) if detailed else [],
        pictured_runs=_PICTURED_RUNS,
        detailed_runs=_DETAILED_RUNS,
    )


def _section(label: str, table: Table, count: int, cuts: list[str]) -> dict[str, Any]:
    facts, is_pictured = Facts.of(table), count <= _PICTURED_RUNS
    return {
        "label": label,
        "name": table.name,
        "status": table.status,
        "outcome": list(facts.outcome()),
        "setting": list(facts.setting()),
        "fields": list(pictures.field_pictures(facts.result, cuts, count == 1))
        if is_pictured
        else [],
        "indicators": [pictures.indicator_picture(table)] if is_pictured else [],
        "meshes": facts.listing("levels") if facts.stored.levels > 1 else [],
    }
