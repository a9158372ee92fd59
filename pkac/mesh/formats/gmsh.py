"""Gmsh's formats 2, 4.0 and 4.1, in text and binary. Physical groups become tags and regions.

Gmsh's own library would run a file that is a script, and meshio loses overlapping groups.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pkac.mesh.draft import Block, Draft, unsupported
from pkac.mesh.formats import gmsh2, gmsh4
from pkac.mesh.formats.gmsh_stream import File
from pkac.mesh.formats.numbers import positions
from pkac.mesh.formats.traits import PERIODIC
from pkac.support.arrays import Floats, Indices
from pkac.support.text import decode

# Format 2.0 gives no dimension before a group's number.
_NAME = re.compile(r"^[ \t]*(?:([0-3])[ \t]+)?-?(\d+)[ \t]+(.*\S)", re.MULTILINE)


def read(data: bytes) -> Draft:
    """The draft of a file's content. Text comes as UTF-8."""
    file = File(data)
    if file.version == "2":
        labels, points = _joined(gmsh2.nodes(file))
        blocks, geometry = gmsh2.elements(file, labels), 0
    else:
        labels, points = _joined(gmsh4.nodes(file))
        blocks, geometry = gmsh4.elements(file)
    # Thousands of small blocks are common, so all their nodes are looked up at once.
    used = np.concatenate([labels[:0], *(block.nodes.ravel() for block in blocks)])
    ends = np.cumsum([block.nodes.size for block in blocks], dtype=int)
    blocks = [
        replace(block, nodes=rows.reshape(block.nodes.shape))
        for block, rows in zip(
            blocks, np.split(positions(labels, used, "node"), ends), strict=False
        )
    ]
    if max((block.shape.dim for block in blocks), default=2) < 2:
        raise unsupported("only lines or points (Gmsh saves a surface only if it is physical too)")
    names = _names(file)
    return Draft(points, blocks, names, remarks=tuple(_remarks(file, blocks, geometry, names)))


def _joined(parts: Iterable[tuple[Indices, Floats]]) -> tuple[Indices, Floats]:
    """All nodes. A later section may repeat a node, in the same place."""
    empty = np.empty(0, dtype=np.int64), np.empty((0, 3))
    labels, points = (np.concatenate(each) for each in zip(empty, *parts, strict=True))
    _, first, same = np.unique(labels, return_index=True, return_inverse=True)
    earlier = first[same]
    kept = (earlier == np.arange(len(labels))) | np.any(points != points[earlier], axis=1)
    return labels[kept], points[kept]


def _names(file: File) -> dict[tuple[int, int], str]:
    text = decode(b"\n".join(file.sections.get("$PhysicalNames", ())))
    return {
        (dim, int(number)): name.strip('"')
        for given, number, name in _NAME.findall(text)
        for dim in ([int(given)] if given else range(4))
    }


def _remarks(
    file: File, blocks: list[Block], geometry: int, names: dict[tuple[int, int], str]
) -> Iterator[str]:
    if names and not any(block.groups for block in blocks):
        cause = "; in format 2, Gmsh's SaveAll drops the tags, so save without it or as 4.1"
        yield "the file names groups, but no element is in one" + cause * (file.version == "2")
    if geometry == 3 and all(block.shape.dim < 3 for block in blocks):
        yield (
            "the geometry has a volume, but the file holds only surfaces; "
            "Gmsh saves a volume if it is meshed in 3D and lies in a Physical Volume"
        )
    # Each starts with its count of links, in text or binary.
    if any(content.strip(b"0 \t\r\n\0") for content in file.sections.get("$Periodic", ())):
        yield PERIODIC
