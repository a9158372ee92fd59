"""Keeping compiled libraries quiet, and thrifty with a limited address space."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_M_ARENA_MAX = -8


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


def spare_address_space() -> None:
    """Under ``ulimit -v``, let all threads share one heap. Else each reserves 64 MB."""
    if sys.platform == "linux":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] > 0:
            getattr(ctypes.CDLL(None), "mallopt", lambda *_: 0)(_M_ARENA_MAX, 1)
