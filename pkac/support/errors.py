"""The exceptions that say what is wrong with a user's input, or that memory ran out."""

import pickle
import re
import traceback
from collections.abc import Iterable
from difflib import get_close_matches
from errno import ENOMEM

# From C++, NGSolve's heaps, SuperLU, the loader of libraries, and threads that get no stack.
_NO_MEMORY = re.compile(
    "bad_alloc|(could not|cannot|unable to) allocate|malloc fail|out of memory|not enough memory"
    "|failed to map segment|can't start new thread|^resource temporarily unavailable",
    re.IGNORECASE,
)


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


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether an error, or its cause, is a failed allocation in any library's words."""
    if error is None:
        return False
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == ENOMEM:
        return True
    is_foreign = not isinstance(error, PkacError | OSError)
    return (is_foreign and bool(_NO_MEMORY.search(str(error)))) or is_out_of_memory(error.__cause__)


def explained(error: BaseException) -> tuple[str, bool]:
    """What the command prints of an error that ends it, and whether it is pkac's fault."""
    if is_out_of_memory(error):
        return "pkac: error: out of memory; give it more, or use a coarser mesh", False
    if isinstance(error, PkacError | OSError):
        return f"pkac: error: {error}", False
    traceback.print_exception(error)
    return "pkac: this is a fault in pkac; please report it with the lines above", True


def portable(error: BaseException) -> BaseException:
    """The error, or one with its words if it would not reach another process."""
    try:
        copy: BaseException = pickle.loads(pickle.dumps(error))
    except Exception:
        return PkacError(f"{type(error).__name__}: {error}")
    return copy
