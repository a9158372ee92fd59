"""The formats of surfaces: STL, OBJ and OFF.

meshio drops the names of solids and groups, and reads only triangles and no colours in OFF.
"""

import re
from collections import defaultdict

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Block, Draft, Groups
from pkac.mesh.formats.elements import Elements, polygon
from pkac.mesh.formats.numbers import Lines, cut_short, integer, numbers, table
from pkac.support.arrays import Floats
from pkac.support.errors import InputError

_STL_HEAD = 84
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


def is_binary_stl(data: bytes) -> bool:
    """Only its length tells, since it may start with any text. Some end with a few more bytes."""
    count = int.from_bytes(data[80:_STL_HEAD], "little")
    return count > 0 and 0 <= len(data) - _STL_HEAD - count * _STL_FACET.itemsize <= 2


def read_binary_stl(data: bytes) -> Draft:
    """The draft of a binary STL file's content."""
    count = (len(data) - _STL_HEAD) // _STL_FACET.itemsize
    return _joined(np.frombuffer(data, _STL_FACET, count, _STL_HEAD)["corners"].reshape(-1, 3), {})


def read_stl(text: str) -> Draft:
    """The draft of an STL file's text. Its solids are regions, if there are several."""
    parts = re.split(r"(?im)^[ \t]*solid\b(.*)", text)
    corners: list[Floats] = []
    groups = defaultdict(list)
    for number, (name, body) in enumerate(zip(parts[1::2], parts[2::2], strict=True), 1):
        body, ended, _ = body.lower().replace("end solid", "endsolid").partition("endsolid")
        values = numbers(" ".join(re.findall(r"vertex((?:\s+\S+){3})", body)), "solid")
        if not ended or len(values) != 9 * len(re.findall(r"facet\s+normal", body)):
            raise cut_short("solid")
        start = sum(map(len, corners)) // 3
        groups[name.strip() or str(number)].append(start + np.arange(len(values) // 9))
        corners.append(values.reshape(-1, 3))
    solids: Groups = {name: np.concatenate(rows) for name, rows in groups.items()}
    return _joined(np.concatenate(corners), solids if len(solids) > 1 else {})


def _joined(corners: Floats, groups: Groups) -> Draft:
    """STL repeats a vertex for each of its triangles."""
    _, first, same = np.unique(corners, axis=0, return_index=True, return_inverse=True)
    kept = np.sort(first)
    triangles = np.searchsorted(kept, first)[same].reshape(-1, 3)
    return Draft(corners[kept], [Block(draft.TRIANGLE, triangles, groups)])


def read_obj(text: str) -> Draft:
    """The draft of an OBJ file's text. Its objects, groups and materials are all groups."""
    vertices: list[str] = []
    rows: list[list[int]] = []
    current: dict[str, list[str]] = {}
    groups = defaultdict(list)
    for line in re.sub(r"\\[ \t]*\n|#.*", " ", text).split("\n"):
        keyword, *words = line.split() or [""]
        keyword = keyword.lower()
        if keyword == "v":
            vertices += words[:3]
            if len(words) < 3:
                raise cut_short("v")
        elif keyword in ("f", "l", "p"):
            if not words or (keyword == "f" and len(words) < 3):
                raise cut_short(keyword)
            given = [integer(word.partition("/")[0], keyword) for word in words]
            nodes = [node - 1 if node >= 0 else len(vertices) // 3 + node for node in given]
            width = {"f": len(nodes), "l": 2, "p": 1}[keyword]
            for start in range(len(nodes) - width + 1):
                for name in (name for names in current.values() for name in names):
                    groups[name].append(len(rows))
                rows.append(nodes[start : start + width])
        elif keyword in ("g", "o", "usemtl"):
            current[keyword] = words if keyword == "g" else [" ".join(words)][: len(words)]
        elif keyword in ("surf", "call"):
            raise InputError(f"it has a {keyword} statement; export the surface as plain faces")
    named: Groups = {name: np.array(members) for name, members in groups.items()}
    points = table(numbers(" ".join(vertices), "v"), len(vertices) // 3, "v", 3)
    return Draft(points, Elements.of([0] * len(rows), rows).blocks(polygon, named))


def read_off(text: str) -> Draft:
    """The draft of an OFF file's text. Colours and normals may follow a vertex or a face."""
    prefix, body = re.split("(?i)OFF", re.sub("#.*", "", text), maxsplit=1)
    if re.search("[4n]$", prefix):
        raise InputError(f"it is {prefix.strip()}OFF; pkac reads OFF with three coordinates")
    lines = Lines.of(body, "OFF")
    counts = lines[np.arange(min(len(lines), 1))].columns(0, 2).ravel().tolist()
    if min(counts, default=-1) < 0 or 1 + sum(counts) != len(lines):
        raise cut_short("OFF")
    faces = lines[np.arange(1 + counts[0], len(lines))]
    corners = faces.column(0)
    if np.any(corners >= faces.lengths):
        raise cut_short("OFF")
    nodes = np.where(np.isin(lines.values, np.arange(counts[0])), lines.values, -1).astype(np.int64)
    elements = Elements(corners, faces.starts + 1, corners, nodes)
    return Draft(lines[1 + np.arange(counts[0])].reals(0, 3), elements.blocks(polygon, {}))
