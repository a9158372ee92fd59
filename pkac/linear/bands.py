"""Sparse products in threads. SciPy lets go of the interpreter's lock inside them.

Each row of a product is computed by itself, so no result depends on the number of bands.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array, vstack

from pkac.support import blocks
from pkac.support.arrays import Floats, Indices

# With fewer entries, a band's product with a vector is over before another thread has woken.
_SMALLEST = 100_000
# A product of matrices takes so many times as long.
_PRODUCT_COST = 20

_T = TypeVar("_T")


class Bands:
    """A matrix cut into one band of rows for each thread. The bands share its arrays."""

    def __init__(self, matrix: csr_array, smallest: int = _SMALLEST) -> None:
        self.matrix, count = matrix, min(blocks.thread_count(), matrix.nnz // smallest)
        shares = (matrix.nnz * np.arange(1, count) // max(count, 1)).astype(matrix.indptr.dtype)
        cuts = [0, *np.searchsorted(matrix.indptr, shares).tolist(), matrix.shape[0]]
        self._bands = [(slice(*ends), _band(matrix, *ends)) for ends in pairwise(cuts)]

    def each(self, function: Callable[[slice, csr_array], _T]) -> list[_T]:
        """The function's value for the rows of each band, and the band."""
        return blocks.shared(lambda pair: function(*pair), self._bands)

    def rowwise(self, formula: Callable[[slice, csr_array, Floats], object]) -> Floats:
        """A vector. The formula gets the rows of each band, the band, and that part to fill."""
        vector = np.empty(self.matrix.shape[0])
        self.each(lambda rows, band: formula(rows, band, vector[rows]))
        return vector

    def __matmul__(self, vector: Floats) -> Floats:
        if len(self._bands) == 1:
            return np.asarray(self.matrix @ vector)
        return self.rowwise(lambda _, band, out: np.copyto(out, band @ vector))


def product(first: csr_array, *others: csr_array) -> csr_array:
    """The product of matrices, from the left."""

    def of_band(_: slice, band: csr_array) -> csr_array:
        for other in others:
            band = band @ other
        return band

    bands = Bands(first, _SMALLEST // _PRODUCT_COST).each(of_band)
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
