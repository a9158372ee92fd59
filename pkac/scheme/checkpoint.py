"""A state as a flat mapping of arrays and numbers, for a store."""

from dataclasses import fields, is_dataclass
from typing import Any, get_args, get_type_hints

import numpy as np

from pkac.records.step import Checkpoint
from pkac.scheme.state import State
from pkac.scheme.units.scale import Scale


def flattened(state: Any, prefix: str = "") -> Checkpoint:
    """The arrays and numbers of a state under dotted names. Parts that are None are left out."""
    flat: dict[str, Any] = {}
    for field in fields(state):
        value = getattr(state, field.name)
        if is_dataclass(value):
            flat.update(flattened(value, f"{prefix}{field.name}."))
        elif value is not None:
            flat[prefix + field.name] = value.item() if isinstance(value, np.generic) else value
    return flat


def restored(checkpoint: Checkpoint, p: float) -> State:
    """The inverse of ``flattened``, also for a store of format 1."""
    is_old = "progress.gap" in checkpoint
    state: State = _nested(_from_format_1(checkpoint, p) if is_old else checkpoint, State, "")
    return state


def _nested(checkpoint: Checkpoint, kind: Any, prefix: str) -> Any:
    values: dict[str, Any] = {}
    for name, hint in get_type_hints(kind).items():
        key = prefix + name
        if key in checkpoint:
            value = checkpoint[key]
            values[name] = np.asfortranarray(value) if isinstance(value, np.ndarray) else value
        elif any(other.startswith(f"{key}.") for other in checkpoint):
            values[name] = _nested(checkpoint, (get_args(hint) or (hint,))[0], f"{key}.")
    return kind(**values)


def _from_format_1(old: Checkpoint, p: float) -> Checkpoint:
    """It has the iterate under ``progress``, the base beside it, and one number for a scale."""
    new: dict[str, Any] = {}
    for key, value in old.items():
        key = f"iterate.{key}" if key.startswith("base.") else key.removeprefix("progress.")
        if key.endswith(".log_scale") and isinstance(value, int | float):
            new.update(flattened(Scale.of_flux(value, p), key.replace("log_scale", "scale.")))
        else:
            new[key] = value
    return new
