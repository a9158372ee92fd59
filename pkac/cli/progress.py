"""Showing a run's steps on standard error: live on a terminal, as plain lines elsewhere."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf, isfinite, log

from pkac.api import Callback
from pkac.cli.streams import say
from pkac.records import Step

# Plain lines are a second apart, or a tenth of the time so far, up to a minute.
_SHORTEST_PAUSE, _SHARE_OF_TIME, _LONGEST_PAUSE = 1.0, 0.1, 60.0


@contextmanager
def progress(quiet: bool) -> Iterator[Callback | None]:
    """The callback that shows each step."""
    if quiet:
        yield None
    elif sys.stderr.isatty() and os.environ.get("TERM") not in ("dumb", "unknown"):
        with _live() as callback:
            yield callback
    else:
        yield PlainLines()


class PlainLines:
    """Prints the first step, the last, and one now and then."""

    def __init__(self) -> None:
        self._due = -inf

    def __call__(self, step: Step) -> None:
        if step.seconds >= self._due or step.status is not None:
            say(f"{_state(step)}  {step.seconds:.1f} s")
            pause = min(max(_SHORTEST_PAUSE, _SHARE_OF_TIME * step.seconds), _LONGEST_PAUSE)
            self._due = step.seconds + pause


@contextmanager
def _live() -> Iterator[Callback]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    display = Progress(
        SpinnerColumn("dots" if sys.stderr.encoding.lower().startswith("utf") else "line"),
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=16),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=5,
    )
    task = display.add_task("preparing the problem", total=None)

    def show(step: Step) -> None:
        display.update(task, description=_state(step), total=1, completed=share_done(step))

    with display:
        yield show


def share_done(step: Step) -> float:
    """How many of the digits asked for have been reached. The last step alone gives 1."""
    if step.status is not None:
        return 1.0
    error, wanted = step.gap, step.options.tol
    if step.options.adapt is not None:
        error, wanted = step.mesh_error, step.options.adapt
    if not error < 1:
        return 0.0
    return 0.95 * (1.0 if error <= wanted else log(error) / log(wanted))


def _state(step: Step) -> str:
    parts = [f"step {step.step}", f"{step.vertices:,} vertices"]
    for name, value in (("gap", step.gap), ("mesh", step.mesh_error), ("eps", step.eps_lower)):
        if isfinite(value):
            parts.append(f"{name} {value:.1e}")
    return "  ".join(parts)
