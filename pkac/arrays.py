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

_Array = TypeVar("_Array", bound=NDArray[Any])


def inner(left: Floats, right: Floats) -> Floats:
    """The Frobenius product of two fields on each cell."""
    product: Floats = np.einsum("cij,cij->c", left, right)
    return product


def norm(field: Floats) -> Floats:
    """The Frobenius norm of a field on each cell. Its square must fit a double."""
    return np.sqrt(inner(field, field))


def times(factor: Floats, field: Floats) -> Floats:
    """A field multiplied by one number per cell."""
    return factor[:, None, None] * field


def rows(array: _Array, index: Indices) -> _Array:
    """``array[index]`` in Fortran order."""
    return np.take(array.T, index, axis=-1).T  # type: ignore[return-value]


def frozen(array: _Array) -> _Array:
    """A read-only view."""
    view = array.view()
    view.flags.writeable = False
    return view
