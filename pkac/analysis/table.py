"""The history of a run as plain arrays, with what tells the run from others."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from pkac.analysis.sources import Source, opened
from pkac.records.history import History
from pkac.records.step import COLUMNS
from pkac.result.result import Result
from pkac.store.reader import Run
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError, unknown

if TYPE_CHECKING:
    import xarray

Rows: TypeAlias = Literal["all", "levels", "last"]
# A variable's name, values along ``step``, or a function that makes them of the history.
Quantity: TypeAlias = "str | xarray.DataArray | Callable[[xarray.Dataset], xarray.DataArray]"
Runs: TypeAlias = "Source | Table | Iterable[Source] | Mapping[Any, Source | Table]"

LONG_NAMES = {
    "step": "number of the step",
    **{name: long_name for name, (_, long_name) in COLUMNS.items()},
    "accumulated_dofs": "number of unknowns, summed over the steps so far",
}
_ENERGIES = ("dual_energy", "primal_energy", "energy", "eta2_", "discrete_", "continuous_")


@dataclass(frozen=True, eq=False)
class Table:
    """columns: one entry a step. parameters: p, the data and the options, as far as known."""

    name: str
    status: str
    parameters: Mapping[str, Any]
    columns: Mapping[str, NDArray[Any]]
    source: Run | Result

    @classmethod
    def of(cls, run: "Source | Table") -> "Table":
        """The table of a stored run or of a result."""
        if isinstance(run, Table):
            return run
        if isinstance(run, Result):
            name, status = "run", str(run.status)
            problem = run.problem
            parameters: dict[str, Any] = {
                "p": problem.p,
                "dim": run.mesh.dim,
                "components": problem.components,
            }
            columns = {str(key): each.values for key, each in run.history.variables.items()}
        else:
            run = opened(run)
            name, status = run.path.resolve().name, run.attrs["status"]
            parameters = {"mesh": run.mesh_name} | stated(run.attrs["problem"]) | vars(run.options)
            columns = run.columns
        accumulated = {"accumulated_dofs": columns["dofs"].cumsum()}
        return cls(name, status, parameters, columns | accumulated, run)

    @cached_property
    def guaranteed(self) -> bool:
        """Whether continuous bounds, if there are any, are proven and not an estimate."""
        problem = self.source.problem if isinstance(self.source, Result) else self.source.problem()
        return not problem.caveats

    @property
    def is_spelled_out(self) -> bool:
        """Whether the parameters say all about the data: none is an array or a function."""
        if isinstance(self.source, Result):
            return False
        lists = (each for each in self.source.attrs["problem"].values() if isinstance(each, list))
        return all("expression" in entry for entries in lists for entry in entries)

    def column(self, name: str) -> NDArray[Any]:
        """The numeric variable of this name."""
        if name not in LONG_NAMES:
            raise unknown("variable", name, LONG_NAMES)
        return self.columns[name]

    def rows(self, which: Rows) -> Indices:
        """All steps, the last one on each mesh, or the last one."""
        if which not in get_args(Rows):
            raise unknown("choice of rows", which, get_args(Rows))
        steps = np.arange(len(self.columns["step"]))
        if which == "levels":
            return np.flatnonzero(np.diff(self.columns["mesh_level"], append=-1))
        return steps if which == "all" else steps[-1:]

    def rows_against(self, name: str) -> Indices:
        """The rows to set against a variable: one for each mesh if it belongs to the mesh."""
        return self.rows("levels" if name in ("mesh_level", "dofs", "vertices") else "all")

    def decades(self, of: Quantity) -> Floats:
        """The power of ten by which a quantity was divided at each step."""
        if isinstance(of, str) and of.startswith("eps_"):
            return self.columns[f"log10_{'flux' if self.parameters['p'] >= 2 else 'u'}_scale"]
        if isinstance(of, str) and of.startswith(_ENERGIES):
            return self.columns["log10_energy_scale"]
        own = getattr(of, "attrs", {}).get("log10_energy_scale", 0.0)
        return np.full(len(self.columns["step"]), float(own))

    def log10(self, of: Quantity, *, signed: bool = False) -> Floats:
        """The logarithm of a quantity in the user's units; NaN unless it is positive and finite.

        signed: take that of its size.
        """
        values = self.column(of).astype(float) if isinstance(of, str) else self._given(of)
        values = abs(values) if signed else values
        usable = np.where((values > 0) & (values < np.inf), values, np.nan)
        logs: Floats = np.log10(usable) + self.decades(of)
        return logs

    def history(self) -> History:
        """The rows, as a result holds them."""
        history = History()
        history.columns = {name: self.columns[name].tolist() for name in history.columns}
        return history

    def dataset(self) -> "xarray.Dataset":
        """The columns along ``step``."""
        name = "accumulated_dofs"
        added = ("step", self.columns[name], {"long_name": LONG_NAMES[name]})
        return self.history().to_dataset().assign({name: added})

    def _given(self, of: Any) -> Floats:
        import xarray

        values = of(self.dataset()) if callable(of) else of
        if not isinstance(values, xarray.DataArray) or values.dims != ("step",):
            raise InputError(
                "a quantity is the name of a variable of the history, a DataArray along step, "
                "or a function that makes one of the history"
            )
        return values.reindex(step=self.columns["step"]).values.astype(float)


def keyed(runs: Runs) -> tuple[list[Any] | None, list[Source]]:
    """The keys, if the runs come as a mapping, and the runs as a list. One run will do."""
    import xarray

    is_one = isinstance(runs, str | PathLike | xarray.DataTree | xarray.Dataset)
    given: Any = [runs] if is_one or not isinstance(runs, Iterable) else runs
    listed = list(given.values() if isinstance(given, Mapping) else given)
    if not listed:
        raise InputError("no run is given")
    return list(given) if isinstance(given, Mapping) else None, listed


def labels(tables: Sequence[Table]) -> list[str]:
    """What tells the runs apart: a few short parameters, or else their names, or their places."""
    if len(tables) == 1:
        return [""]
    differing = [
        name
        for name in tables[0].parameters
        if all(name in table.parameters for table in tables)
        and len({table.parameters[name] for table in tables}) > 1
    ]
    by_parameters = [
        ", ".join(f"{name} = {spelled(table.parameters[name])}" for name in differing)
        for table in tables
    ]
    for found in (by_parameters, [table.name for table in tables]):
        if len(set(found)) == len(tables) and 0 < max(map(len, found)) <= 36:
            return found
    return [f"run {number}" for number in range(1, len(tables) + 1)]


def spelled(value: object) -> str:
    """The value of a parameter."""
    if value is None:
        return "default"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def stated(problem: Mapping[str, Any]) -> dict[str, Any]:
    """The stored problem, with each kind of data as one line of text."""
    return {
        name: "; ".join(map(stated_datum, value)) if isinstance(value, list) else value
        for name, value in problem.items()
    } | {"p": float(problem["p"])}


def stated_datum(entry: Mapping[str, str | None]) -> str:
    """A stored datum in words."""
    if "expression" in entry:
        text = str(entry["expression"])
    elif "function" in entry:
        text = f"the function {entry['function']}"
    else:
        text = f"an array per {'cell' if 'per_cell' in entry else 'vertex'}"
    return text if entry["on"] is None else f"{text} on {entry['on']}"
