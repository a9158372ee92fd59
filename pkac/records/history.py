"""The rows of a run's steps, without their arrays."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pkac.records.step import COLUMNS, Step

if TYPE_CHECKING:
    import xarray

# The type and the long name of each coordinate, and of every column with them.
COORDINATES = {
    "step": (int, "number of the step"),
    "action": (object, "action taken after the step"),
}
ALL_COLUMNS = {**COORDINATES, **COLUMNS}
# With this attribute xarray opens stored text as objects. Without it, as NumPy's StringDType,
# which it can neither align nor reindex. No text of pkac's has this value.
TEXT_ENCODING = {"missing_value": "(missing)"}


def column(name: str, values: ArrayLike) -> NDArray[Any]:
    """Values in their column's type, or as floats if an older store left NaN in some rows."""
    kind = ALL_COLUMNS[name][0]
    has_gaps = kind is not object and np.isnan(np.asarray(values, dtype=float)).any()
    return np.array(values, dtype=float if has_gaps else kind)


class History:
    """columns: ``step``, ``action`` and each numeric variable, as lists with one entry a step."""

    def __init__(self) -> None:
        self.columns: dict[str, list[Any]] = {name: [] for name in ALL_COLUMNS}

    def __len__(self) -> int:
        return len(self.columns["step"])

    def append(self, step: Step) -> None:
        """Add a step's row. It replaces any rows from its number on, as a resumed step does."""
        for name, values in self.columns.items():
            values[step.step :] = [getattr(step, name)]

    def to_dataset(self) -> "xarray.Dataset":
        """The rows along ``step``, as in the store's group ``history``."""
        import xarray

        variables = {
            name: xarray.Variable("step", column(name, self.columns[name]), {"long_name": text})
            for name, (_, text) in ALL_COLUMNS.items()
        }
        variables["action"].encoding = dict(TEXT_ENCODING)
        return xarray.Dataset(variables).set_coords("action")
