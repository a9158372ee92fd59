"""One way to read a run, whether it is given as a path or as a tree."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pkac.store.document import FORMAT, FORMAT_VERSION, Damaged, Document, PathLike, reading
from pkac.store.reader import Run
from pkac.support.errors import InputError

if TYPE_CHECKING:
    import xarray

    from pkac.result.result import Result

Stored: TypeAlias = "PathLike | xarray.DataTree | Run"
Source: TypeAlias = "Stored | Result"


def opened(run: object) -> Run:
    """The reader of a stored run."""
    if isinstance(run, Run):
        return run
    if isinstance(run, str | os.PathLike):
        return Run(run)
    import xarray

    if not isinstance(run, xarray.DataTree):
        raise InputError(
            f"this needs a stored run, as its path or from pkac.open_run, not {type(run).__name__}"
        )
    if run.attrs.get("format") != FORMAT:
        raise InputError("the tree is not a pkac run; give the whole tree from pkac.open_run")
    if run.attrs.get("format_version") not in range(FORMAT_VERSION + 1):
        raise InputError("the tree has a newer format version than this pkac reads; upgrade pkac")
    return _TreeRun(run)


class _TreeRun(Run):
    """Reads from the tree and not from its folder, which may since have changed or gone."""

    def __init__(self, tree: "xarray.DataTree") -> None:
        self.path = Path(tree.encoding.get("source", "run"))
        groups = {node.path.lstrip("/"): node for node in tree.descendants}
        self._variables = {
            f"{group}/{name}": variable
            for group, node in groups.items()
            for name, variable in node.variables.items()
        }
        parts = (groups | self._variables).items()
        nodes = {name: {"attributes": part.attrs} for name, part in parts}
        self._document = Document({str(key): value for key, value in tree.attrs.items()}, nodes)
        self._hold()

    def read(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        """Rows of the array at this path within the tree."""
        if name not in self._variables:
            raise Damaged.at(self.path, f"it has no {name}")
        with reading(self.path):
            return np.asarray(self._variables[name][rows])

    def rows(self, name: str) -> Iterator[NDArray[Any]]:
        """The rows of an array, read a chunk at a time."""
        variable = self._variables[name]
        batch = variable.encoding.get("chunks", [1])[0]
        for start in range(0, len(variable), batch):
            yield from self.read(name, slice(start, start + batch))
