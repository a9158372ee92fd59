"""The records of a study's runs as one dataset, with the parameters as dimensions."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pkac.records.history import TEXT_ENCODING
from pkac.store.document import SWEEP_FORMAT, SWEEP_VERSION
from pkac.sweep.study import Axis

if TYPE_CHECKING:
    import xarray

_NUMBERS = {
    "p": "exponent",
    "dim": "dimension of the mesh",
    "components": "number of components of u",
    "order": "polynomial degree of u",
    "vertices": "number of vertices of the last mesh",
    "cells": "number of cells of the last mesh",
    "measure": "area or volume of the last mesh",
    "energy": "energy of u",
    "log10_abs_energy": "logarithm of the size of the energy",
    "gap": "relative duality gap",
    "u_max": "largest size of u",
    "contact_vertices": "number of vertices at which u touches an obstacle",
    "u_settled": "1 if u has settled everywhere, 0 if not",
    "u_error": "estimated largest error of u, over its range",
    "steps": "number of steps",
    "linear_solves": "number of linear solves",
    "seconds": "seconds of the run",
    "linear_seconds": "seconds inside the linear solver",
}
_BOUNDS = {
    "discrete_bounds": "bounds of the minimal energy on the last mesh",
    "continuous_bounds": "bounds of the exact energy",
}
_FLAGS = {
    "surface": "whether the mesh is a surface in 3D",
    "guaranteed": "whether the continuous bounds are proven",
}
_TEXTS = {
    "status": "how the run ended",
    "reason": "why the run failed",
    "store": "name of the run's store in the study's folder",
    "remarks": "remarks on the run, one a line",
}


def summary_of(axes: Sequence[Axis], records: Sequence[Mapping[str, Any]]) -> "xarray.Dataset":
    """What a record lacks is NaN, false or empty. Texts are coordinates, so that ``where`` works.

    records: one for each combination of the axes' values, with the last axis changing fastest.
    """
    import xarray

    dims, shape = [axis.name for axis in axes], [len(axis.values) for axis in axes]

    def variable(values: Any, kind: type, long_name: str, *inner: str) -> Any:
        array: Any = np.array(values, dtype=kind)
        return [*dims, *inner], array.reshape(*shape, *array.shape[1:]), {"long_name": long_name}

    def column(name: str, absent: object = None) -> list[Any]:
        return [absent if (value := record.get(name)) is None else value for record in records]

    variables = {name: variable(column(name), float, text) for name, text in _NUMBERS.items()}
    for name, text in _BOUNDS.items():
        variables[name] = variable(column(name, [None, None]), float, text, "bound")
    variables |= {name: variable(column(name, False), bool, text) for name, text in _FLAGS.items()}
    texts = {name: column(name, "") for name in _TEXTS}
    texts["remarks"] = ["\n".join(remarks) for remarks in texts["remarks"]]
    coords = {name: variable(texts[name], object, text) for name, text in _TEXTS.items()}
    coords["bound"] = _index("bound", ["lower", "upper"], "end of an interval")
    if points := next(filter(None, column("at")), None):
        u_at = _padded(column("u_at"), len(points))
        variables["u_at"] = variable(u_at, float, "u at the points", "point", "component")
        coords["at"] = ("point", "axis"), np.array(points), {"long_name": "the points"}
    for axis in axes:
        variables.pop(axis.name, None)
        coords[axis.name] = _index(axis.name, axis.labels, f"the key {axis.name} of the case")
    summary = xarray.Dataset(
        variables, coords, {"format": SWEEP_FORMAT, "format_version": SWEEP_VERSION}
    )
    for each in summary.variables.values():
        if each.dtype.kind not in "biuf":
            each.encoding = dict(TEXT_ENCODING)
    return summary


def _index(name: str, labels: Sequence[object], long_name: str) -> Any:
    kind = object if isinstance(labels[0], str) else None
    return name, np.array(labels, dtype=kind), {"long_name": long_name}


def _padded(runs: Sequence[list[list[float | None]] | None], points: int) -> Any:
    """(run, point, component), with NaN for the components that a run lacks."""
    components = max(len(values[0]) for values in runs if values)
    padded = np.full((len(runs), points, components), np.nan)
    for row, values in zip(padded, runs, strict=True):
        if values:
            row[:, : len(values[0])] = np.array(values, dtype=float)
    return padded
