"""Array formulas on blocks that fit the cache, in threads.

NumPy lets go of the interpreter's lock inside its loops, so the formulas stay plain NumPy. Blocks
have a fixed length and are combined in order: no result depends on the number of threads.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, TypeVar

import numpy as np

# Shorter blocks make the threads wait for the lock, and longer ones leave the cache.
LENGTH = 32_768

_T = TypeVar("_T")
_threads = ContextVar("threads", default=1)


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Let the functions of this module use so many threads."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def mapped(function: Callable[[slice], _T], size: int, length: int = LENGTH) -> Iterator[_T]:
    """The function's value on each block of ``range(size)``, in order."""
    blocks = [slice(start, min(start + length, size)) for start in range(0, max(size, 1), length)]
    if len(blocks) == 1 or _threads.get() == 1:
        return map(function, blocks)
    with threads(1):
        context = copy_context()  # It carries NumPy's error state too.
    try:
        return _pool(_threads.get()).map(lambda block: context.copy().run(function, block), blocks)
    except RuntimeError as error:
        raise MemoryError("there is no room for another thread") from error


def each(function: Callable[[slice], object], size: int, length: int = LENGTH) -> None:
    """Call a function on each block of ``range(size)``."""
    for _ in mapped(function, size, length):
        pass


def rowwise(formula: Callable[..., _T], *arguments: Any) -> _T:
    """``formula(*arguments)``, for a formula that treats each row of its arrays by itself.

    Arguments and results are arrays with equally many rows, or nested tuples of such arrays.
    """
    size = len(next(_arrays(arguments)))
    if size <= LENGTH:
        return formula(*arguments)
    result: _T = _changed(
        lambda first: np.empty((size, *first.shape[1:]), first.dtype, order="F"),
        formula(*part(arguments, slice(1))),
    )

    def fill(block: slice) -> None:
        values = formula(*part(arguments, block))
        for whole, piece in zip(_arrays(result), _arrays(values), strict=True):
            whole[block] = piece

    each(fill, size)
    return result


def part(nested: _T, block: slice) -> _T:
    """These rows of an array, or of each array in nested tuples."""
    rows: _T = _changed(lambda array: array[block], nested)
    return rows


def _arrays(nested: Any) -> Iterator[Any]:
    if isinstance(nested, tuple):
        for entry in nested:
            yield from _arrays(entry)
    else:
        yield nested


def _changed(change: Callable[[Any], Any], nested: Any) -> Any:
    if not isinstance(nested, tuple):
        return change(nested)
    return getattr(nested, "_make", tuple)(_changed(change, entry) for entry in nested)


@cache
def _pool(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, thread_name_prefix="pkac")


if hasattr(os, "register_at_fork"):  # A child process inherits the pools, but not their threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)
