"""The exceptions that say what is wrong with a user's input."""

from collections.abc import Iterable
from difflib import get_close_matches


class PkacError(Exception):
    """The base of every error that pkac raises on purpose."""


class InputError(PkacError, ValueError):
    """Bad input. The message is one line that names the cause."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the ones that do."""
    names = list(known)
    if not names:
        return InputError(f"unknown {kind} {name!r}; there are none")
    close = get_close_matches(str(name), names, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return InputError(f"unknown {kind} {name!r}{hint}; choose from: {', '.join(names)}")
