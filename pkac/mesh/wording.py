"""Points and counts as messages spell them."""

from collections.abc import Iterable
from typing import SupportsInt

MEANT_AS_VOLUME = (
    "if a volume was meant, mesh that: Gmsh saves its cells only if it is a Physical Volume"
)


def spelled(point: Iterable[float]) -> str:
    """A point such as (0.5, 1)."""
    return f"({', '.join(f'{value + 0.0:.9g}' for value in point)})"


def counted(count: SupportsInt, one: str, many: str = "") -> str:
    """A count with its noun, such as 1 cell or 1,200 cells."""
    return f"1 {one}" if int(count) == 1 else f"{int(count):,} {many or one + 's'}"
