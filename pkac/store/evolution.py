"""The store of an evolution: where the parts of a time step lie, and reading them back.

The root has the history and the fields along ``time``. ``problem`` has the mesh and the data, as a
run's level does, ``changes`` the data that depends on the time, and ``proof`` what verify needs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pkac.options import Options
from pkac.problem.evolving import Clock, Evolving
from pkac.records.time_step import PROVEN, TIME_COLUMNS, TimeStep
from pkac.store import checkpoints, meshes, problems
from pkac.store.commit import Commit
from pkac.store.document import Damaged, Document, PathLike, as_path, reading
from pkac.store.hierarchy import Variable
from pkac.support.errors import InputError

PROBLEM, CHANGES, PROOF = "problem", "changes", "proof"

_NODAL = ("vertex", "component")
_ARRAYS: dict[str, tuple[tuple[str, ...], str]] = {
    **{name: (("component",), long_name) for name, long_name in TIME_COLUMNS.items()},
    "u": (_NODAL, "solution"),
    "flux": (("cell", "component", "axis"), "feasible flux of the time step's lower bound"),
    "contact": (("vertex",), "whether u touches an obstacle"),
    "force": (("vertex",), "nodal force of the obstacles"),
    f"{PROOF}/offset": (("component",), "constant that was taken out of u for the time step"),
    f"{PROOF}/largest_change": ((), "largest change of u in a time step so far"),
    f"{PROOF}/best_u": (_NODAL, "u less the offset, divided by 10^log10_u_scale"),
    f"{PROOF}/w": (_NODAL, "dual variable of the mass term, beside best_u"),
    **{f"{PROOF}/{name}": ((), f"{name} of the time step's solve") for name in PROVEN},
    **{f"{CHANGES}/{k}": each for k, each in (problems.SAMPLED | problems.TERM_ARRAYS).items()},
}


def time_variables(step: TimeStep) -> dict[str, Variable]:
    """A time step as the one row of each variable."""
    values = {name: getattr(step, name) for name in _ARRAYS if "/" not in name}
    values |= {f"{PROOF}/{name}": value for name, value in step.proof.items()}
    values |= {f"{CHANGES}/{name}": value for name, value in step.changes.items()}
    return {
        name: Variable(
            ("time", *_ARRAYS[name][0][: np.ndim(value)]), np.asarray(value)[None], _ARRAYS[name][1]
        )
        for name, value in values.items()
        if value is not None
    }


def problem_attrs(problem: Evolving) -> dict[str, Any]:
    """What the root says of the problem."""
    stated = problems.problem_attrs(problem.first)
    return {"problem": stated, "varying": list(problem.varying), **asdict(problem.clock)}


class StoredEvolution(Commit, Sequence[TimeStep]):
    """The times of one commit, each read when it is asked for. columns: the history."""

    def __init__(self, path: PathLike) -> None:
        super().__init__(as_path(path).absolute())
        self._document = Document.of_evolution(self.path)
        self.attrs, self.nodes = self._document.attrs, self._document.nodes
        self.columns = {name: self.read(name) for name in TIME_COLUMNS}
        self._arrays = [name for name in _ARRAYS if name in self.nodes]
        with reading(self.path):
            if {self.nodes[name]["shape"][0] for name in self._arrays} != {len(self) or None}:
                raise Damaged.at(self.path, "its arrays differ in their number of times")

    @cached_property
    def problem(self) -> Evolving:
        """The problem, with the data that was solved for. Callables cannot be called."""
        with reading(self.path):
            attrs, read, names = self._parts(PROBLEM)
            mesh = meshes.mesh_from(attrs, read, names)
            first = problems.problem_from(self.attrs["problem"], attrs, mesh, read)
            clock = Clock(*(self.attrs[name] for name in ("time", "time_steps", "dt")))
            return Evolving(first, clock, tuple(self.attrs["varying"]))

    @cached_property
    def options(self) -> Options:
        """The options that the evolution had last."""
        with reading(self.path):
            return checkpoints.options_from(self.attrs["options"])

    def __len__(self) -> int:
        return len(self.columns["time"])

    def __getitem__(self, number: Any) -> Any:
        if isinstance(number, slice):
            return [self[each] for each in range(len(self))[number]]
        row = range(len(self))[number]
        return self._step([self.read(name, slice(row, row + 1))[0] for name in self._arrays])

    def __iter__(self) -> Iterator[TimeStep]:
        return map(self._step, zip(*map(self.rows, self._arrays), strict=True))

    def state(self, number: object) -> TimeStep:
        """The time step of a user's number."""
        if not isinstance(number, int | np.integer) or not -len(self) <= number < len(self):
            raise InputError(
                f"the evolution has no time step {number!r}; it has 0 to {len(self) - 1}"
            )
        return self[int(number)]  # type: ignore[no-any-return]

    def _step(self, rows: Sequence[NDArray[Any]]) -> TimeStep:
        groups: dict[str, dict[str, Any]] = {"": {}, PROOF: {}, CHANGES: {}}
        for path, row in zip(self._arrays, rows, strict=True):
            group, _, name = path.rpartition("/")
            groups[group][name] = np.ascontiguousarray(row) if row.ndim else row.item()
        mesh, end = self.problem.first.mesh, self.problem.clock.time
        with reading(self.path):
            return TimeStep(**groups.pop(""), **groups, mesh=mesh, end=end)  # type: ignore[arg-type]
