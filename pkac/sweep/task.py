"""One run of a sweep, as a worker does it."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pkac import api
from pkac.case import Case
from pkac.result.result import Result
from pkac.store.document import Damaged, Document
from pkac.store.layout import CUT_OFF
from pkac.store.lock import Lock
from pkac.support.errors import InputError, PkacError
from pkac.support.log import unwarned
from pkac.sweep.identity import Names, digest_of

# A result's JSON object, or ``status`` and ``reason`` alone.
Outcome = dict[str, Any]

# NGSolve's thread pool belongs to the process, so a worker's threads take turns.
_ONE_RUN = threading.Lock()


def attempt(case: Case, store: Path, token: Path, threads: int | None) -> Outcome:
    """Bring a run to its end, from whatever its store holds. It may be called again at any time.

    token: see ``Folder``. threads: for a case that names none; by default those of the worker.
    """
    from distributed import get_worker

    def check_is_wanted(_: object = None) -> None:
        if not token.exists():
            raise InputError("the sweep was stopped")

    if not token.parent.is_dir():
        return failure(f"the worker cannot see {store.parent}; it needs a shared file system")
    options = {"threads": threads or get_worker().state.nthreads} | case.options
    digest = digest_of(store.name)
    try:
        # An earlier attempt may still be on its last step. The driver warns once for all runs.
        with _ONE_RUN, unwarned(), Lock(token.with_name(f"{digest}.lock")):
            check_is_wanted()
            if digest_of(Names().store(case, {})) != digest:
                return failure("the mesh file has changed since the sweep began")
            case = case.model_copy(update={"store": store, "options": options})
            return finished(case, store) or _outcome(case, _solved(case, store, check_is_wanted))
    except Exception as error:  # Text always reaches the client, which an exception may not.
        return failure(error)


def finished(case: Case, store: Path) -> Outcome | None:
    """The outcome of a run whose store can be read and has come to its end, converged or not."""
    with suppress(InputError):
        if Document.read(store).attrs.get("status") not in CUT_OFF:
            return _outcome(case, api.load_result(store))
    return None


def failure(cause: str | Exception) -> Outcome:
    """The outcome of a run that gave no result."""
    kind = "" if isinstance(cause, str | PkacError) else f"{type(cause).__name__}: "
    return {"status": "failed", "reason": " ".join(f"{kind}{cause}".split()).rstrip(":")}


def _solved(case: Case, store: Path, callback: Callable[[object], None]) -> Result:
    if store.exists():
        with suppress(Damaged):
            return api.resume(store, check=False, callback=callback, **case.options)
    return case.model_copy(update={"overwrite": True}).solve(check=False, callback=callback)


def _outcome(case: Case, result: Result) -> Outcome:
    return case.record(result) | {"reason": ""}
