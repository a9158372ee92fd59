"""Showing a run's steps on standard error: live on a terminal, as plain lines elsewhere."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf, isfinite, log, nan

from pkac.api import Callback
from pkac.cli.streams import say
from pkac.records.step import Step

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


class Gauge:
    """How far a run has come. It remembers the mesh error, which few steps compute."""

    def __init__(self) -> None:
        self._mesh_error = nan

    def read(self, step: Step) -> tuple[str, float]:
        """A line on the step, and the share of the wanted digits that has been reached."""
        errors, wanted = {"gap": step.gap}, step.options.tol
        if step.options.adapt is not None:
            self._mesh_error = step.mesh_error if isfinite(step.mesh_error) else self._mesh_error
            errors["mesh error"], wanted = self._mesh_error, step.options.adapt
        known = [f"{name} {error:.1e}" for name, error in errors.items() if isfinite(error)]
        line = "  ".join([f"step {step.step}", f"{step.vertices:,} vertices", *known])
        error = errors.get("mesh error", step.gap)
        return line, 1.0 if error <= wanted else log(error) / log(wanted) if error < 1 else 0.0


class PlainLines:
    """Prints the first step, the last, and one now and then."""

    def __init__(self) -> None:
        self._gauge, self._due = Gauge(), -inf

    def __call__(self, step: Step) -> None:
        line, _ = self._gauge.read(step)
        if step.seconds >= self._due or step.status is not None:
            say(f"{line}  eps {step.eps_lower:.1e}  {step.seconds:.1f} s")
            pause = min(max(_SHORTEST_PAUSE, _SHARE_OF_TIME * step.seconds), _LONGEST_PAUSE)
            self._due = step.seconds + pause


@contextmanager
def _live() -> Iterator[Callback]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    display = Progress(
        SpinnerColumn("dots" if sys.stderr.encoding.lower().startswith("utf") else "line"),
        TimeElapsedColumn(),
        BarColumn(bar_width=12),
        TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=5,
    )
    task, gauge = display.add_task("preparing the problem", total=None), Gauge()

    def show(step: Step) -> None:
        line, share = gauge.read(step)
        # A full bar would stop the clock, while u may still be settling.
        display.update(task, description=line, total=1.05, completed=share)

    with display:
        yield show
