"""The history of one run, or of several side by side, as a dataset."""

from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from pkac.analysis.comparison import entries, stored
from pkac.analysis.sources import Source
from pkac.analysis.table import Rows, Runs, Table, keyed
from pkac.support.errors import InputError, unknown

if TYPE_CHECKING:
    import xarray


def history(run: Source, rows: Rows = "all") -> "xarray.Dataset":
    """The variables of the store's history, and ``accumulated_dofs``.

    rows: ``all`` steps along ``step``, the last one on each mesh along ``mesh_level`` (``levels``),
        or the ``last`` one as scalars.
    """
    return _selected(Table.of(run), rows)


def join(runs: Runs, along: str = "p", rows: Rows = "all") -> "xarray.Dataset":
    """The histories of several runs along one more dimension, with each run's ``status``.

    runs: a mapping from the new coordinate's values to runs. Or a list of runs, which is sorted by
        the parameter ``along``: ``p``, ``dim``, ``components``, ``f``, ``mesh``, or an option.
    rows: as for ``history``. Shorter runs are filled up with NaN, and with "" for the action.
    """
    import xarray

    values, listed = keyed(runs)
    tables = [table for _, table in stored(entries(runs if values else listed))]
    if along in tables[0].columns or along == "status":
        raise InputError(f"the history has a variable {along!r}; join along another name")
    if values is None:
        pairs = sorted(zip(_parameter(tables, along), tables, strict=True), key=_rank)
        values, tables = [value for value, _ in pairs], [table for _, table in pairs]
    coordinate = _coordinate(values)
    joined = xarray.concat(
        [_selected(table, rows).reset_coords() for table in tables],
        dim=xarray.DataArray(coordinate, dims=along, name=along),
        data_vars="all",
        join="outer",
        fill_value={"action": "", "descent": False},
    )
    statuses = np.array([table.status for table in tables], dtype=object)
    status = (along, statuses, {"long_name": "how the run ended"})
    return joined.assign(status=status).set_coords(["action", "status"])


def _selected(table: Table, rows: Rows) -> "xarray.Dataset":
    dataset = table.dataset().isel(step=table.rows(rows))
    if rows == "levels":
        return dataset.swap_dims(step="mesh_level")
    return dataset if rows == "all" else dataset.squeeze("step")


def _parameter(tables: list[Table], name: str) -> list[Any]:
    values = []
    for table in tables:
        if name not in table.parameters:
            raise unknown("parameter", name, table.parameters)
        if (value := table.parameters[name]) in values:
            raise InputError(
                f"two runs have {name} = {value}; join along a parameter that differs, "
                "or give a dictionary from labels to runs"
            )
        values.append(value)
    return values


def _rank(pair: tuple[Any, Table]) -> tuple[bool, Any]:
    """None, an option's default, comes last."""
    return pair[0] is None, pair[0]


def _coordinate(values: list[Any]) -> Any:
    if all(isinstance(value, Real) for value in values):
        return np.array(values)
    return np.fromiter(values, dtype=object)
