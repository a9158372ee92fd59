"""Reading a run: lazily through xarray, or as the meshes, problems and steps that it came from."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from zarr.storage import LocalStore

from pkac.mesh.mesh import Mesh
from pkac.options import Options
from pkac.problem.problem import Problem
from pkac.records.history import ALL_COLUMNS, TEXT_ENCODING, column
from pkac.records.step import COLUMNS, Checkpoint, Solution, Step
from pkac.store import checkpoints, layout, meshes, problems
from pkac.store.commit import Commit
from pkac.store.document import (
    FORMAT_VERSION,
    Document,
    PathLike,
    as_path,
    is_evolution,
    reading,
    summary_at,
)
from pkac.store.layout import CHECKPOINT, HISTORY, level_group
from pkac.store.sweeps import open_summary
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_BEST = ("best_u", "best_flux", *layout.OPTIONAL)
_ITERATE = ("step", "u", "flux", "eta2_cell")
_ATTEMPTS = 20


def open_run(path: PathLike) -> "xr.DataTree":
    """A stored run as a tree of datasets, whose arrays are read only when they are used.

    For a sweep's folder or summary, the tree's root is the summary. For an evolution, the root has
    the fields and the history along ``time``.
    """
    import xarray as xr

    folder = as_path(path)
    if summary := summary_at(folder):
        return xr.DataTree(open_summary(summary))
    is_run = not is_evolution(folder)
    document = Document.read(folder) if is_run else Document.of_evolution(folder)
    with reading(folder):
        store: Any = LocalStore(folder.absolute(), read_only=True)
        tree = xr.open_datatree(store, engine="zarr", zarr_format=3, consolidated=True)
        if is_run and document.attrs["format_version"] < FORMAT_VERSION:
            tree[HISTORY] = _modernised(tree[HISTORY].to_dataset(), _later_columns(document))
        return tree


def _modernised(history: "xr.Dataset", lacking: list[str]) -> "xr.Dataset":
    """The history of an older store, with the columns and the types of a new one."""
    action = history["action"].variable.astype(object)
    action.encoding = dict(TEXT_ENCODING)
    blank = np.full(history.sizes["step"], np.nan)
    added = {name: ("step", blank.copy(), {"long_name": COLUMNS[name][1]}) for name in lacking}
    return history.assign_coords(action=action).assign(added)


def _later_columns(document: Document) -> list[str]:
    """The columns that a store lacks because it is older than they are."""
    is_older = document.attrs["format_version"] < FORMAT_VERSION
    return [name for name in COLUMNS if is_older and f"{HISTORY}/{name}" not in document.nodes]


class Run(Commit):
    """One commit of a stored run, which stays whole even if the run goes on being written.

    attrs: the root's attributes. columns: the history, with ``step`` and ``action``.
    A level or a step below zero counts from the end.
    mapped: leave the checkpoint and the best flux in their files, as memory maps.
    """

    def __init__(self, path: PathLike, mapped: bool = False) -> None:
        super().__init__(as_path(path), mapped)
        for _ in range(_ATTEMPTS):
            self._document = Document.read(self.path)
            try:
                self._hold()
            except InputError:
                if Document.read(self.path) == self._document:
                    raise
            if Document.read(self.path) == self._document:
                return
        raise InputError(f"{self.path} changes faster than it can be read; try again later")

    def _hold(self) -> None:
        """Read the history, and all that the next commit of a live run will replace."""
        self.attrs = self._document.attrs
        self._held = {}
        with reading(self.path):
            self.columns = {name: self._column(name) for name in ALL_COLUMNS}
            self.levels = int(self.columns["mesh_level"][-1]) + 1
            if self.attrs["status"] == layout.UNFINISHED:
                group = self._group(-1)
                replaced = _BEST if self.attrs["keep"] == "all" else _BEST + _ITERATE
                arrays = [f"{group}/{name}" for name in replaced if name in self._names(group)]
                self._held = {array: self.read(array) for array in arrays}

    def _column(self, name: str) -> NDArray[Any]:
        if name in _later_columns(self._document):
            return np.full(len(self.read(f"{HISTORY}/step")), np.nan)
        return column(name, self.read(f"{HISTORY}/{name}"))

    @cached_property
    def options(self) -> Options:
        """The options that the run had last."""
        with reading(self.path):
            return checkpoints.options_from(self.attrs["options"])

    def mesh(self, level: int = -1) -> Mesh:
        """A mesh, with its tags and regions."""
        with reading(self.path):
            return meshes.mesh_from(*self._parts(self._group(level)))

    @property
    def mesh_name(self) -> str:
        """The domain or the file that the mesh came from, or ""."""
        with reading(self.path):
            return str(self._parts(self._group(0))[0].get("name", ""))

    def problem(self, level: int = -1) -> Problem:
        """The problem on a mesh, with the data that was solved for. Callables cannot be called."""
        with reading(self.path):
            attrs, read, _ = self._parts(self._group(level))
            return problems.problem_from(self.attrs["problem"], attrs, self.mesh(level), read)

    def parent_cell(self, level: int = -1) -> Indices | None:
        """Each cell's parent on the mesh before; None on the first mesh."""
        return self._optional(f"{self._group(level)}/parent_cell")

    def kept_steps(self, level: int = -1) -> Indices:
        """The steps on a mesh whose iterates are stored."""
        return self.read(f"{self._group(level)}/step")

    def iterate(self, step: int = -1) -> tuple[Floats, Floats]:
        """u (vertex, component) and the flux (cell, component, axis), in that step's scales."""
        return self._of_step("u", step), self._of_step("flux", step)

    def iterates(self, level: int = -1) -> Iterator[tuple[Floats, Floats, Floats]]:
        """u, the flux and ``eta2_cell`` of each kept step on a mesh. Each chunk is read once."""
        arrays = (f"{self._group(level)}/{name}" for name in _ITERATE[1:])
        u, flux, terms = (self.rows(array) for array in arrays)
        return zip(u, flux, terms, strict=True)

    def eta2_cell(self, step: int = -1) -> Floats | None:
        """The cell terms of a step's ``eta2_mesh``, if they were computed."""
        terms = self._of_step("eta2_cell", step)
        return None if np.isnan(terms).all() else terms

    def solution(self, level: int = -1) -> Solution:
        """The best pair on a mesh, in the scales of the last step on it."""
        group = self._group(level)
        u, flux = (np.asfortranarray(self.read(f"{group}/{name}")) for name in _BEST[:2])
        return Solution(
            u, flux, **{name: self._optional(f"{group}/{name}") for name in layout.OPTIONAL}
        )

    def checkpoint(self) -> Checkpoint:
        """All that is needed to go on from the last step. A live run replaces it at any time."""
        with reading(self.path):
            return checkpoints.checkpoint_from(*self._parts(CHECKPOINT))

    def row(self, step: int = -1) -> dict[str, Any]:
        """A row of the history, as Python numbers."""
        index = _index("step", step, len(self.columns["step"]))
        return {name: values.item(index) for name, values in self.columns.items()}

    def last_step(self) -> Step:
        """The last step, without its checkpoint. A run that was cut off is ``interrupted``."""
        u, flux = self.iterate()
        with reading(self.path):
            status = self.attrs["status"]
            return Step(
                **self.row(),
                u=u,
                flux=flux,
                eta2_cell=self.eta2_cell(),
                solution=self.solution(),
                problem=self.problem(),
                options=self.options,
                parent_cell=self.parent_cell(),
                checkpoint={},
                status="interrupted" if status == layout.UNFINISHED else status,
                u_settled=self.attrs["u_settled"],
                remarks=tuple(self.attrs["remarks"]),
            )

    def _group(self, level: int) -> str:
        return level_group(_index("level", level, self.levels))

    def _optional(self, name: str) -> NDArray[Any] | None:
        return np.asfortranarray(self.read(name)) if name in self._document.nodes else None

    def _of_step(self, name: str, step: int) -> Floats:
        row = self.row(step)
        level = row["mesh_level"]
        places = np.flatnonzero(self.kept_steps(level) == row["step"])
        if len(places) == 0:
            keep = self.attrs.get("keep")
            raise InputError(f"{self.path} has no iterate of step {row['step']}: keep was {keep!r}")
        rows = slice(places[0], places[0] + 1)
        return np.asfortranarray(self.read(f"{self._group(level)}/{name}", rows)[0])


def _index(kind: str, number: int, count: int) -> int:
    if not isinstance(number, int | np.integer) or not -count <= number < count:
        raise InputError(f"the run has no {kind} {number!r}; its {kind}s are 0 to {count - 1}")
    return int(number) % count
