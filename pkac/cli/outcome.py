"""Watching a run, and handing over its result however it ends."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pkac.api import Interrupted
from pkac.case import Delivery
from pkac.cli.progress import Show, progress
from pkac.cli.streams import Exit, print_json, print_rows, say, stdout_diverted
from pkac.result.result import StoppedShort
from pkac.result.summary import remark_row, summary_rows
from pkac.run.evolution import EvolutionRefused
from pkac.store.interrupts import uninterrupted


def conclude(run: Callable[[Show | None], Any], delivery: Delivery, store: Path | None) -> int:
    """Call ``run`` with the progress display, deliver its result, and return the exit status."""
    status, complaint = Exit.OK, None
    result: Any
    try:
        with stdout_diverted(), progress(delivery.quiet) as callback:
            result = run(callback)
    except StoppedShort as stop:
        result, status, complaint = stop.result, Exit.STOPPED_SHORT, str(stop)
    except Interrupted as stop:
        result, status, complaint = stop.result, Exit.INTERRUPTED, str(stop)
    except EvolutionRefused as stop:
        result, status, complaint, store = stop.result, Exit.BAD_INPUT, f"error: {stop}", None
    except KeyboardInterrupt:
        say("pkac: interrupted before the first step")
        return Exit.INTERRUPTED
    with uninterrupted():
        try:
            with stdout_diverted():
                delivery.write(result)
        finally:
            _report(delivery.record(result), delivery.as_json)
    if complaint is not None:
        resumable = store is not None and result.status != "precision_limit"
        advice = f"; pkac resume {store} goes on from here" if resumable else ""
        say(f"pkac: {_with_flags(complaint)}{advice}")
    return status


def _with_flags(advice: str) -> str:
    """The advice of an exception, with the names that options have on the command line."""
    return re.sub(
        r"\b(max_steps|max_vertices|tol|adapt|adapt_u)\b",
        lambda name: f"--{name[0]}".replace("_", "-"),
        advice,
    )


def _report(record: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(record)
        for label, text in map(remark_row, record["remarks"]):
            say(f"pkac: {label}: {text}")
    else:
        print_rows(summary_rows(record))
