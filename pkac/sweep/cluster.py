"""Handing runs to Dask: to a cluster on this machine, or to the user's."""

import logging
import pickle
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from multiprocessing import resource_tracker
from types import ModuleType
from typing import Any
from uuid import uuid4

import dask.config
from distributed import Client, KilledWorker, LocalCluster, as_completed
from distributed.protocol.pickle import dumps

from pkac.store.interrupts import SIGNALS
from pkac.support.errors import InputError
from pkac.support.log import LOG
from pkac.sweep.task import Outcome, attempt, failure

_LOOPBACK = "127.0.0.1"
_LOCAL: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # A long factorization keeps a healthy worker from answering.
    "distributed.scheduler.worker-ttl": None,
    "distributed.worker.profile.enabled": False,
    # Dask's eager trimming has each large temporary array paged in anew.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


@contextmanager
def local_client(workers: int) -> Iterator[Client]:
    """Worker processes that only this machine can reach, with no dashboard."""
    with dask.config.set(_LOCAL), _main_hidden(), ExitStack() as stack:
        with _deaf_to_interrupts():
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host=_LOOPBACK,
                dashboard_address=None,
                # The scheduler opens an HTTP port even without a dashboard; by default a fixed one.
                scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
                # A run's memory cannot be spilled, and Dask would pause a worker at its even share.
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(cluster)
        yield stack.enter_context(Client(cluster, set_as_default=False))


@contextmanager
def users_client(scheduler: Any) -> Iterator[Client]:
    """The client for an address or a cluster. A client is used as it is, and stays open."""
    with ExitStack() as stack:
        if not isinstance(scheduler, Client):
            try:
                scheduler = stack.enter_context(Client(scheduler, set_as_default=False))
            except (OSError, TypeError, ValueError) as error:
                raise InputError(f"cannot reach the scheduler {scheduler!r:.80}: {error}") from None
        _check_workers(scheduler)
        yield scheduler


def outcomes(client: Client, tasks: Mapping[str, tuple[Any, ...]]) -> Iterator[tuple[str, Outcome]]:
    """Each task's name and outcome as it ends. The tasks are arguments of ``attempt``.

    Dask gives a dead worker's tasks to another, and gives up on those that have seen several die.
    That includes tasks that only waited there, so each of them gets a last try alone.
    """
    suspects = []
    for name, outcome in _completed(client, tasks):
        if outcome is None:
            suspects.append(name)
        else:
            yield name, outcome
    for suspect in suspects:
        for name, outcome in _completed(client, {suspect: tasks[suspect]}):
            yield name, outcome or failure("its worker died at each try, perhaps out of memory")


def _completed(
    client: Client, tasks: Mapping[str, tuple[Any, ...]]
) -> Iterator[tuple[str, Outcome | None]]:
    """As ``outcomes``, with None for a task that was given up."""
    futures = {
        client.submit(pickle.loads, dumps(_Attempt(arguments)), key=f"pkac-{uuid4().hex}"): name
        for name, arguments in tasks.items()
    }
    try:
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = None
            except ImportError as error:
                outcome = failure(f"its worker cannot load pkac ({error}); install it there")
            except Exception as error:
                outcome = failure(error)
            yield futures[future], outcome
            # Dask would compute a result that it still holds again, if its worker died.
            future.release()
    finally:
        for future in futures:
            future.release()


class _Attempt:
    """Unpickling it calls ``attempt``.

    So Dask handles only bytes. The scheduler needs no pkac, and a worker that joins without it
    fails the task, where it would die on receiving a function that it cannot import.
    """

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self._arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return attempt, self._arguments


def _check_workers(client: Client) -> None:
    """Refuse workers that lack pkac. A cluster that grows on demand has none before its tasks."""
    try:
        workers = client.get_versions(packages=["pkac"])["workers"]
    except OSError as error:
        raise InputError(f"the scheduler does not answer: {error}") from None
    found = {address: worker["packages"]["pkac"] for address, worker in workers.items()}
    if lacking := [address for address, theirs in found.items() if theirs is None]:
        raise InputError(
            f"pkac is missing on {len(lacking)} of the {len(found)} workers, such as {lacking[0]}; "
            "install it there, and start them again"
        )
    if not found:
        LOG.warning("the cluster has no workers yet; the sweep waits for them")
    for theirs in set(found.values()) - {version("pkac")}:
        LOG.warning("a worker has pkac %s, but this is pkac %s", theirs, version("pkac"))


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Keep new workers from running the user's script, which may lack a guard or a file."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Workers started in this block leave Ctrl-C and SIGTERM, which go to all, to the sweep."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Its start would unblock the signals.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
