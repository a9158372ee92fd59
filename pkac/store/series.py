"""Arrays that grow by one row a step."""

from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pkac.store.hierarchy import Hierarchy, Variable, axis_order, chunk_rows
from pkac.support.columns import Columns

_CHUNK_BYTES, _CHUNK_ROWS = 2**20, 4096


class Series:
    """An array of a hierarchy, of which only the last chunk is held in memory."""

    def __init__(self, hierarchy: Hierarchy, name: str, length: int, tail: NDArray[Any]) -> None:
        """Go on after ``length`` rows, which end with ``tail``: those of the unfinished chunk."""
        self._hierarchy, self._name = hierarchy, name
        node = hierarchy.nodes[name]
        shape, order = np.array([chunk_rows(node), *tail.shape[1:]]), axis_order(node)
        self._chunk = np.zeros(shape[order], tail.dtype).transpose(order)
        if tail.dtype.kind == "O":
            self._chunk[:] = ""
        self._chunk[: len(tail)] = tail
        self._length = length

    @classmethod
    def new(cls, hierarchy: Hierarchy, name: str, like: Variable, dense: bool = False) -> "Series":
        """An empty series. ``dense`` rows hardly compress, so large ones are left as they are."""
        row_bytes = like.values.itemsize * prod(like.values.shape[1:])
        rows = min(max(_CHUNK_BYTES // row_bytes, 1), _CHUNK_ROWS)
        hierarchy.create(name, like, rows, compressed=rows > 1 or not dense)
        return cls(hierarchy, name, 0, like.values[:0])

    def append(self, row: Any) -> None:
        """Add a row, and write its chunk if that is now full."""
        index, place = divmod(self._length, len(self._chunk))
        self._length += 1
        if len(self._chunk) == 1 and isinstance(row, Columns):
            self._hierarchy.write(self._name, index, row[None])
            return
        self._chunk[place] = row
        if place + 1 == len(self._chunk):
            self._hierarchy.write(self._name, index, self._chunk)

    def flush(self) -> None:
        """Make every row part of the next commit."""
        index, place = divmod(self._length, len(self._chunk))
        if place:
            self._hierarchy.write(self._name, index, self._chunk)
        self._hierarchy.resize(self._name, self._length)
