"""The logger ``pkac``. Its own records are warnings, which Python shows unless told otherwise."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

LOG = logging.getLogger("pkac")


@contextmanager
def unwarned() -> Iterator[None]:
    """Drop this thread's warnings for a while."""
    thread = threading.get_ident()

    def is_from_another(_: logging.LogRecord) -> bool:
        return threading.get_ident() != thread

    LOG.addFilter(is_from_another)
    try:
        yield
    finally:
        LOG.removeFilter(is_from_another)
