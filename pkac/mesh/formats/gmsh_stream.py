"""The sections of a Gmsh file, and their numbers in text or binary."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pkac.mesh.formats.numbers import cut_short, numbers, whole
from pkac.support.arrays import Floats, Indices

_START = re.compile(rb"\$(\w+)[ \t\r]*\n")


def sections(data: bytes) -> dict[str, bytes]:
    """The content between each ``$Name`` and its ``$EndName``."""
    found: dict[str, bytes] = {}
    position = 0
    while (position := data.find(b"$", position)) >= 0:
        start = _START.match(data, position)
        if start is None:
            position += 1
            continue
        end = data.find(b"$End" + start[1], start.end())
        if end < 0:
            raise cut_short(f"${start[1].decode()}")
        found.setdefault(f"${start[1].decode()}", data[start.end() : end])
        position = end + 1
    return found


class Stream:
    """Hands out the numbers of a section in turn.

    order: "<" or ">" for binary content, None for text. size: the bytes of a count.
    """

    def __init__(self, content: bytes, section: str, order: str | None, size: int) -> None:
        self.section, self.order, self._size = section, order, size
        self._position = 0
        self._items: NDArray[Any] = (
            np.frombuffer(content, np.uint8)
            if order
            else numbers(content.decode("latin1"), section)
        )

    def ints(self, count: int) -> Indices:
        """Numbers that a binary file holds in four bytes."""
        return whole(self._take("i4", count), self.section)

    def sizes(self, count: int) -> Indices:
        """Numbers that a binary file holds as ``size_t``."""
        return whole(self._take(f"i{self._size}", count), self.section)

    def size(self) -> int:
        """A count of things that follow."""
        return int(self.sizes(1)[0])

    def reals(self, count: int) -> Floats:
        """Numbers that a binary file holds as doubles."""
        return self._take("f8", count)

    def nodes(self, count: int) -> tuple[Indices, Floats]:
        """Nodes that each have a number and three coordinates."""
        if self.order is None:
            rows = self.reals(4 * count).reshape(count, 4)
            return whole(rows[:, 0], self.section), rows[:, 1:]
        record = [("label", f"{self.order}i4"), ("point", f"{self.order}f8", 3)]
        records = self._take("u1", 28 * count).view(record)
        return records["label"].astype(np.int64), records["point"]

    def finish(self) -> None:
        """Refuse a section that holds more than it announced."""
        rest = self._items[self._position :]
        if rest.tobytes().strip() if self.order else len(rest):
            raise cut_short(self.section)

    def _take(self, kind: str, count: int) -> NDArray[Any]:
        end = self._position + int(count) * (int(kind[1:]) if self.order else 1)
        if not self._position <= end <= len(self._items):
            raise cut_short(self.section)
        taken, self._position = self._items[self._position : end], end
        return taken.view(self.order + kind) if self.order else taken
