"""All that a run carries from one step to the next, and its flat form for a store."""

from dataclasses import dataclass, fields, is_dataclass
from typing import Any, get_args, get_type_hints

import numpy as np

from pkac.records.step import Checkpoint
from pkac.scheme.adaptation import MeshState
from pkac.scheme.descent import Progress
from pkac.scheme.logs import Scaled
from pkac.scheme.pointwise import Settling


@dataclass(frozen=True, eq=False)
class State:
    """A run just after a step, before its action is chosen.

    The names of the fields, nested ones too, are the keys of a stored checkpoint. Renaming one, or
    adding one without a default, needs a migration.
    """

    step: int
    mesh_level: int
    progress: Progress
    mesh: MeshState
    settling: Settling | None = None
    base: Scaled | None = None
    linear_solves: int = 0
    linear_seconds: float = 0.0
    seconds: float = 0.0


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


def restored(checkpoint: Checkpoint, kind: Any = State, prefix: str = "") -> Any:
    """The inverse of ``flattened``."""
    values: dict[str, Any] = {}
    for name, hint in get_type_hints(kind).items():
        key = prefix + name
        if key in checkpoint:
            value = checkpoint[key]
            values[name] = np.asfortranarray(value) if isinstance(value, np.ndarray) else value
        elif any(other.startswith(f"{key}.") for other in checkpoint):
            values[name] = restored(checkpoint, (get_args(hint) or (hint,))[0], f"{key}.")
    return kind(**values)
