"""Sums of the cells' values at their places: the nodes, or the entries of a matrix."""

from collections.abc import Callable
from functools import cache
from math import prod

import numpy as np
from scipy.sparse import csc_array

from pkac.support import blocks
from pkac.support.arrays import Floats, Indices


class Scatter:
    """For values (k, cell) that go to these places (k, cell), of which there are ``size``.

    ``np.add.at`` holds the interpreter's lock. So each of several blocks of cells first sums up at
    its own places, by a sparse product.
    """

    def __init__(self, places: Indices, size: int) -> None:
        self._size, self._cells = size, places.shape[1]
        ones = cache(np.ones)
        numbers = cache(lambda count: np.arange(count + 1, dtype=np.int32))

        def of_block(cells: slice) -> tuple[int, tuple[Indices, csc_array]]:
            own = places[:, cells].astype(np.intp, order="C").ravel()
            starts, marks = numbers(len(own)), np.empty(size, dtype=np.int32)
            marks[own] = starts[:-1]  # One of the values at each place stays.
            distinct = own.compress(marks.take(own) == starts[:-1])
            marks[distinct] = starts[: len(distinct)]
            sums = csc_array((ones(len(own)), marks.take(own), starts), (len(distinct), len(own)))
            return cells.start, (distinct.astype(np.int32), sums)

        self._whole = places.astype(np.intp).ravel() if self._cells <= blocks.LENGTH else None
        self._blocks = dict(blocks.mapped(of_block, self._cells)) if self._whole is None else {}

    def __call__(self, local: Callable[[slice], Floats], *shape: int) -> Floats:
        """The sums (*shape, place) of values (*shape, k, cell), made for a block of cells."""
        totals = np.zeros((*shape, self._size))
        flat = totals.reshape(prod(shape), self._size)
        if self._whole is not None:
            values = local(slice(0, self._cells)).reshape(len(flat), len(self._whole))
            for total, each in zip(flat, values, strict=True):
                np.add.at(total, self._whole, each)
            return totals

        def of_block(cells: slice) -> tuple[Indices, list[Floats]]:
            places, sums = self._blocks[cells.start]
            values = local(cells).reshape(len(flat), -1)
            return places.astype(np.intp), [sums @ each for each in values]

        def add(block: tuple[Indices, list[Floats]]) -> None:
            for total, sums in zip(flat, block[1], strict=True):
                np.add.at(total, block[0], sums)

        blocks.in_turn(of_block, add, self._cells)
        return totals
