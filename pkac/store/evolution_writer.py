"""Recording the times of an evolution as they come."""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from math import inf
from time import monotonic
from typing import Any

from pkac.options import Options
from pkac.problem.evolving import Evolving
from pkac.records.time_step import TimeStep
from pkac.store import checkpoints, meshes, problems, writer
from pkac.store.claim import Claim
from pkac.store.disk import flush
from pkac.store.document import EVOLUTION_FORMAT, EVOLUTION_VERSION, Document
from pkac.store.evolution import (
    CHANGES,
    PROBLEM,
    PROOF,
    StoredEvolution,
    problem_attrs,
    time_variables,
)
from pkac.store.hierarchy import Hierarchy
from pkac.store.layout import UNFINISHED
from pkac.store.series import Series
from pkac.support.errors import InputError


class EvolutionWriter:
    """Nothing at its path changes before a time step is done, or the evolution stops short.

    It commits the first time step, the last one, and whichever comes some seconds after a commit.
    """

    _hierarchy: Hierarchy

    def __init__(
        self,
        claim: Claim,
        problem: Evolving,
        options: Options,
        start: TimeStep,
        attrs: Mapping[str, Any],
        earlier: StoredEvolution | None = None,
    ) -> None:
        """Begin with the initial state, or go on after the last time of an earlier record."""
        self._claim, self._problem, self._start, self._earlier = claim, problem, start, earlier
        self.path = claim.path
        self._attrs = {
            **attrs,
            "format": EVOLUTION_FORMAT,
            "format_version": EVOLUTION_VERSION,
            **problem_attrs(problem),
            "options": checkpoints.options_attrs(options),
            "remarks": list(problem.first.remarks),
            "versions": writer.versions(),
        }
        self._series: dict[str, Series] = {}
        self._is_sound, self._due, self._advice = True, -inf, ""

    def append(self, step: TimeStep) -> None:
        """Record the next time. After a failure here, nothing more is committed."""
        self._is_sound = False
        with self._claim.writing(self._advice):
            self._begin()
            self._add(step)
            if monotonic() >= self._due:
                self._commit(UNFINISHED)
                self._advice = f"; it is whole up to t = {step.time:.9g}, and can be resumed"
        self._is_sound = True

    def close(self, status: str | None) -> None:
        """End the record and free the path. Without a status, no record is begun for that."""
        try:
            if self._is_sound and (status or self._series):
                with self._claim.writing(self._advice):
                    self._begin()
                    self._commit(status or "interrupted")
        finally:
            self._claim.release()

    def _begin(self) -> None:
        if self._series:
            return
        folder, earlier, committed = self._claim.workplace(), self._earlier, {}
        with suppress(InputError):  # There is none yet, or the one to be replaced is unreadable.
            committed = Document.of_evolution(folder).nodes
        self._hierarchy = hierarchy = Hierarchy(folder, committed)
        self._former = {name for name in committed if "/" not in name}
        likes = time_variables(self._start).items()
        if earlier is not None:
            for name, like in likes:
                self._series[name] = Series.continued(hierarchy, earlier, name, like, len(earlier))
            return
        for name in self._former:
            hierarchy.drop(name)
        first = self._problem.first
        hierarchy.group(PROBLEM, meshes.mesh_attrs(first.mesh) | problems.data_attrs(first))
        for name, each in (
            meshes.mesh_variables(first.mesh) | problems.data_variables(first)
        ).items():
            hierarchy.put(f"{PROBLEM}/{name}", each, compressed=True)
        for group in (PROOF, CHANGES):
            hierarchy.group(group)
        self._series = {name: Series.new(hierarchy, name, like) for name, like in likes}
        self._add(self._start)

    def _add(self, step: TimeStep) -> None:
        for name, variable in time_variables(step).items():
            self._series[name].append(variable.values[0])

    def _commit(self, status: str) -> None:
        hierarchy = self._hierarchy
        for series in self._series.values():
            series.flush()
        hierarchy.commit({**self._attrs, "status": status})
        for name in self._former - hierarchy.nodes.keys():
            shutil.rmtree(hierarchy.folder / name, ignore_errors=True)
        hierarchy.folder = self._claim.publish(hierarchy.folder)
        if self._due == -inf:
            with suppress(PermissionError):  # One may write in a folder that one cannot list.
                flush(hierarchy.folder.parent)
        self._due = monotonic() + writer.COMMIT_SECONDS
