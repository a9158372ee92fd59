"""Showing a run's steps on standard error: live on a terminal, as plain lines elsewhere."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf, isfinite, log, nan

from pkac.cli.streams import say
from pkac.records.step import Step
from pkac.records.time_step import TimeStep

Show = Callable[[Step | TimeStep], object]

# Plain lines are a second apart, or a tenth of the time so far, up to a minute.
_SHORTEST_PAUSE, _SHARE_OF_TIME, _LONGEST_PAUSE = 1.0, 0.1, 60.0


@contextmanager
def progress(quiet: bool) -> Iterator[Show | None]:
    """The callback that shows each step."""
    if quiet:
        yield None
    elif sys.stderr.isatty() and os.environ.get("TERM") not in ("dumb", "unknown"):
        with _live() as callback:
            yield callback
    else:
        yield PlainLines()


class Gauge:
    """How far a run has come. It remembers the errors that few steps compute."""

    def __init__(self) -> None:
        self._mesh_error = self._u_error = nan

    def read(self, step: Step | TimeStep) -> tuple[str, float]:
        """A line on the step, and the share of the wanted digits, or of the time, that is done."""
        if isinstance(step, TimeStep):
            when = f"time step {step.time_step}  t = {step.time:.6g} of {step.end:.6g}"
            return f"{when}  gap {step.gap:.1e}", step.time / step.end
        errors, wanted = {"gap": step.gap}, step.options.tol
        if step.options.adapt is not None:
            self._mesh_error = step.mesh_error if isfinite(step.mesh_error) else self._mesh_error
            errors["mesh error"], wanted = self._mesh_error, step.options.adapt
        error = errors.get("mesh error", step.gap)
        if step.options.adapt_u is not None:
            self._u_error = step.u_error if isfinite(step.u_error) else self._u_error
            errors["u error"], error, wanted = self._u_error, self._u_error, step.options.adapt_u
        known = [f"{name} {error:.1e}" for name, error in errors.items() if isfinite(error)]
        line = "  ".join([f"step {step.step}", f"{step.vertices:,} vertices", *known])
        return line, 1.0 if error <= wanted else log(error) / log(wanted) if error < 1 else 0.0


class PlainLines:
    """Prints the first step, the last, and one now and then."""

    def __init__(self) -> None:
        self._gauge, self._due = Gauge(), -inf

    def __call__(self, step: Step | TimeStep) -> None:
        line, share = self._gauge.read(step)
        is_last = share >= 1
        if isinstance(step, Step):
            line, is_last = f"{line}  eps {step.eps_lower:.1e}", step.status is not None
        if step.seconds >= self._due or is_last:
            say(f"{line}  {step.seconds:.1f} s")
            pause = min(max(_SHORTEST_PAUSE, _SHARE_OF_TIME * step.seconds), _LONGEST_PAUSE)
            self._due = step.seconds + pause


@contextmanager
def _live() -> Iterator[Show]:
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

    def show(step: Step | TimeStep) -> None:
        line, share = gauge.read(step)
        # A full bar would stop the clock, while u may still be settling.
        display.update(task, description=line, total=1.05, completed=share)

    with display:
        yield show
