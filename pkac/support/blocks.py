"""Array formulas on blocks that fit the cache, in threads.

NumPy lets go of the interpreter's lock inside its loops, so the formulas stay plain NumPy. Blocks
depend on the size alone and are combined in order: no result depends on the number of threads.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from threading import Event
from typing import Any, TypeVar

import numpy as np

# Shorter blocks make the threads wait for the lock, and longer ones leave the cache.
LENGTH = 32_768

_T = TypeVar("_T")
_Job = TypeVar("_Job")
_threads = ContextVar("threads", default=1)


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Let the functions of this module use so many threads."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def thread_count() -> int:
    """The number of threads that the functions of this module use here."""
    return _threads.get()


def shared(function: Callable[[_Job], _T], jobs: Sequence[_Job]) -> list[_T]:
    """The function's value for each job, in order. The calling thread takes its share of them."""
    helpers = min(_threads.get(), len(jobs)) - 1
    if helpers < 1:
        return [function(job) for job in jobs]
    values: list[Any] = [None] * len(jobs)
    waiting = deque(enumerate(jobs))

    def work() -> None:
        try:
            while True:
                try:
                    number, job = waiting.popleft()
                except IndexError:
                    return
                values[number] = function(job)
        finally:
            waiting.clear()  # After an error or Ctrl-C, the other threads stop too.

    pool = _pool(_threads.get() - 1)
    with threads(1):
        try:  # The context carries NumPy's error state too.
            futures = [pool.submit(copy_context().run, work) for _ in range(helpers)]
        except RuntimeError as error:
            waiting.clear()
            raise MemoryError("there is no room for another thread") from error
        work()
    for future in futures:
        if not future.cancel():
            future.result()
    return values


def together(*jobs: Callable[[], Any]) -> list[Any]:
    """The values of these functions, each called on one thread."""
    return shared(lambda job: job(), jobs)


def mapped(function: Callable[[slice], _T], size: int, length: int = LENGTH) -> list[_T]:
    """The function's value on each block of ``range(size)``, in order."""
    return shared(function, slices(size, length))


def each(function: Callable[[slice], object], size: int, length: int = LENGTH) -> None:
    """Call a function on each block of ``range(size)``."""
    mapped(function, size, length)


def in_turn(function: Callable[[slice], _T], then: Callable[[_T], object], size: int) -> None:
    """Hand the function's value on each block to ``then``, one at a time and in order."""
    blocks = slices(size)
    done = [Event() for _ in blocks]

    def job(number: int) -> None:
        try:
            value = function(blocks[number])
            if number:
                done[number - 1].wait()
            then(value)
        finally:
            done[number].set()

    shared(job, range(len(blocks)))


def slices(size: int, length: int = LENGTH) -> list[slice]:
    """Equal blocks of ``range(size)``: one, or an even number.

    They have at most this length, or twice that if there are still enough of them to share out.
    """
    length *= 2 if size > 16 * length else 1
    count = 1 if size <= length else 2 * -(-size // (2 * length))
    return [slice(size * i // count, size * (i + 1) // count) for i in range(count)]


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
