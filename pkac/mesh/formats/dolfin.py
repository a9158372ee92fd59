"""DOLFIN's XML, with the markers inside the mesh's file or in files of their own.

meshio drops the markers, and DOLFIN itself has no wheel.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Block, Draft, grouped, unsupported
from pkac.mesh.formats import files
from pkac.mesh.formats.numbers import cut_short, integer, numbers, positions, whole
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError

_SIMPLICES = (draft.VERTEX, draft.LINE, draft.TRIANGLE, draft.TETRAHEDRON)
# The corners of these run along the axes.
_CELLS = {"quadrilateral": draft.PIXEL, "hexahedron": draft.VOXEL} | dict(
    zip(("interval", "triangle", "tetrahedron"), _SIMPLICES[1:], strict=True)
)
# What dolfin-convert writes beside a mesh.
_BESIDE = ("_physical_region.xml", "_facet_region.xml")
_MARKERS = ("mesh_value_collection", "mesh_function", "meshfunction")


def read(text: str, path: Path) -> Draft:
    """The draft of a file's text."""
    mesh = files.xml_root(text).find("mesh")
    if mesh is None:
        raise InputError("it holds no mesh; name the mesh's file, and give markers with --facets")
    kind = mesh.get("celltype", "")
    if kind not in _CELLS:
        raise unsupported(f"cells of the kind {kind!r:.30}")
    vertices, cells = _children(mesh, "vertices"), _children(mesh, "cells")
    labels = _integers(vertices, "index")[:, 0]
    points = _reals(vertices, *"xyz"[: integer(mesh.get("dim", "3"), "mesh")])[np.argsort(labels)]
    nodes = _integers(cells, "index", *(f"v{corner}" for corner in range(_CELLS[kind].corners)))
    nodes = positions(np.sort(labels), nodes[np.argsort(nodes[:, 0]), 1:], "vertex")
    found = _marked(Draft(points, [Block(_CELLS[kind], nodes)]), mesh.find("domains"))
    for ending in _BESIDE:
        if file := files.find(path.parent, files.plain_path(path).stem + ending):
            found = with_markers(found, files.content(file))
            found = replace(found, remarks=(*found.remarks, f"took the markers in {file.name}"))
    if mesh.find("data/*") is not None:
        found = replace(found, remarks=(*found.remarks, "the arrays in <data> are not read"))
    return found


def with_markers(found: Draft, data: bytes) -> Draft:
    """A draft of a DOLFIN file, with the markers in the content of another one."""
    root = files.xml_root(files.text_of(data))
    if not any(_holders(root)):
        raise InputError("it holds no mesh function")
    return _marked(found, root)


def _holders(root: Element | None) -> Iterator[list[Element]]:
    for element in () if root is None else root.iter():
        if element.tag in _MARKERS and element.find(_MARKERS[0]) is None and len(element):
            yield [element, *element]


def _marked(found: Draft, root: Element | None) -> Draft:
    cells, *lower = found.blocks
    remarks = list(found.remarks)
    for holder, *entries in _holders(root):
        dim = integer(holder.get("dim", "-1"), holder.tag)
        if not _is_whole(holder):
            raise cut_short(holder.tag)
        if dim != cells.shape.dim and (cells.shape not in _SIMPLICES or not 0 <= dim < 3):
            raise InputError("markers of facets are read only for triangles and tetrahedra")
        local = _local(cells.shape.corners, dim if dim < cells.shape.dim else None)
        given = _reals(entries, "value")[:, 0]
        marked = np.abs(given) < 2**31 - 1  # The largest integer stands for no marker.
        values = whole(np.where(marked, given, 0), holder.tag)
        if holder.tag == _MARKERS[0]:
            places = _integers(entries, "cell_index", "local_entity")
            rows = positions(np.arange(len(cells.nodes)), places[:, 0], "cell")
            sides = positions(np.arange(len(local)), places[:, 1], "local entity")
            corners = np.sort(cells.nodes, axis=1)[rows[:, None], local[sides]]
        else:
            rows = _integers(entries, "index")[:, 0]
            corners = _numbered(cells, local, rows, values, remarks)
        if dim == cells.shape.dim:
            groups = {label: rows[marked][at] for label, at in grouped(values[marked]).items()}
            cells = replace(cells, groups={**cells.groups, **groups})
        else:
            lower.append(Block(_SIMPLICES[dim], corners[values != 0], grouped(values[values != 0])))
    return replace(found, blocks=[cells, *lower], remarks=tuple(remarks))


def _local(corners: int, dim: int | None) -> Indices:
    """The corners of a cell's entities, in UFC's order: facet i lies opposite corner i."""
    entities = list(combinations(range(corners), corners if dim is None else dim + 1))
    return np.array(entities if dim == 0 else entities[::-1])


def _numbered(
    cells: Block, local: Indices, rows: Indices, values: Indices, remarks: list[str]
) -> Indices:
    """The corners of the entities of these numbers.

    Old versions of DOLFIN number edges and faces as they meet them, and later ones by their sorted
    vertices. The file does not say which. The right one keeps the markers out of the interior.
    """
    listed = np.sort(cells.nodes, axis=1)[:, local].reshape(-1, local.shape[1])
    entities, first, sharing = np.unique(listed, axis=0, return_index=True, return_counts=True)
    if not np.array_equal(np.sort(rows), np.arange(len(entities))):
        raise InputError(f"it marks {len(rows):,} entities, and the mesh has {len(entities):,}")
    if len(local) == 1 or local.shape[1] == 1:
        return (listed if len(local) == 1 else entities)[rows]
    if local.shape[1] != cells.shape.dim:
        raise InputError("it marks edges by numbers that depend on DOLFIN's version; use XDMF")
    orders = [rows, np.argsort(first)[rows]]
    inner = [np.unique(values[sharing[order] > 1], return_counts=True)[1] for order in orders]
    stray = [counts.sum() - counts.max(initial=0) for counts in inner]
    if min(stray) >= max(stray) / 2 and len(np.unique(values)) > 1:
        remarks.append("the facets' numbers depend on DOLFIN's version; check where the tags lie")
    chosen: Indices = entities[orders[int(stray[1] < stray[0])]]
    return chosen


def _is_whole(parent: Element) -> bool:
    return integer(parent.get("size", str(len(parent))), parent.tag) == len(parent)


def _children(mesh: Element, tag: str) -> list[Element]:
    parent = mesh.find(tag)
    if parent is None or not _is_whole(parent):
        raise cut_short(tag)
    return list(parent)


def _reals(elements: list[Element], *keys: str) -> Floats:
    words = " ".join(element.get(key, "") for element in elements for key in keys)
    section = f"<{elements[0].tag}>" if elements else ""
    values = numbers(words.replace("true", "1").replace("false", "0"), section)
    if len(values) != len(elements) * len(keys):
        raise cut_short(section)
    return values.reshape(len(elements), len(keys))


def _integers(elements: list[Element], *keys: str) -> Indices:
    return whole(_reals(elements, *keys), "of indices")
