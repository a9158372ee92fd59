"""Keeping compiled libraries quiet."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def output_dropped() -> Iterator[None]:
    """Drop what C and C++ print to standard output for a while."""
    flush_native()
    saved = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        flush_native()
        os.dup2(saved, 1)
        os.close(saved)


def flush_native() -> None:
    """Write out what C's streams hold back."""
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)
