"""An array that lies on several ranks, and comes to rank 0 one column at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


@dataclass(frozen=True, eq=False)
class Columns:
    """It stands for an array, which ``np.asarray`` and most indices fetch whole.

    rows: its shape, without a leading axis of length 1 that ``[None]`` has added.
    fetch: from an index into the other axes, the column along the first.
    """

    rows: tuple[int, ...]
    dtype: np.dtype[Any]
    fetch: Callable[[tuple[int, ...]], NDArray[Any]]
    is_wrapped: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return (1,) * self.is_wrapped + self.rows

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return prod(self.rows)

    @property
    def itemsize(self) -> int:
        return self.dtype.itemsize

    def __len__(self) -> int:
        return self.shape[0]

    def columns(self) -> Iterator[NDArray[Any]]:
        """One after another, they are the array in Fortran order."""
        return (self.fetch(index[::-1]) for index in np.ndindex(self.rows[:0:-1]))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        whole = np.empty(self.rows, dtype or self.dtype)
        for index in np.ndindex(self.rows[1:]):
            whole[:, *index] = self.fetch(index)
        return whole.reshape(self.shape)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice) and not range(len(self))[index]:
            return np.empty((0, *self.shape[1:]), self.dtype)
        if not self.is_wrapped:
            return replace(self, is_wrapped=True) if index is None else np.asarray(self)[index]
        return self if isinstance(index, slice) else replace(self, is_wrapped=False)
