"""Gmsh's formats 2.2, 4.0 and 4.1, in text and binary. Physical groups become tags and regions."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Block, Draft, Shape, grouped, unsupported
from pkac.mesh.formats.gmsh_stream import Stream, sections
from pkac.mesh.formats.numbers import Lines, cut_short, leading_rows, positions
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError
from pkac.support.text import decode

# Each element type with its number of nodes.
_NODES = {
    draft.VERTEX: {15: 1},
    draft.LINE: {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7},
    draft.TRIANGLE: {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21, 42: 28},
    draft.QUADRILATERAL: {3: 4, 16: 8, 10: 9, 39: 12, 36: 16, 40: 16, 37: 25, 38: 36},
    draft.TETRAHEDRON: {4: 4, 11: 10, 137: 16, 29: 20, 32: 22, 30: 35, 33: 28, 31: 56, 71: 84},
    draft.PYRAMID: {7: 5, 19: 13, 14: 14, 118: 30},
    draft.PRISM: {6: 6, 18: 15, 13: 18, 90: 40},
    draft.HEXAHEDRON: {5: 8, 17: 20, 12: 27, 92: 64, 93: 125},
}
_TYPES = {code: (shape, nodes) for shape, codes in _NODES.items() for code, nodes in codes.items()}
_PARAMETRIC = "it has parametric nodes; save it without them, or in Gmsh's format 4.1"


def read(data: bytes) -> Draft:
    """The draft of a file's content. Text comes as UTF-8."""
    file = _File(data)
    if file.version == "2":
        labels, points = file.old_nodes()
        blocks = list(file.old_elements())
    else:
        labels, points = file.nodes()
        blocks = list(file.elements())
    # Thousands of small blocks are common, so all their nodes are looked up at once.
    used = np.concatenate([labels[:0], *(block.nodes.ravel() for block in blocks)])
    ends = np.cumsum([block.nodes.size for block in blocks], dtype=int)
    blocks = [
        replace(block, nodes=rows.reshape(block.nodes.shape))
        for block, rows in zip(
            blocks, np.split(positions(labels, used, "node"), ends), strict=False
        )
    ]
    dim = max((block.shape.dim for block in blocks), default=2)
    if dim < 2:
        raise unsupported("only lines or points (Gmsh saves a surface only if it is physical too)")
    return Draft(points, blocks, file.names())


