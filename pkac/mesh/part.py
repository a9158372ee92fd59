"""How a mesh lies in the whole, where several ranks each hold some of the cells."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pkac.support.arrays import Floats, Indices

_T = TypeVar("_T")
_Array = TypeVar("_Array", bound=NDArray[Any])


class Part:
    """A mesh that is the whole. A backend with several ranks overrides each member.

    All ranks call a method together. An array with two axes belongs to the vertices, and is the
    same on all ranks that share a vertex. Any other belongs to the cells.

    vertices: their number in the whole mesh.
    cut: the facets that lead to another rank's cell. Their second cell is a copy of the first.
    """

    def __init__(self, vertices: int) -> None:
        self.vertices = vertices
        self.cut: Indices = np.empty(0, dtype=int)

    def numbers(self, vertices: Indices) -> Indices:
        """The numbers that some vertices have in the whole mesh."""
        return vertices

    def once(self, function: Callable[..., _T], *arrays: NDArray[Any]) -> _T:
        """A function of the whole arrays. One rank calls it, and all get its value or its error."""
        return function(*arrays)

    def shared(self, function: Callable[..., _Array], *arrays: NDArray[Any]) -> _Array:
        """Like ``once``, for a function that gives an array: this part of it."""
        return function(*arrays)

    def total(self, values: Floats) -> Floats:
        """The sum of each entry over the ranks."""
        return values

    def summed(self, values: Floats) -> Floats:
        """At each vertex, the sum of what the ranks that share it have there."""
        return values

    def across(self, values: Floats) -> Floats:
        """For values (k, …) on the facets ``cut``, those that the rank on the other side has."""
        return values
