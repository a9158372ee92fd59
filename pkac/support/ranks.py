"""What a backend supplies in order to run on several ranks. All call each method together."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypeVar

from pkac.support.arrays import Floats, Indices

_T = TypeVar("_T")


class Halo(Protocol):
    """Joins the values (k, …) that ranks have for the same things. Each gets the joined ones."""

    def sum(self, values: Floats) -> Floats:
        """Their sums."""

    def max(self, values: Floats) -> Floats:
        """The largest of them."""


class Ranks(Protocol):
    """What an entry point in the group ``pkac.ranks`` names, under the name of its backend."""

    rank: int
    size: int

    def broadcast(self, value: _T) -> _T:
        """Rank 0's value. The others may have to wait long for it."""

    def gather(self, value: _T) -> list[_T]:
        """On rank 0 the value of each rank, and elsewhere none."""

    def deal(self, make: Callable[[int], _T]) -> _T:
        """What rank 0 makes for this rank. It holds one such value at a time."""

    def sum(self, values: Floats) -> Floats:
        """The sum of each entry over the ranks."""

    def partition(self, graph: Any) -> Indices:
        """A rank for each vertex of a symmetric CSR graph. Only rank 0 calls this."""

    def halo(self, numbers: Indices, counts: bool) -> Halo:
        """The halo of the things of these distinct numbers. counts: whether this rank's do."""

    def together(self) -> AbstractContextManager[None]:
        """A block whose error is raised if all ranks have one, and else ends all of them."""
