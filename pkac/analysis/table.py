"""The history of a run as plain arrays, with what tells the run from others."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from pkac.analysis.sources import Source, opened
from pkac.arrays import Floats, Indices
from pkac.errors import InputError, unknown
from pkac.history import History
from pkac.records import COLUMNS
from pkac.result import Result

if TYPE_CHECKING:
    import xarray

Rows: TypeAlias = Literal["all", "levels", "last"]
# A variable's name, values along ``step``, or a function that makes them of the history.
Quantity: TypeAlias = "str | xarray.DataArray | Callable[[xarray.Dataset], xarray.DataArray]"
Runs: TypeAlias = "Source | Iterable[Source] | Mapping[Any, Source]"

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

    @classmethod
    def of(cls, run: Source) -> "Table":
        """The table of a stored run or of a result."""
        if isinstance(run, Result):
            name, status = "run", str(run.status)
            problem = run.problem
            parameters = {"p": problem.p, "dim": run.mesh.dim, "components": problem.components}
            columns = {str(key): each.values for key, each in run.history.variables.items()}
        else:
            stored = opened(run)
            name, status = stored.path.resolve().name, stored.attrs["status"]
            parameters = _stated(stored.attrs["problem"]) | vars(stored.options)
            columns = stored.columns
        return cls(
            name, status, parameters, columns | {"accumulated_dofs": columns["dofs"].cumsum()}
        )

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
        return np.zeros(len(self.columns["step"]))

    def log10(self, of: Quantity) -> Floats:
        """The logarithm of a quantity in the user's units; NaN unless it is positive and finite."""
        values = self.column(of).astype(float) if isinstance(of, str) else self._given(of)
        usable = np.where((values > 0) & (values < np.inf), values, np.nan)
        logs: Floats = np.log10(usable) + self.decades(of)
        return logs

    def dataset(self) -> "xarray.Dataset":
        """The columns along ``step``."""
        history, name = History(), "accumulated_dofs"
        history.columns = {key: self.columns[key].tolist() for key in history.columns}
        added = ("step", self.columns[name], {"long_name": LONG_NAMES[name]})
        return history.to_dataset().assign({name: added})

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


def _stated(problem: Mapping[str, Any]) -> dict[str, Any]:
    """The stored problem, with each kind of data as one line of text."""
    return {
        name: "; ".join(map(_datum, value)) if isinstance(value, list) else value
        for name, value in problem.items()
    }


def _datum(entry: Mapping[str, str | None]) -> str:
    if "expression" in entry:
        text = str(entry["expression"])
    elif "function" in entry:
        text = f"the function {entry['function']}"
    else:
        text = f"an array per {'cell' if 'per_cell' in entry else 'vertex'}"
    return text if entry["on"] is None else f"{text} on {entry['on']}"
