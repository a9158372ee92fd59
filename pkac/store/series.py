"""Arrays that grow by one row a step."""

from itertools import islice
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pkac.store.hierarchy import Hierarchy, Variable, axis_order, chunk_rows, is_own
from pkac.support.columns import Columns

if TYPE_CHECKING:
    from pkac.store.commit import Commit

_CHUNK_BYTES, _CHUNK_ROWS = 2**20, 4096
# These hardly compress, so large rows of them are left as they are.
_DENSE = ("u", "flux", "best_u", "w")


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
    def new(cls, hierarchy: Hierarchy, name: str, like: Variable) -> "Series":
        """An empty series."""
        row_bytes = max(like.values.itemsize * prod(like.values.shape[1:]), 1)
        dense = name.rpartition("/")[2] in _DENSE
        rows = min(max(_CHUNK_BYTES // row_bytes, 1), _CHUNK_ROWS)
        hierarchy.create(name, like, rows, compressed=rows > 1 or not dense)
        return cls(hierarchy, name, 0, like.values[:0])

    @classmethod
    def continued(
        cls, hierarchy: Hierarchy, earlier: "Commit", name: str, like: Variable, length: int
    ) -> "Series":
        """The series of an earlier array's first rows. A copy's is written anew."""
        if is_own(node := hierarchy.nodes[name]):
            tail = earlier.read(name, slice(length - length % chunk_rows(node), length))
            return cls(hierarchy, name, length, tail)
        series = cls.new(hierarchy, name, like)
        for row in islice(earlier.rows(name), length):
            series.append(row)
        return series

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
