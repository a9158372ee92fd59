"""The rows of a run's steps, without their arrays."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pkac.records.step import COLUMNS, Step

if TYPE_CHECKING:
    import xarray


class History:
    """columns: ``step``, ``action`` and each numeric variable, as lists with one entry a step."""

    def __init__(self) -> None:
        self.columns: dict[str, list[Any]] = {name: [] for name in ("step", "action", *COLUMNS)}

    def __len__(self) -> int:
        return len(self.columns["step"])

    def append(self, step: Step) -> None:
        """Add a step's row. It replaces any rows from its number on, as a resumed step does."""
        for name, column in self.columns.items():
            column[step.step :] = [getattr(step, name)]

    def to_dataset(self) -> "xarray.Dataset":
        """The rows along ``step``, as in the store's group ``history``."""
        import xarray

        def variable(name: str, kind: Any, long_name: str) -> tuple[str, Any, dict[str, str]]:
            return "step", np.array(self.columns[name], dtype=kind), {"long_name": long_name}

        return xarray.Dataset(
            {name: variable(name, *column) for name, column in COLUMNS.items()},
            coords={
                "step": variable("step", int, "number of the step"),
                "action": variable("action", object, "action taken after the step"),
            },
        )
