"""Recording the steps of a run as they come."""

import atexit
import platform
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from math import inf
from time import monotonic
from typing import TYPE_CHECKING, Any, get_args

from pkac.records.step import Status, Step
from pkac.store import checkpoints, layout, meshes, problems
from pkac.store.claim import Claim
from pkac.store.disk import flush
from pkac.store.document import FORMAT, FORMAT_VERSION, Document, Keep, PathLike
from pkac.store.hierarchy import Hierarchy, Variable
from pkac.store.interrupts import uninterrupted
from pkac.store.layout import CHECKPOINT, HISTORY, LEVELS, level_group
from pkac.store.series import Series
from pkac.support.errors import InputError, unknown

if TYPE_CHECKING:
    from pkac.store.reader import Run

COMMIT_SECONDS = 2.0


class Writer:
    """The record of one run. Nothing at its path changes before the first step has come.

    It commits the first step, the last one, and whichever comes ``COMMIT_SECONDS`` after a commit.
    """

    _hierarchy: Hierarchy

    def __init__(self, claim: Claim, keep: Keep, earlier: "Run | None" = None) -> None:
        """Begin a record, or go on with an earlier one from its last step, which is replaced."""
        self._claim, self._keep, self._earlier = claim, keep, earlier
        self._history: dict[str, Series] = {}
        self._iterates: dict[str, Series] = {}
        self._last: Step | None = None
        self._committed_step: int | None = None
        self._due = -inf
        atexit.register(self.close)

    @classmethod
    def new(cls, path: PathLike, keep: Keep = "all", overwrite: bool = False) -> "Writer":
        """The writer of a new run, if the path may be used."""
        if keep not in get_args(Keep):
            raise unknown("keep", keep, get_args(Keep))
        return cls(Claim.new(path, overwrite), keep)

    def append(self, step: Step) -> None:
        """Record the next step."""
        with uninterrupted(), self._claim.writing(self._advice()):
            # After a failure in this block, nothing more may be committed.
            before, self._last = self._last, None
            if before is None:
                self._begin(step)
            elif before.mesh_level != step.mesh_level:
                self._save_level(before, with_iterate=self._keep != "last")
                self._enter_level(step)
            for name, series in self._history.items():
                series.append(getattr(step, name))
            if self._iterates:
                for name, variable in layout.iterate_variables(step).items():
                    self._iterates[name].append(variable.values[0])
            if step.status is not None or monotonic() >= self._due:
                self._commit(step, step.status or layout.UNFINISHED)
            self._last = step

    def close(self, status: Status = "interrupted") -> None:
        """End the record, with this status if its last step has not come, and free the path."""
        with uninterrupted(), self._claim.writing(self._advice()):
            last, self._last = self._last, None
            atexit.unregister(self.close)
            try:
                if last is not None and last.status is None:
                    self._commit(last, status)
            finally:
                self._claim.release()

    def _begin(self, step: Step) -> None:
        folder, earlier = self._claim.workplace(), self._earlier
        committed = {}
        with suppress(InputError):  # There is none yet, or the one to be replaced is unreadable.
            committed = Document.read(folder).nodes
        self._hierarchy = hierarchy = Hierarchy(folder, committed)
        hierarchy.group(HISTORY)
        rows = {name: values[:-1] for name, values in earlier.columns.items()} if earlier else {}
        for name, like in layout.history_variables(rows).items():
            series = self._history[name] = Series.new(hierarchy, f"{HISTORY}/{name}", like)
            for value in like.values:
                series.append(value)
        if earlier is None:
            hierarchy.group(LEVELS)
            self._enter_level(step)
        elif self._keep == "all":
            for name, like in layout.iterate_variables(step).items():
                array = f"{level_group(step.mesh_level)}/{name}"
                length = hierarchy.nodes[array]["shape"][0] - 1
                self._iterates[name] = Series.continued(hierarchy, earlier, array, like, length)
        self._earlier = None

    def _enter_level(self, step: Step) -> None:
        group, problem = level_group(step.mesh_level), step.problem
        self._hierarchy.group(group, meshes.mesh_attrs(step.mesh) | problems.data_attrs(problem))
        variables = meshes.mesh_variables(step.mesh) | problems.data_variables(problem)
        if step.parent_cell is not None:
            long_name = "the cell of the mesh before that holds each cell"
            variables["parent_cell"] = Variable(("cell",), step.parent_cell, long_name)
        self._put(group, variables, compressed=True)
        if self._keep == "all":
            self._iterates = {
                name: Series.new(self._hierarchy, f"{group}/{name}", like)
                for name, like in layout.iterate_variables(step).items()
            }

    def _save_level(self, step: Step, *, with_iterate: bool) -> None:
        group = level_group(step.mesh_level)
        for name in layout.OPTIONAL:
            self._hierarchy.drop(f"{group}/{name}")
        self._put(group, layout.solution_variables(step))
        for series in self._iterates.values():
            series.flush()
        if self._keep != "all":
            rows = slice(1 if with_iterate else 0)
            iterate = layout.iterate_variables(step).items()
            self._put(group, {name: replace(one, values=one.values[rows]) for name, one in iterate})

    def _commit(self, step: Step, status: str) -> None:
        hierarchy = self._hierarchy
        self._save_level(step, with_iterate=True)
        for series in self._history.values():
            series.flush()
        hierarchy.group(CHECKPOINT, checkpoints.checkpoint_attrs(step.checkpoint))
        self._put(CHECKPOINT, checkpoints.checkpoint_variables(step.checkpoint))
        hierarchy.commit(_root_attrs(step, status, self._keep))
        hierarchy.folder = self._claim.publish(hierarchy.folder)
        if self._committed_step is None:
            with suppress(PermissionError):  # One may write in a folder that one cannot list.
                flush(hierarchy.folder.parent)
        self._committed_step, self._due = step.step, monotonic() + COMMIT_SECONDS

    def _put(self, group: str, variables: Mapping[str, Variable], compressed: bool = False) -> None:
        for name, variable in variables.items():
            self._hierarchy.put(f"{group}/{name}", variable, compressed=compressed)

    def _advice(self) -> str:
        if self._committed_step is None:
            return ""
        return f"; it is whole up to step {self._committed_step}, and can be resumed"


def _root_attrs(step: Step, status: str, keep: Keep) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "status": status,
        "problem": problems.problem_attrs(step.problem),
        "options": checkpoints.options_attrs(step.options),
        "keep": keep,
        "u_settled": None if step.u_settled is None else bool(step.u_settled),
        "remarks": list(step.remarks),
        "versions": versions(),
    }


@cache
def versions() -> dict[str, str]:
    """Those of Python and of the packages that decide a result."""
    found = {"python": platform.python_version()}
    for package in ("pkac", "numpy", "scipy", "ngsolve", "scikit-fem"):
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found
