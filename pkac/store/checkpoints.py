"""What a run needs to go on, bit for bit, in attributes that are strict JSON."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from math import inf
from typing import Any

import numpy as np

from pkac.options import Options
from pkac.records import Checkpoint
from pkac.store.hierarchy import Variable
from pkac.store.meshes import Read


def options_attrs(options: Options) -> dict[str, Any]:
    """The options, with infinity as the text "inf"."""
    return {name: _spelled(value) for name, value in asdict(options).items()}


def options_from(attrs: Mapping[str, Any]) -> Options:
    """The options of a run."""
    return Options.of({name: inf if value == "inf" else value for name, value in attrs.items()})


def checkpoint_attrs(checkpoint: Checkpoint) -> dict[str, Any]:
    """The scalars, with floats as text, and the arrays whose order in memory is Fortran's.

    That order decides the order of sums, and so the last bits of the steps to come.
    """
    attrs: dict[str, Any] = {"floats": {}, "others": {}, "fortran": []}
    for key, value in checkpoint.items():
        if isinstance(value, np.ndarray):
            attrs["fortran"] += [key] if value.strides[0] == value.itemsize else []
        elif isinstance(value, float):
            attrs["floats"][key] = repr(float(value))
        else:
            attrs["others"][key] = value.item() if isinstance(value, np.generic) else value
    return attrs


def checkpoint_variables(checkpoint: Checkpoint) -> dict[str, Variable]:
    """The arrays."""
    return {
        key: Variable(
            tuple(f"{key}_{axis}" for axis in range(value.ndim)), value, f"{key}, in working units"
        )
        for key, value in checkpoint.items()
        if isinstance(value, np.ndarray)
    }


def checkpoint_from(attrs: Mapping[str, Any], read: Read, names: Iterable[str]) -> Checkpoint:
    """The checkpoint of a group that has variables of these names."""
    arrays = {
        key: np.asarray(read(key), order="F" if key in attrs["fortran"] else "C") for key in names
    }
    floats = {key: float(text) for key, text in attrs["floats"].items()}
    return {**arrays, **floats, **attrs["others"]}


def _spelled(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_spelled(entry) for entry in value]
    if isinstance(value, np.bool_):
        return bool(value)
    return "inf" if value == inf else value
