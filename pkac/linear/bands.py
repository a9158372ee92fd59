"""Sparse products in threads. SciPy lets go of the interpreter's lock inside them.

Each row of a product is computed by itself, so no result depends on the number of bands.
"""

from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from operator import matmul
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_array, vstack

from pkac.support import blocks
from pkac.support.arrays import Floats, Indices

# With fewer entries, a band's product with a vector is over before another thread has woken.
_SMALLEST = 100_000
# A product of matrices takes so many times as long.
_PRODUCT_COST = 20

_T = TypeVar("_T")
# Some rows of a matrix, and their band.
Link = tuple[slice, csr_array]


class Bands:
    """A matrix cut into one band of rows for each thread. The bands share its arrays."""

    def __init__(self, matrix: csr_array, smallest: int = _SMALLEST) -> None:
        count = min(blocks.thread_count(), matrix.nnz // smallest)
        shares = (matrix.nnz * np.arange(1, count) // max(count, 1)).astype(matrix.indptr.dtype)
        cuts = [0, *np.searchsorted(matrix.indptr, shares).tolist(), matrix.shape[0]]
        self._bands = [_band(matrix, *ends) for ends in pairwise(cuts)]

    def each(self, function: Callable[[csr_array], _T]) -> list[_T]:
        """The function's value for each band."""
        return blocks.shared(function, self._bands)

    def rowwise(self, formula: Callable[[csr_array], Floats]) -> Floats:
        """The vector that has the formula's values in the rows of each band."""
        parts = self.each(formula)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def __matmul__(self, vector: Floats) -> Floats:
        return self.rowwise(lambda band: band @ vector)


class Chain(NamedTuple):
    """One thread's part of the products with several matrices in turn. It waits for no other.

    links: for each matrix, the rows that the next link reads, and their band.
    reads: the columns that the first link reads.
    own: the thread's share of the columns of the last matrix. Each link reads all of them.
    """

    links: list[Link]
    reads: slice
    own: slice


def chains(*matrices: csr_array) -> list[Chain]:
    """A chain for each thread. All matrices between the first and the last are square.

    Waking a thread takes as long as a product on 50,000 rows. So the bands overlap instead, by few
    rows if neighbours have close numbers.
    """
    count = max(min(blocks.thread_count(), sum(each.nnz for each in matrices) // _SMALLEST), 1)

    def share(size: int, number: int) -> slice:
        return slice(size * number // count, size * (number + 1) // count)

    def chain(number: int) -> Chain:
        rows, links = share(matrices[-1].shape[0], number), list[Link]()
        for matrix in reversed(matrices):
            links.insert(0, (rows, band := _band(matrix, rows.start, rows.stop)))
            rows = share(matrix.shape[1], number)
            if count > 1 and band.nnz:
                low, high = int(band.indices.min()), int(band.indices.max()) + 1
                rows = slice(min(rows.start, low), max(rows.stop, high))
        return Chain(links, rows, share(matrices[-1].shape[1], number))

    return [chain(number) for number in range(count)]


def product(first: csr_array, *others: csr_array) -> csr_array:
    """The product of matrices, from the left."""
    bands = Bands(first, _SMALLEST // _PRODUCT_COST).each(partial(reduce, matmul, others))
    return bands[0] if len(bands) == 1 else vstack(bands, format="csr")


def alike(pattern: csr_array, values: Floats | Indices) -> csr_array:
    """The matrix with this pattern and these values."""
    return _of_arrays(values, pattern.indices, pattern.indptr, pattern.shape[1])


def _band(matrix: csr_array, start: int, stop: int) -> csr_array:
    if stop - start == matrix.shape[0]:
        return matrix
    starts = matrix.indptr[start : stop + 1]
    own = slice(starts[0], starts[-1])
    return _of_arrays(matrix.data[own], matrix.indices[own], starts - starts[0], matrix.shape[1])


def _of_arrays(
    values: Floats | Indices, columns: Indices, starts: Indices, width: int
) -> csr_array:
    """SciPy's constructor would copy arrays that are a small part of a larger one."""
    matrix = csr_array((len(starts) - 1, width))
    matrix.data, matrix.indices, matrix.indptr = values, columns, starts
    return matrix
