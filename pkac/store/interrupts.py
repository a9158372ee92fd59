"""Ctrl-C, and SIGTERM as its like: holding them back while a step is half recorded."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def terminable() -> Iterator[threading.Event]:
    """Let SIGTERM raise ``KeyboardInterrupt`` and set the event, unless the program handles it.

    It raises only once, since a job often gets it from several sides while it saves its work.
    """
    terminated = threading.Event()

    def interrupt(*_: object) -> None:
        if not terminated.is_set():
            terminated.set()
            raise KeyboardInterrupt

    with ExitStack() as stack:
        if _in_main_thread() and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
            stack.callback(signal.signal, signal.SIGTERM, signal.SIG_DFL)
            signal.signal(signal.SIGTERM, interrupt)
        yield terminated


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Deliver the signals that fall within the block after it."""
    handlers: dict[int, Any] = {number: signal.getsignal(number) for number in SIGNALS}
    caught: dict[int, object] = {}
    with ExitStack() as stack:
        for number, handler in handlers.items():
            if callable(handler) and _in_main_thread():
                stack.callback(signal.signal, number, handler)
                signal.signal(number, caught.setdefault)
        yield
    for number, frame in caught.items():
        handlers[number](number, frame)


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
