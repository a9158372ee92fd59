"""The one check of every path that a user gives."""

import os
import re
from pathlib import Path

from pkac.support.errors import InputError

# One letter is a drive.
_URL = re.compile(r"(?<!^[A-Za-z])://")
# What ``Path`` makes of a URL.
_COLLAPSED_URL = re.compile(r"[A-Za-z][\w+.:-]+:(?=[/\\])")


def local_path(given: object, subject: str = "a file") -> Path:
    """The path, with ``~`` expanded. A URL is refused, and so is all that is no path."""
    if not isinstance(given, str | os.PathLike) or not (text := os.fsdecode(given)) or "\0" in text:
        raise InputError(f"{subject} needs a path, not {given!r:.60}")
    scheme = _COLLAPSED_URL.match(text)
    if _URL.search(text) or (scheme and not os.path.lexists(scheme[0])):
        raise InputError(f"{text!r} is a URL; pkac reads and writes only a local folder or file")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's own raises on "~nobody")
