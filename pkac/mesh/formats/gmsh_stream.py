"""The sections of a Gmsh file, their numbers in text or binary, and its element types."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pkac.mesh import draft
from pkac.mesh.draft import Shape, unsupported
from pkac.mesh.formats.numbers import cut_short, numbers, whole
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError

_START = re.compile(rb"\$(\w+)[ \t\r]*\n")
# The numbers of nodes of the element types, up to the highest order that Gmsh has.
_NODES = {
    draft.VERTEX: "15:1",
    draft.LINE: "1:2 8:3 26:4 27:5 28:6 62:7 63:8 64:9 65:10 66:11",
    draft.TRIANGLE: "2:3 9:6 20:9 21:10 22:12 23:15 24:15 25:21 42:28 43:36 44:45 45:55 46:66 "
    "52:18 53:21 54:24 55:27 56:30",
    draft.QUADRILATERAL: "3:4 10:9 16:8 36:16 37:25 38:36 39:12 40:16 41:20 47:49 48:64 49:81 "
    "50:100 51:121 57:24 58:28 59:32 60:36 61:40",
    draft.TETRAHEDRON: "4:4 11:10 29:20 30:35 31:56 32:22 33:28 71:84 72:120 73:165 74:220 75:286 "
    "79:34 80:40 81:46 82:52 83:58 137:16",
    draft.PYRAMID: "7:5 14:14 19:13 118:30 119:55 120:91 121:140 122:204 123:285 124:385 125:21 "
    "126:29 127:37 128:45 129:53 130:61 131:69",
    draft.PRISM: "6:6 13:18 18:15 90:40 91:75 106:126 107:196 108:288 109:405 110:550 111:24 "
    "112:33 113:42 114:51 115:60 116:69 117:78",
    draft.HEXAHEDRON: "5:8 12:27 17:20 92:64 93:125 94:216 95:343 96:512 97:729 98:1000 99:32 "
    "100:44 101:56 102:68 103:80 104:92 105:104",
}
_TYPES = {
    int(code): (shape, int(nodes))
    for shape, pairs in _NODES.items()
    for code, nodes in re.findall(r"(\d+):(\d+)", pairs)
}
PARAMETRIC = "it has parametric nodes; save it without them, or in Gmsh's format 4.1"
UNSPLIT = "save the whole mesh, with Mesh.PartitionSplitMeshFiles = 0"


def element_type(code: int) -> tuple[Shape, int]:
    """The shape and the number of nodes."""
    if code not in _TYPES:
        raise unsupported(f"elements of Gmsh's type {code}")
    return _TYPES[code]


class File:
    """The content between each ``$Name`` and its ``$EndName``. Any section may repeat.

    version: "2", "4.0" or "4.1". order: "<" or ">" for a binary file, None for text.
    """

    def __init__(self, data: bytes) -> None:
        self.sections: dict[str, list[bytes]] = {}
        position = 0
        while start := _START.search(data, position):
            name, position = f"${start[1].decode()}", data.find(b"$End" + start[1], start.end())
            if position < 0:
                raise cut_short(name)
            self.sections.setdefault(name, []).append(data[start.end() : position])
            position += 1
        first = self.contents("$MeshFormat")[0]
        header = re.match(rb"\s*(\d{1,3}(?:\.\d*)?)\s+([01])\s+(\d{1,2})\s*?\n", first)
        if header is None or (header[2] == b"1" and header[3] not in (b"4", b"8")):
            raise cut_short("$MeshFormat")
        number = float(header[1])
        self.version = "2" if 2 <= number < 3 else str(number)
        if self.version not in ("2", "4.0", "4.1"):
            raise InputError(f"it has Gmsh's format {number}; save it as 2.2 or 4.1")
        self._size = 4 if header[3] == b"4" else 8
        little = first[header.end() :].startswith(b"\1")
        self.order = None if header[2] == b"0" else "<" if little else ">"

    def contents(self, section: str) -> list[bytes]:
        """All sections of a name that the file must have."""
        if section not in self.sections:
            raise InputError(f"it has no section {section}: it is cut short, or holds no mesh")
        return self.sections[section]

    def stream(self, content: bytes, section: str) -> "Stream":
        """The numbers in a section's content."""
        return Stream(content, section, self.order, self._size)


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
