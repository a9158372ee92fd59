"""Taking a run's steps to their end, and keeping what was reached however that comes."""

import gc
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from pkac.records.history import History
from pkac.records.step import Status, Step
from pkac.result.result import Result, StoppedShort
from pkac.run.logs import log_end
from pkac.store.interrupts import terminable, uninterrupted
from pkac.support.errors import is_out_of_memory

if TYPE_CHECKING:
    from pkac.store.writer import Writer

Callback = Callable[[Step], object]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended a run after its first step. ``result`` holds what it reached."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"interrupted at a gap of {self.result.gap:.2g}"


def finished(
    steps: Iterator[Step],
    history: History,
    writer: "Writer | None",
    check: bool,
    callback: Callback | None,
) -> Result:
    """The result of the last step that was completed. The writer is closed."""
    last: Step | None = None
    cut: Status = "interrupted"
    with terminable():
        try:
            try:
                for step in steps:
                    with uninterrupted():
                        history.append(last := step)
                        if writer is not None:
                            writer.append(step)
                    if callback is not None:
                        callback(step)
            except Exception as error:
                if last is None or not is_out_of_memory(error):
                    raise
                cut = "memory_limit"
            finally:
                _close(writer, cut)
        except KeyboardInterrupt:
            if last is None:
                raise
            raise Interrupted(_result(last, history, cut)) from None
    result = _result(step, history, cut)
    if check and not result.converged:
        raise StoppedShort(result)
    return result


def _close(writer: "Writer | None", cut: Status) -> None:
    """If there is no memory for one more commit, the store keeps its last."""
    if cut == "memory_limit":
        gc.collect()  # What the failed step held makes the room for saving.
    if writer is not None:
        with suppress(MemoryError):
            writer.close(cut)


def _result(last: Step, history: History, cut: Status) -> Result:
    if last.status is None:
        log_end(last, cut)
    return Result.of(last, history, last.status or cut)
