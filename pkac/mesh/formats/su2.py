"""SU2's text format. Markers become tags, and the zones of a file with several become regions.

meshio replaces the names of the markers by numbers.
"""

import re
from dataclasses import replace

import numpy as np

from pkac.mesh.draft import Block, Draft, unsupported
from pkac.mesh.formats.elements import Elements
from pkac.mesh.formats.keywords import split_at
from pkac.mesh.formats.numbers import Lines, cut_short, whole
from pkac.mesh.formats.traits import PERIODIC, one_part
from pkac.mesh.formats.vtk_cells import shape_of
from pkac.support.arrays import Floats
from pkac.support.errors import InputError

_KEYWORD = re.compile(r"\n[ \t]*([A-Za-z]\w*)[ \t]*=")
# The number of nodes of each type. The types are VTK's; Gmsh writes those of second order too.
_NODES = {1: 1, 3: 2, 5: 3, 9: 4, 10: 4, 12: 8, 13: 6, 14: 5}
_NODES |= {21: 3, 22: 6, 23: 8, 24: 10, 25: 20, 26: 15, 27: 13, 28: 9, 29: 27, 32: 18}
Sections = list[tuple[str, str, str]]


def read(text: str) -> Draft:
    """The draft of a file's text."""
    zones: list[Sections] = [[]]
    for keyword, content in split_at(_KEYWORD, re.sub(r"%.*", "", text)):
        if keyword.upper() == "NDIME":
            zones.append([])
        value, _, rest = content.partition("\n")
        zones[-1].append((keyword.upper(), value.strip(), rest))
    opening = zones.pop(0)
    if len(zones) < max([1, *_counts(opening, "NZONE")]):
        raise cut_short("NDIME")
    points: list[Floats] = []
    blocks: list[Block] = []
    for number, zone in enumerate(zones, 1):
        start = sum(map(len, points))
        points.append(_points(zone))
        blocks += _blocks(zone, f"zone_{number}" if len(zones) > 1 else "", start, len(points[-1]))
    if len(zones) > 1:  # Each zone counts its cells anew.
        blocks = [replace(block, places=None) for block in blocks]
    # SU2 counts the identity among the periodic maps.
    periodic = any(count > 1 for zone in zones for count in _counts(zone, "NPERIODIC"))
    return Draft(np.concatenate(points), blocks, remarks=(PERIODIC,) * periodic)


def _counts(zone: Sections, wanted: str) -> list[int]:
    return [_count(keyword, value) for keyword, value, _ in zone if keyword == wanted]


def _count(keyword: str, value: str) -> int:
    if not (found := re.match(r"\d{1,15}\b", value)):
        raise cut_short(keyword)
    return int(found[0])


def _lines(keyword: str, value: str, rest: str) -> Lines:
    lines = Lines.of(rest, keyword)
    if len(lines) != _count(keyword, value):
        raise cut_short(keyword)
    return lines


def _points(zone: Sections) -> Floats:
    (dim,), found = _counts(zone, "NDIME"), [each for each in zone if each[0] == "NPOIN"]
    if dim not in (2, 3) or len(found) != 1:
        raise cut_short("NPOIN" if dim in (2, 3) else "NDIME")
    return _lines(*found[0]).reals(0, dim)


def _blocks(zone: Sections, region: str, start: int, count: int) -> list[Block]:
    markers = [value for keyword, value, _ in zone if keyword == "MARKER_TAG"]
    if "SEND_RECEIVE" in markers:
        if max(_counts(zone, "NPERIODIC"), default=0) > 1:
            raise InputError("it has periodic halo cells; use the mesh from before SU2_MSH ran")
        raise one_part("read the file that holds the whole mesh")
    if not sum(_counts(zone, "NMARK")) == len(markers) == len(_counts(zone, "MARKER_ELEMS")):
        raise cut_short("NMARK")
    names, blocks = iter(markers), []
    for keyword, value, rest in zone:
        if keyword in ("NELEM", "MARKER_ELEMS"):
            name = region if keyword == "NELEM" else next(names).strip("'\"")
            lines = _lines(keyword, value, rest)
            kinds = lines.column(0)
            known, kind_of = np.unique(kinds, return_inverse=True)
            for kind in set(known.tolist()) - _NODES.keys():
                raise unsupported(f"elements of SU2's type {kind}")
            lengths = np.array([_NODES[kind] for kind in known], dtype=int)[kind_of]
            if np.any(lines.lengths <= lengths):
                raise cut_short(keyword)
            nodes = whole(lines.values, keyword)
            nodes = np.where((nodes >= 0) & (nodes < count), nodes + start, -1)
            elements = Elements(kinds, lines.starts + 1, lengths, nodes)
            blocks += elements.blocks(shape_of, {name: np.arange(len(lines))} if name else {})
    return blocks
