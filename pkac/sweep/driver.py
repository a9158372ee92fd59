"""A sweep from start to end: see what is there, have the rest done, and sum it up."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing
from math import inf
from numbers import Integral
from time import monotonic
from typing import TYPE_CHECKING, Any

from pkac.case import Case
from pkac.options import Options
from pkac.run.idle import idle, warn_of
from pkac.store.document import PathLike
from pkac.store.interrupts import terminable
from pkac.support import machine
from pkac.support.errors import InputError
from pkac.sweep.folder import Folder
from pkac.sweep.study import Study
from pkac.sweep.summary import summary_of
from pkac.sweep.task import Outcome, failure, finished

if TYPE_CHECKING:
    import xarray

# A run's ``parameters``, its ``store``, and its outcome.
Record = dict[str, Any]

SUMMARY_SECONDS = 10.0


def run_sweep(
    study: PathLike | Mapping[str, Any],
    folder: PathLike,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    callback: Callable[[Record], object] | None = None,
) -> "xarray.Dataset":
    """Do the runs of a study that the folder lacks, and return the summary that is written there.

    A run that fails or stops short raises nothing: read the summary's ``status`` and ``reason``.

    study: a TOML file with a [sweep] table, or the same as a dictionary.
    workers: the processes of the local cluster; by default one for each core.
    scheduler: in place of that cluster, a Dask ``Client``, a cluster, or a scheduler's address.
    callback: called once for each run as soon as its outcome is known, with its JSON object.
    """
    return Sweep(Study.of(study), workers, scheduler).run(folder, callback)


class Sweep:
    """records: one for each of the study's runs, ``pending`` until its outcome is known."""

    def __init__(self, study: Study, workers: int | None, scheduler: Any) -> None:
        if workers is not None and scheduler is not None:
            raise InputError("workers is for the local cluster, so it cannot go with a scheduler")
        if isinstance(scheduler, str) and not scheduler.strip():
            raise InputError("the scheduler's address is empty")
        if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= 1024):
            raise InputError(f"workers must be a whole number from 1 to 1024, not {workers!r}")
        self._axes, self._workers, self._scheduler = study.axes, workers, scheduler
        self._cases = {job.store: job.case for job in study.jobs if job.case is not None}
        self.records: list[Record] = [
            {"parameters": job.parameters, "store": job.store, "status": "pending", "reason": ""}
            | (failure(job.reason) if job.case is None else {})
            for job in study.jobs
        ]
        self._sharing = defaultdict(list)
        for record in self.records:
            self._sharing[record["store"]].append(record)

    def run(self, path: PathLike, callback: Callable[[Record], object] | None) -> "xarray.Dataset":
        """See ``run_sweep``. The summary is written at the start, now and then, and at any end."""
        with terminable(), Folder.claimed(path) as folder:
            warn_of(_idle_in_all(self._cases.values()))
            folder.arrange(self._cases)
            missing = {}
            for store, case in self._cases.items():
                if outcome := finished(case, folder.path / store):
                    self._enter(folder, store, outcome)
                else:
                    missing[store] = case
            try:
                due = self._save(folder) if missing else inf
                _tell(callback, [each for each in self.records if each["status"] != "pending"])
                with closing(self._outcomes(folder, missing)) as outcomes:
                    for store, outcome in outcomes:
                        _tell(callback, self._enter(folder, store, outcome))
                        if monotonic() >= due:
                            due = self._save(folder)
            finally:
                summary = summary_of(self._axes, self.records)
                folder.write(summary)
        return summary

    def _enter(self, folder: Folder, store: str, outcome: Outcome) -> list[Record]:
        """Put an outcome into the records of a store, which a failed run may not have made."""
        for record in self._sharing[store]:
            record |= outcome | {"store": store if (folder.path / store).exists() else ""}
        return self._sharing[store]

    def _save(self, folder: Folder) -> float:
        """Write the summary, and return when it is due again."""
        folder.write(summary_of(self._axes, self.records))
        return monotonic() + SUMMARY_SECONDS

    def _outcomes(
        self, folder: Folder, cases: Mapping[str, Case]
    ) -> Generator[tuple[str, Outcome], None, None]:
        if not cases:
            return
        from pkac.sweep import cluster

        if self._scheduler is None:
            workers, threads = shares(list(self._cases.values()), self._workers, machine.cores())
            connection = cluster.local_client(min(workers, len(cases)))
        else:
            connection, threads = cluster.users_client(self._scheduler), None
        tasks = {
            store: (case, folder.path / store, folder.token, threads)
            for store, case in cases.items()
        }
        with connection as client:
            try:
                yield from cluster.outcomes(client, tasks)
            finally:
                folder.stop_runs()


def shares(cases: list[Case], workers: int | None, cores: int) -> tuple[int, int]:
    """The local workers, and the threads of a run that names none.

    They depend on the whole study and not on what is left of it, since threads change the rounding.
    """
    most = max(case.options.get("threads", 1) for case in cases)
    workers = min(workers or max(cores // most, 1), len(cases))
    return workers, max(cores // workers, 1)


def _idle_in_all(cases: Iterable[Case]) -> list[str]:
    first, *others = (idle(case.options, Options.of(case.options)) for case in cases)
    return [sentence for sentence in first if all(sentence in other for other in others)]


def _tell(callback: Callable[[Record], object] | None, records: list[Record]) -> None:
    for record in records:
        if callback is not None:
            callback(dict(record))
