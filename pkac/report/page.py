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
from pkac.report import evolution, overview, pictures
from pkac.report.facts import Facts
from pkac.run.evolution import load_evolution
from pkac.store.document import PathLike, is_evolution
from pkac.support.errors import InputError

# With more runs than the first, the page has only the pictures that compare them. With more than
# the second it has neither their curves, which no one could tell apart, nor a section for each.
_PICTURED_RUNS, _DETAILED_RUNS = 6, 24
_LISTED_TIMES = 21


def write_report(runs: Runs, path: PathLike, *, cut: str | Sequence[str] | None = None) -> None:
    """Write the page to a .html file, in place of any that is there.

    runs: a stored run, a sweep's folder, a list of them, or a mapping from labels to runs.
        Or the store of one evolution.
    cut: the slice of runs in 3D, such as ``"z=0.5"`` or ``"z"``, or a list of them.
    """
    file = destination(path, (".html", ".htm"))
    cuts = [] if cut is None else list(cut) if isinstance(cut, list | tuple) else [str(cut)]
    for each in cuts:
        plane_of(each)
    one: Any = runs[0] if isinstance(runs, list | tuple) and len(runs) == 1 else runs
    with replacing(file) as draft:
        page = _page_in_time(one, cuts) if is_evolution(one) else _page(entries(runs), cuts)
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")


def _page(found: list[Entry], cuts: list[str]) -> str:
    runs, families = stored(found), mesh_families(found)
    if cuts and all(table.parameters["dim"] == 2 for _, table in runs):
        raise InputError(f"the mesh is in 2D or a surface, so it has no slice {cuts[0]!r}")
    if cuts and len(runs) > _PICTURED_RUNS:
        raise InputError(f"a report of more than {_PICTURED_RUNS} runs has no slices to choose")
    curves, detailed = joined(found, families), runs if len(runs) <= _DETAILED_RUNS else []
    return _rendered(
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


def _page_in_time(path: PathLike, cuts: list[str]) -> str:
    run = load_evolution(path)
    if cuts and run.mesh.dim == 2:
        raise InputError(f"the mesh is in 2D or a surface, so it has no slice {cuts[0]!r}")
    slices: list[str | None] = [*cuts] or [None]
    fields = [each for cut in slices for each in evolution.time_pictures(run, cut)]
    return _rendered(
        title=f"p = {run.p:.10g} up to t = {run.time:.9g}",
        evolution={
            "status": run.status,
            "label": "",
            "outcome": list(evolution.outcome(run)),
            "setting": list(evolution.setting(run)),
            "fields": fields,
            "curves": list(evolution.history_pictures(run)),
            "times": evolution.listing(run, _LISTED_TIMES),
        },
    )


def _rendered(**content: Any) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((files("pkac.report") / "page.html").read_text("utf-8"))
    return template.render(content)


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