class _File:
    def __init__(self, data: bytes) -> None:
        self._sections = sections(data)
        header = re.match(rb"\s*(\S+)\s+([01])\s+([48])\s*?\n", self._content("$MeshFormat"))
        if header is None:
            raise cut_short("$MeshFormat")
        version = header[1].decode("latin1")
        self.version = {"2.0": "2", "2.1": "2", "2.2": "2", "4": "4.0"}.get(version, version)
        if self.version not in ("2", "4.0", "4.1"):
            raise InputError(f"it has Gmsh's format {version:.10}; save it as 2.2 or 4.1")
        self._size = int(header[3])
        little = header.string[header.end() :].startswith(b"\1")
        self._order = None if header[2] == b"0" else "<" if little else ">"

    def names(self) -> dict[tuple[int, int], str]:
        text = decode(self._sections.get("$PhysicalNames", b""))
        lines = re.findall(r"^[ \t]*(\d)[ \t]+-?(\d+)[ \t]+(.*\S)", text, re.MULTILINE)
        return {(int(dim), int(number)): name.strip('"') for dim, number, name in lines}

    def old_nodes(self) -> tuple[Indices, Floats]:
        if "$ParametricNodes" in self._sections:
            raise InputError(_PARAMETRIC)
        count, content = self._counted("$Nodes")
        stream = Stream(content, "$Nodes", self._order, self._size)
        nodes = stream.nodes(count)
        stream.finish()
        return nodes

    def old_elements(self) -> Iterator[Block]:
        """Each line is a number, a type, a count of tags, the tags, and the nodes."""
        if self._order:
            yield from self._old_binary_elements()
            return
        lines = Lines.counted(self._content("$Elements").decode("latin1"), "$Elements")
        codes = lines.column(1)
        for code in dict.fromkeys(codes[np.flatnonzero(np.diff(codes, prepend=-1))].tolist()):
            (shape, nodes), chosen = _type(code), lines[np.flatnonzero(codes == code)]
            tags = chosen.column(2)
            if np.any(chosen.lengths != 3 + tags + nodes):
                raise cut_short("$Elements")
            yield _old_block(shape, chosen.columns(3 + tags, nodes), chosen.column(3) * (tags > 0))

    def _old_binary_elements(self) -> Iterator[Block]:
        """Runs of elements, each behind a type, a length and a count of tags."""
        remaining, content = self._counted("$Elements")
        values = np.frombuffer(content, f"{self._order}i4", len(content) // 4)
        while remaining > 0:
            if len(values) < 3 or min(values[1] - 1, values[2]) < 0:
                raise cut_short("$Elements")
            code, length, tags = values[:3].tolist()
            shape, nodes = _type(code)
            stride = 3 + length * (1 + tags + nodes)
            # Gmsh gives each element a run of its own, so take all runs that start alike.
            runs = leading_rows(values, 3, stride, "$Elements")
            rows = runs[:, 3:].reshape(-1, 1 + tags + nodes).astype(np.int64)
            yield _old_block(shape, rows[:, 1 + tags :], rows[:, 1] * (tags > 0))
            values, remaining = values[runs.size :], remaining - len(rows)

    def nodes(self) -> tuple[Indices, Floats]:
        stream = self._stream("$Nodes")
        labels, points = [np.empty(0, dtype=np.int64)], [np.empty((0, 3))]
        for dim, _, parametric, count in self._blocks(stream):
            if self.version == "4.0" and parametric:
                raise InputError(_PARAMETRIC)
            if self.version == "4.0":
                numbers, coordinates = stream.nodes(count)
            else:
                numbers, width = stream.sizes(count), 3 + dim * bool(parametric)
                coordinates = stream.reals(count * width).reshape(count, width)[:, :3]
            labels.append(numbers.astype(np.int64))
            points.append(coordinates.astype(float))
        return np.concatenate(labels), np.concatenate(points)

    def elements(self) -> Iterator[Block]:
        stream, physical = self._stream("$Elements"), self._physical()
        take = stream.ints if self.version == "4.0" else stream.sizes
        for dim, entity, code, count in self._blocks(stream):
            shape, nodes = _type(code)
            rows = take(count * (1 + nodes)).reshape(count, 1 + nodes)
            groups = physical.get((dim, entity), [])
            yield Block(shape, rows[:, 1:], dict.fromkeys(groups, np.arange(count)))

    def _blocks(self, stream: Stream) -> Iterator[tuple[int, int, int, int]]:
        """The head of each block: its entity's dimension and number, a code and a length."""
        for _ in range(stream.sizes(2 if self.version == "4.0" else 4)[0]):
            dim, entity, code = stream.ints(3).tolist()
            if self.version == "4.0":
                dim, entity = entity, dim
            yield dim, entity, code, stream.size()
        stream.finish()

    def _physical(self) -> dict[tuple[int, int], list[int]]:
        """The physical groups of each entity, by its dimension and number."""
        physical = {}
        for section in {"$Entities", "$PartitionedEntities"} & self._sections.keys():
            stream, parted = self._stream(section), section != "$Entities"
            if parted:
                stream.size()
                stream.ints(2 * stream.size())
            for dim, count in enumerate(stream.sizes(4)):
                for _ in range(count):
                    entity, parent_dim = int(stream.ints(1)[0]), dim
                    if parted:
                        parent_dim = stream.ints(2)[0]
                        stream.ints(stream.size())
                    stream.reals(6 if dim or self.version == "4.0" else 3)
                    groups = np.abs(stream.ints(stream.size())).tolist()
                    # A cut between partitions lists the groups of what it cuts through.
                    physical[dim, entity] = groups if parent_dim == dim else []
                    if dim:
                        stream.ints(stream.size())
        return physical

    def _content(self, section: str) -> bytes:
        if section not in self._sections:
            raise InputError(f"it is truncated, or no mesh: it has no section {section}")
        return self._sections[section]

    def _stream(self, section: str) -> Stream:
        return Stream(self._content(section), section, self._order, self._size)

    def _counted(self, section: str) -> tuple[int, bytes]:
        """The count on a section's first line, which is always text, and what follows."""
        first, _, rest = self._content(section).lstrip().partition(b"\n")
        return Stream(first, section, None, self._size).size(), rest


def _type(code: int) -> tuple[Shape, int]:
    if code not in _TYPES:
        raise unsupported(f"elements of Gmsh's type {code}")
    return _TYPES[code]


def _old_block(shape: Shape, nodes: Indices, physical: Indices) -> Block:
    groups = grouped(np.abs(physical))
    return Block(shape, nodes, {number: rows for number, rows in groups.items() if number != 0})
