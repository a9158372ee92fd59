"""Array types, and the row-wise products that every layer uses.

A *field* has one m×d matrix per cell, in an array of shape (cell, component, axis). Fields are
kept in Fortran order, so that each operation runs along the long cell axis.
"""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]

ROUNDING = float(np.finfo(float).eps)
_TINY = 1e-307

_Array = TypeVar("_Array", bound=NDArray[Any])


def inner(left: Floats, right: Floats) -> Floats:
    """The Frobenius product of two fields on each cell."""
    product: Floats = np.einsum("cij,cij->c", left, right)
    return product


def norm(field: Floats) -> Floats:
    """The Frobenius norm of a field on each cell. Its square must fit a double."""
    squares = inner(field, field)
    return np.sqrt(squares, out=squares)


def power(base: Floats, exponent: float) -> Floats:
    """base^exponent for a base ≥ 0, with 0 for what underflows: NumPy is 20 times slower there."""
    smallest = _TINY ** (1 / exponent) if exponent > 1 else 0.0
    if not base.min(initial=smallest) < smallest:
        return base**exponent
    return np.where(base < smallest, 0.0, np.maximum(base, smallest) ** exponent)


def times(factor: Floats, field: Floats) -> Floats:
    """A field multiplied by one number per cell."""
    return factor[:, None, None] * field


def add_times(total: Floats, factor: Floats, field: Floats) -> Floats:
    """``total += times(factor, field)``, without the time it takes to get memory for a field."""
    for component, axis in np.ndindex(field.shape[1:]):
        total[:, component, axis] += factor * field[:, component, axis]
    return total


def rows(array: _Array, index: Indices) -> _Array:
    """``array[index]`` in Fortran order."""
    return np.take(array.T, index, axis=-1).T  # type: ignore[return-value]


def frozen(array: _Array) -> _Array:
    """A read-only view."""
    view = array.view()
    view.flags.writeable = False
    return view
