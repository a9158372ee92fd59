"""XDMF with its arrays in the text or in HDF5, as meshio, FEniCS and DOLFINx write it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np
from numpy.typing import NDArray

from pkac.mesh import draft
from pkac.mesh.draft import Block, Draft, Shape, unsupported
from pkac.mesh.formats.labelled import groups_of, label_arrays
from pkac.mesh.formats.numbers import leading_rows, numbers, whole
from pkac.support.errors import InputError
from pkac.support.text import read_bytes

_SHAPES = {
    "polyvertex": draft.VERTEX,
    "polyline": draft.LINE,
    "edge": draft.LINE,
    "tri": draft.TRIANGLE,
    "quad": draft.QUADRILATERAL,
    "tet": draft.TETRAHEDRON,
    "pyramid": draft.PYRAMID,
    "wedge": draft.PRISM,
    "hex": draft.HEXAHEDRON,
}
# The types in a mixed topology. Behind the first two stands their number of nodes.
_MIXED = dict(enumerate(["polyvertex", "polyline", "polygon", "tri", "quad", "tet"], 1))
_MIXED |= {7: "pyramid", 8: "wedge", 9: "hex", 34: "edge_3", 35: "quad_9", 36: "tri_6"}
_MIXED |= {37: "quad_8", 38: "tet_10", 39: "pyramid_13", 40: "wedge_15", 48: "hex_20", 50: "hex_27"}


def read(text: str, path: Path) -> Draft:
    """The draft of a file's text. Further grids on the same points add tags and regions."""
    try:
        root = fromstring(text.lstrip())
    except ParseError as error:
        raise InputError(f"it is truncated or damaged XML ({error})") from None
    points: list[NDArray[Any]] = []
    start, blocks = 0, []
    for grid in _grids(root):
        geometry, topology = grid.find("Geometry"), grid.find("Topology")
        if topology is None or "Reference" in topology.attrib:
            continue
        if geometry is not None and "Reference" not in geometry.attrib:
            own = np.column_stack(
                [_array(item, root, path) for item in geometry.findall("DataItem")]
            )
            if own.shape[1] == 1:
                own = own.reshape(-1, len(_kind(geometry) or "xyz"))
            if not points or not np.array_equal(own, points[-1]):
                start = sum(map(len, points))
                points.append(own)
        arrays = {
            attribute.get("Name", ""): _array(attribute[0], root, path)
            for attribute in grid.findall("Attribute[@Center='Cell'][DataItem]")
        }
        names = label_arrays(arrays)
        for block, rows in _blocks(topology, root, path):
            groups = groups_of({name: arrays[name][rows] for name in names}, names)
            blocks.append(replace(block, nodes=block.nodes + start, groups=groups))
    if not points:
        raise InputError("it has no grid with a geometry and a topology")
    return Draft(np.concatenate(points), blocks, _names(root))


def _grids(parent: Element) -> Iterator[Element]:
    """All grids, but only the first of a time series."""
    children = [child for child in parent if child.tag in ("Domain", "Grid")]
    for child in children[:1] if parent.get("CollectionType") == "Temporal" else children:
        yield child
        yield from _grids(child)


def _kind(element: Element) -> str:
    return element.get(f"{element.tag}Type", element.get("Type", "")).lower()


def _blocks(topology: Element, root: Element, path: Path) -> Iterator[tuple[Block, slice]]:
    """Each run of elements of one shape, with its place among the grid's elements."""
    item = topology.find("DataItem")
    if item is None:
        raise unsupported(f"a structured grid ({_kind(topology):.20})")
    values = whole(_array(item, root, path), "Topology")
    if _kind(topology) != "mixed":
        shape, nodes = _shape(_kind(topology))
        nodes = values.shape[1] if values.ndim == 2 and values.shape[1] > 1 else nodes
        yield (
            Block(shape, values.reshape(-1, nodes) - int(topology.get("BaseOffset", 0))),
            slice(None),
        )
        return
    values, done = values.ravel(), 0
    while len(values):
        shape, nodes = _shape(_MIXED.get(int(values[0]), f"the type {values[0]}"))
        head = 2 if values[0] <= 2 else 1
        nodes = max(int(values[1]), shape.corners) if head == 2 else nodes
        rows = leading_rows(values, head, head + nodes, "Topology")
        yield Block(shape, rows[:, head:]), slice(done, done + len(rows))
        values, done = values[rows.size :], done + len(rows)


def _shape(kind: str) -> tuple[Shape, int]:
    for prefix, shape in _SHAPES.items():
        if kind.startswith(prefix):
            return shape, int(kind.partition("_")[2] or shape.corners)
    raise unsupported(f"cells of the kind {kind!r:.30}")


def _array(item: Element, root: Element, path: Path) -> NDArray[Any]:
    if (reference := item.get("Reference")) is not None:
        target = (item.text or "") if reference == "XML" else reference
        found = root.find("./" + target.strip().removeprefix("/Xdmf/"))
        if found is None or "Reference" in found.attrib:
            raise InputError(f"it refers to {target.strip()!r:.80}, which it does not define")
        item = found
    shape = [int(length) for length in item.get("Dimensions", "-1").split()]
    kind = item.get("DataType", item.get("NumberType", "Float")).lower()
    letter = "f" if kind == "float" else "u" if kind.startswith("u") else "i"
    text, form = (item.text or "").strip(), item.get("Format", "XML").upper()
    if item.get("ItemType", "Uniform") != "Uniform":
        raise InputError(f"it computes an array as a {item.get('ItemType')}; save plain arrays")
    if form == "XML":
        values = numbers(text, "DataItem")
        return (values if letter == "f" else whole(values, "DataItem")).reshape(shape)
    if form == "BINARY":
        order = ">" if item.get("Endian") == "Big" else "<"
        data = read_bytes(_beside(path, text))[int(item.get("Seek", 0)) :]
        dtype = f"{order}{letter}{item.get('Precision', 4)}"
        return np.frombuffer(data, dtype, int(np.prod(shape))).reshape(shape)
    name, _, inside = text.rpartition(":")
    return _dataset(_beside(path, name), inside)


def _beside(path: Path, name: str) -> Path:
    """A file that the XDMF file names, also if both were moved or the name has another case."""
    named = path.parent / name.replace("\\", "/")
    if named.is_file():
        return named
    for other in path.parent.iterdir():
        if other.name.lower() == named.name.lower() and other.is_file():
            return other
    raise InputError(f"it keeps its arrays in {name}, which is missing")


def _dataset(file: Path, name: str) -> NDArray[Any]:
    import h5py

    try:
        with h5py.File(file, "r") as content:
            return np.asarray(content[name][()])
    except (OSError, KeyError, TypeError) as error:
        raise InputError(f"its file {file.name} is truncated or damaged ({error})") from None


def _names(root: Element) -> dict[tuple[int, int], str]:
    """The names of Gmsh's groups, which meshio keeps as XML inside a text."""
    return {
        (int(entry.get("dim", 0)), int(entry.text or 0)): entry.get("key", "")
        for information in root.iter("Information")
        if re.match(r"\s*<main>", information.text or "")
        for entry in fromstring((information.text or "").strip())
    }
