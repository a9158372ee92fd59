"""What a run needs to go on, bit for bit, in attributes that are strict JSON."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from math import inf
from typing import Any

import numpy as np

from pkac.options import OWN_PARTS, Options, Own
from pkac.records.step import Checkpoint
from pkac.store.hierarchy import Variable
from pkac.store.meshes import Read
from pkac.support.columns import Columns


def options_attrs(options: Options) -> dict[str, Any]:
    """The options, with infinity as the text "inf"."""
    return {name: _spelled(value) for name, value in asdict(options).items()}


def options_from(attrs: Mapping[str, Any]) -> Options:
    """The options of a run."""
    own = {
        name: Own(attrs[name]) for name in OWN_PARTS if str(attrs.get(name)).startswith(Own.PREFIX)
    }
    return Options.of(
        {name: inf if value == "inf" else value for name, value in attrs.items()} | own
    )


def checkpoint_attrs(checkpoint: Checkpoint) -> dict[str, Any]:
    """The scalars, with floats as text."""
    attrs: dict[str, Any] = {"floats": {}, "others": {}}
    for key, value in checkpoint.items():
        if isinstance(value, float):
            attrs["floats"][key] = repr(float(value))
        elif not isinstance(value, np.ndarray | Columns):
            attrs["others"][key] = value
    return attrs


def checkpoint_variables(checkpoint: Checkpoint) -> dict[str, Variable]:
    """The arrays."""
    return {
        key: Variable(
            tuple(f"{key}_{axis}" for axis in range(value.ndim)), value, f"{key}, in working units"
        )
        for key, value in checkpoint.items()
        if isinstance(value, np.ndarray | Columns)
    }


def checkpoint_from(attrs: Mapping[str, Any], read: Read, names: Iterable[str]) -> Checkpoint:
    """The checkpoint of a group that has variables of these names."""
    arrays = {key: read(key) for key in names}
    floats = {key: float(text) for key, text in attrs["floats"].items()}
    return {**arrays, **floats, **attrs["others"]}


def _spelled(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_spelled(entry) for entry in value]
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, Own):
        return str(value)
    return "inf" if value == inf else value
