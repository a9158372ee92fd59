"""``pkac sweep``."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from math import isfinite
from pathlib import Path
from typing import Annotated, Any

import typer

from pkac.cli import flags
from pkac.cli.flags import RESULTS, Text, flag
from pkac.cli.streams import Exit, aligned, print_json, print_lines, say, stdout_diverted

_CLUSTER = "Where to run"
_COLUMNS = {"vertices": ",", "energy": ".10g", "gap": ".1e", "linear_solves": ",", "seconds": ".2f"}

Record = Mapping[str, Any]


def sweep(
    study: Annotated[
        Path, typer.Argument(metavar="STUDY.toml", help="A case file with a [sweep] table.")
    ],
    folder: Annotated[
        Text, flag("-o --output", "FOLDER", RESULTS, "For the stores and summary.zarr (STUDY).")
    ] = None,
    workers: Annotated[
        int | None, flag("--workers", "N", _CLUSTER, "Processes on this machine (one a core).")
    ] = None,
    scheduler: Annotated[
        Text, flag("--scheduler", "ADDRESS", _CLUSTER, "Or the Dask scheduler at this address.")
    ] = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> int:
    """Solve a case for every combination of the values in its [sweep] table.

    Running it again does only what is missing or has changed. The exit status is 0 if every run
    converged, 2 for bad input, 3 if a run failed or stopped short, 130 after Ctrl-C and 143 after
    SIGTERM.
    """
    from pkac.sweep.driver import Sweep
    from pkac.sweep.folder import SUMMARY
    from pkac.sweep.study import Study

    folder = study.stem if folder is None else folder
    work = Sweep(Study.of(study), workers, scheduler)
    records, status = work.records, Exit.OK
    try:
        with stdout_diverted():
            work.run(folder, None if quiet else _progress(len(records)))
    except KeyboardInterrupt:
        status = Exit.INTERRUPTED
    summary = str(Path(folder, SUMMARY))
    if as_json:
        print_json({"summary": summary, "runs": _strict(records)})
    else:
        print_lines([*aligned(list(_table(records))), *_notes(records), "", f"summary: {summary}"])
    tally = Counter(record["status"] for record in records)
    if set(tally) == {"converged"}:
        return status
    advice = "; the same command goes on from here" if "pending" in tally else ""
    say(f"pkac: {', '.join(f'{number} {name}' for name, number in tally.items())}{advice}")
    return status or Exit.STOPPED_SHORT


def _progress(total: int) -> Callable[[Record], None]:
    from pkac.store.sweeps import described

    numbers = count(1)

    def show(record: Record) -> None:
        outcome = ": ".join(filter(None, (record["status"], record["reason"])))
        say(f"[{next(numbers)}/{total}] {described(record['parameters'])}: {outcome}")

    return show


def _table(records: Sequence[Record]) -> Iterator[list[str]]:
    yield [*records[0]["parameters"], "status", *_COLUMNS]
    for record in records:
        numbers = (
            "-" if record.get(name) is None else format(record[name], form)
            for name, form in _COLUMNS.items()
        )
        yield [*map(str, record["parameters"].values()), record["status"], *numbers]


def _notes(records: Sequence[Record]) -> Iterator[str]:
    """Each reason and remark once, with the first run that it concerns."""
    from pkac.store.sweeps import described

    concerned: dict[str, list[Record]] = {}
    for record in records:
        for text in filter(None, (record["reason"], *record.get("remarks", ()))):
            concerned.setdefault(text, []).append(record["parameters"])
    for text, (first, *others) in concerned.items():
        yield f"{described(first)}{f' and {len(others)} more' if others else ''}: {text}"


def _strict(records: Sequence[Record]) -> list[Record]:
    """JSON has no infinity, which is a value of u_tol: it becomes text, as in the store."""
    return [
        {**record, "parameters": {name: _finite(v) for name, v in record["parameters"].items()}}
        for record in records
    ]


def _finite(value: object) -> object:
    return str(value) if isinstance(value, float) and not isfinite(value) else value
