"""Results go to standard output; progress and messages go to standard error."""

import io
import json
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from enum import IntEnum
from pathlib import Path
from typing import Any, TextIO

from pkac.support.log import LOG
from pkac.support.native import flush_native


class Exit(IntEnum):
    """The exit statuses."""

    OK = 0
    NOT_VERIFIED = 1
    BAD_INPUT = 2
    STOPPED_SHORT = 3
    FAULT = 70
    INTERRUPTED = 130
    TERMINATED = 143


def say(message: str) -> None:
    """One line on standard error."""
    _write(sys.stderr, [" ".join(message.splitlines())])


@contextmanager
def warnings_said() -> Iterator[None]:
    """Print the warnings of the logger ``pkac`` for a while. Those of a run are in its summary."""

    class Saying(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.name == LOG.name:
                say(f"pkac: warning: {record.getMessage()}")

    LOG.addHandler(handler := Saying(logging.WARNING))
    try:
        yield
    finally:
        LOG.removeHandler(handler)


def say_scales(decades: Mapping[str, float]) -> None:
    """Remark on the fields of a written file that are divided by a power of ten."""
    for name, power in decades.items():
        if power != 0:
            say(f"pkac: remark: the field {name} is divided by 1e{power:.0f}, to fit a double")


def print_lines(lines: Iterable[str]) -> None:
    """Lines on standard output."""
    _write(sys.stdout, lines)


def print_rows(rows: Iterable[tuple[str, str]]) -> None:
    """Labels and their values on standard output, in two columns."""
    table = list(rows)
    width = max(len(label) for label, _ in table)
    print_lines(f"{label:<{width}}  {value}" for label, value in table)


def aligned(lines: list[list[str]]) -> Iterator[str]:
    """The lines of a table, with each column flush right."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ("  ".join(map(str.rjust, line, widths)) for line in lines)


def print_json(content: Mapping[str, Any]) -> None:
    """One strict JSON object on standard output."""
    print_lines([json.dumps(content, allow_nan=False)])


def prepare_streams() -> None:
    """Let a closed stream swallow its text, and one that lacks a character write its escape."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, _nowhere())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def stdout_diverted() -> Iterator[None]:
    """Send all that Python, C and C++ libraries print to standard error for a while."""
    _flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _flush()
        os.dup2(saved, 1)
        os.close(saved)


def _nowhere() -> TextIO:
    return Path(os.devnull).open("w", encoding="utf-8")


def _flush() -> None:
    sys.stdout.flush()
    flush_native()


def _write(stream: TextIO, lines: Iterable[str]) -> None:
    """Write with control characters escaped. A reader that has left does not end the run."""
    text = "".join(
        "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line) + "\n" for line in lines
    )
    try:
        stream.write(text)
        stream.flush()
    except BrokenPipeError:
        with suppress(OSError), _nowhere() as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
