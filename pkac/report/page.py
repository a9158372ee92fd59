"""One HTML page about one run or several, which needs no other file and no network."""

from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined

from pkac.analysis.exports import destination
from pkac.analysis.sources import opened
from pkac.analysis.table import Runs, Table, keyed, labels
from pkac.output.files import replacing
from pkac.report.facts import Facts, number
from pkac.report.pictures import convergence_pictures, field_pictures, indicator_picture
from pkac.store.document import PathLike
from pkac.store.reader import Run

# With more runs than this, the page has only the pictures that compare them.
_PICTURED_RUNS = 6


def write_report(runs: Runs, path: PathLike) -> None:
    """Write the page to a .html file, in place of any that is there.

    runs: a stored run, a list of them, or a mapping from labels to them.
    """
    file = destination(path, (".html", ".htm"))
    keys, listed = keyed(runs)
    with replacing(file) as draft:
        stored = [opened(run) for run in listed]
        names = keys or labels([Table.of(run) for run in stored])
        page = _page(dict(zip(map(str, names), stored, strict=True)))
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")


def _page(runs: Mapping[str, Run]) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((files("pkac.report") / "page.html").read_text("utf-8"))
    return template.render(
        runs=[_section(label, Facts.of(run), len(runs)) for label, run in runs.items()],
        comparison=_comparison(runs),
        convergence=list(
            convergence_pictures({label: Table.of(run) for label, run in runs.items()})
        ),
        pictured_runs=_PICTURED_RUNS,
    )


def _section(label: str, facts: Facts, count: int) -> dict[str, Any]:
    is_pictured = count <= _PICTURED_RUNS
    return {
        "label": label,
        "name": facts.table.name,
        "status": facts.table.status,
        "outcome": list(facts.outcome()),
        "setting": list(facts.setting()),
        "fields": list(field_pictures(facts.result, count == 1)) if is_pictured else [],
        "indicators": [indicator_picture(facts.table)] if is_pictured else [],
        "meshes": facts.listing("levels") if facts.stored.levels > 1 else [],
    }


def _comparison(runs: Mapping[str, Run]) -> list[list[str]]:
    lines = [["run", "status", "vertices", "steps", "energy", "gap", "mesh error", "seconds"]]
    for label, run in runs.items():
        row = run.row()
        lines.append(
            [
                label,
                run.attrs["status"].replace("_", " "),
                f"{row['vertices']:,}",
                f"{row['step'] + 1:,}",
                number(row["energy"], row["log10_energy_scale"], 10),
                number(row["gap"], 0, 2),
                number(row["mesh_error"], 0, 2),
                number(row["seconds"], 0, 3),
            ]
        )
    return lines
