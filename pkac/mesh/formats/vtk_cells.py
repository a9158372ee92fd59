"""From VTK's cells, in one piece or many, to a draft."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Draft, Shape, unsupported
from pkac.mesh.formats.elements import Elements, polygon
from pkac.mesh.formats.labelled import groups_of, label_arrays
from pkac.mesh.formats.traits import one_part
from pkac.mesh.wording import counted
from pkac.support.arrays import Floats, Indices

GHOSTS = "vtkGhostType"
_SHAPES = {
    kind: shape
    for shape, kinds in {
        draft.VERTEX: (1,),
        draft.LINE: (3, 21, 35, 68, 75),
        draft.TRIANGLE: (5, 22, 34, 69, 76),
        draft.PIXEL: (8,),
        draft.QUADRILATERAL: (9, 23, 28, 30, 70, 77),
        draft.TETRAHEDRON: (10, 24, 71, 78),
        draft.VOXEL: (11,),
        draft.HEXAHEDRON: (12, 25, 29, 33, 72, 79),
        draft.PRISM: (13, 26, 31, 32, 73, 80),
        draft.PYRAMID: (14, 27, 37, 74, 81),
    }.items()
    for kind in kinds
}
# Chains of points, lines and triangles, with the kind and the corners of each link.
_CHAINS = {2: (1, 1), 4: (3, 2), 6: (5, 3)}
_POLYGON, _POLYHEDRON = 7, 42
_DUPLICATE, _REFINED, _HIDDEN = 1, 8, 32


@dataclass(frozen=True, eq=False)
class Piece:
    """A named part of a data set, with its arrays on the cells."""

    name: str
    points: Floats
    elements: Elements
    arrays: dict[str, Any]


def draft_of_pieces(pieces: list[Piece], divided: bool) -> Draft:
    """The pieces as one mesh, without ghost cells and hidden ones.

    divided: they are all the parts of a whole, which repeat the vertices that they share.
    """
    points, elements = _end_to_end(pieces)
    arrays = _arrays(pieces)
    ghosts = arrays.pop(GHOSTS, np.zeros(len(elements.kinds))).astype(np.int64)
    if not divided and np.any(ghosts & _DUPLICATE):
        raise one_part("name the .pvtu or other file that lists all parts")
    kept = np.flatnonzero((ghosts & (_DUPLICATE | _REFINED | _HIDDEN) == 0) & (elements.kinds > 0))
    source, elements = _unchained(elements, kept)
    arrays = {name: values[source] for name, values in arrays.items()}
    groups = groups_of(arrays, label_arrays(arrays))
    piece_of = np.repeat(np.arange(len(pieces)), [len(each.elements.kinds) for each in pieces])
    for name in dict.fromkeys(piece.name for piece in pieces if piece.name):
        named = np.array([piece.name == name for piece in pieces])
        groups[name] = np.flatnonzero(named[piece_of[source]])
    remarks = []
    if divided:
        _, first, same = np.unique(points, axis=0, return_index=True, return_inverse=True)
        if shared := len(points) - len(first):
            remarks.append(f"joined its pieces at {counted(shared, 'vertex', 'vertices')}")
        points, rows = points[np.sort(first)], np.argsort(np.argsort(first))[same.ravel()]
        elements = elements._replace(nodes=rows[elements.nodes])
    return Draft(points, elements.blocks(shape_of, groups), remarks=tuple(remarks))


def _end_to_end(pieces: list[Piece]) -> tuple[Floats, Elements]:
    parts, points, nodes = [], 0, 0
    for piece in pieces:
        own = piece.elements
        parts.append(own._replace(starts=own.starts + nodes, nodes=own.nodes + points))
        points, nodes = points + len(piece.points), nodes + len(own.nodes)
    elements = Elements(*map(np.concatenate, zip(*parts, strict=True)))
    return np.concatenate([piece.points for piece in pieces]), elements


def _arrays(pieces: list[Piece]) -> dict[str, Any]:
    """The arrays with one value a cell. A piece that lacks one gets zeros."""
    arrays = {}
    for name in dict.fromkeys(name for piece in pieces for name in piece.arrays):
        parts = [each.arrays.get(name, np.zeros(len(each.elements.kinds), int)) for each in pieces]
        if all(part.ndim == 1 for part in parts):
            arrays[name] = np.concatenate(parts)
    return arrays


def _unchained(elements: Elements, kept: Indices) -> tuple[Indices, Elements]:
    """Some of the elements, each chain as its links, and the element that each came from."""
    kinds, lengths = elements.kinds.copy(), elements.lengths.copy()
    for chain, (kind, corners) in _CHAINS.items():
        is_chain = elements.kinds == chain
        kinds[is_chain], lengths[is_chain] = kind, corners
    links = np.maximum(elements.lengths - lengths + 1, 0)[kept]
    source = np.repeat(kept, links)
    starts = (
        elements.starts[source] + np.arange(len(source)) - np.repeat(links.cumsum() - links, links)
    )
    return source, Elements(kinds[source], starts, lengths[source], elements.nodes)


def shape_of(kind: int, nodes: int) -> Shape:
    """The shape of a cell of VTK's type."""
    if kind == _POLYGON:
        return polygon(kind, nodes)
    if kind not in _SHAPES:
        raise unsupported("polyhedra" if kind == _POLYHEDRON else f"cells of VTK's type {kind}")
    return _SHAPES[kind]
