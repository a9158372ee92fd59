"""PLY, as text or binary. Its other properties are colours and normals, and make no groups.

meshio fails on faces with further properties, as MeshLab writes them.
"""

import re
from typing import Any, NamedTuple

import numpy as np

from pkac.mesh.draft import Draft
from pkac.mesh.formats.elements import Elements, polygon
from pkac.mesh.formats.numbers import cut_short, integer, numbers, whole
from pkac.support.arrays import Indices
from pkac.support.errors import InputError

# NumPy knows the other names, such as uint8 and float32.
_TYPES = {"char": "i1", "uchar": "u1", "int": "i4", "uint": "u4", "float": "f4"}
_TYPE = re.compile(r"u?(char|short|int(8|16|32|64)?)|float(32|64)?|double")


class _Property(NamedTuple):
    """counter: the type of the length of a list; None for one number."""

    kind: np.dtype[Any]
    counter: np.dtype[Any] | None


def read(data: bytes) -> Draft:
    """The draft of a file's content."""
    if (end := re.search(rb"(?m)^[ \t]*end_header[ \t]*\r?\n", data)) is None:
        raise cut_short("header")
    head, body = data[: end.start()].decode("latin-1"), data[end.end() :]
    is_text = re.search(r"(?m)^[ \t]*format\s+ascii", head) is not None
    if is_text:  # Text becomes a binary body in which everything is a double.
        body = numbers(body.decode(), "of data").tobytes()
    order, at, found = ">" if "binary_big_endian" in head else "<", 0, {}
    for element in re.split(r"(?m)^[ \t]*element\s", head)[1:]:
        name, count = [*str(element).split(), "", ""][:2]
        properties = {}
        for listed in re.findall(r"(?m)^[ \t]*property[ \t]+(.*)", element):
            words = [word for word in listed.split() if word != "list"]
            if not (kinds := [_type(word, order, is_text) for word in words[:-1]]):
                raise cut_short("header")
            properties[words[-1]] = _Property(kinds[-1], kinds[0] if len(kinds) > 1 else None)
        found[name], at = _element(body, at, integer(count, "header"), properties, name)
    if at != len(body) and (is_text or body[at:].strip()):
        raise cut_short("of data")
    faces = found.get("face", {})
    if (corners := faces.get("vertex_indices") or faces.get("vertex_index")) is None:
        raise InputError("it has no faces; make a surface of it first, as with MeshLab")
    lengths, nodes = corners
    vertices = found.get("vertex", {})
    axes = [vertices[axis][1] for axis in "xyz" if axis in vertices]
    if not {"x", "y"} <= vertices.keys() or len(set(map(len, axes))) > 1:
        raise InputError("its vertices lack the properties x and y")
    points = np.column_stack(axes)
    elements = Elements(lengths, np.cumsum(lengths) - lengths, lengths, whole(nodes, "face"))
    return Draft(points, elements.blocks(polygon, {}))


def _type(word: str, order: Any, is_text: bool) -> np.dtype[Any]:
    if not _TYPE.fullmatch(word):
        raise InputError(f"it has a property of the type {word!r:.30}")
    return np.dtype(float) if is_text else np.dtype(_TYPES.get(word, word)).newbyteorder(order)


def _element(
    body: bytes, at: int, count: int, properties: dict[str, _Property], name: str
) -> tuple[dict[str, tuple[Indices, Any]], int]:
    """Each property's length in each row and all its values, and where the element ends."""
    if not 0 <= count <= len(body):
        raise cut_short(name)
    runs: list[Any] = []
    while count and properties:
        runs.append(_run(body, at, count, properties, name))
        at, count = at + runs[-1].nbytes, count - len(runs[-1])
    return {
        title: (
            np.repeat([run[title].shape[1] for run in runs], [len(run) for run in runs]),
            np.concatenate([run[title].ravel() for run in runs]),
        )
        for title in properties
        if runs
    }, at


def _run(body: bytes, at: int, most: int, properties: dict[str, _Property], name: str) -> Any:
    """The next rows, for as long as their lists are as long as those of the first."""
    fields: list[Any] = []
    size = 0
    for title, (kind, counter) in properties.items():
        length = 1
        if counter is not None:
            if at + size + counter.itemsize > len(body):
                raise cut_short(name)
            length = int(whole(np.frombuffer(body, counter, 1, at + size), name)[0])
            fields.append((f"{title} length", counter))
            size += counter.itemsize
        fields.append((title, kind, (length,)))
        size += length * kind.itemsize
        if length < 0 or at + size > len(body):
            raise cut_short(name)
    rows = np.frombuffer(body, fields, min(most, (len(body) - at) // size), at)
    lengths, count = [field[0] for field in fields if len(field) == 2], 1
    while lengths and count < len(rows):  # Doubling keeps the cost of a short run low.
        alike = np.all([rows[key][count : 2 * count] == rows[key][0] for key in lengths], axis=0)
        if not alike.all():
            return rows[: count + np.argmin(alike)]
        count *= 2
    return rows
