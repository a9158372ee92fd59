"""Medit's text format, as FreeFEM, Mmg, TetGen and Gmsh write it. References become groups."""

import re

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Block, Draft, Groups, grouped
from pkac.mesh.formats.keywords import split_at
from pkac.mesh.formats.numbers import cut_short, numbers, table, whole
from pkac.support.arrays import Floats
from pkac.support.errors import InputError

_KEYWORD = re.compile(r"\n[ \t]*(?!nan\b|inf)([a-z]\w*)", re.IGNORECASE)
_SHAPES = {
    "edges": draft.LINE,
    "triangles": draft.TRIANGLE,
    "quadrilaterals": draft.QUADRILATERAL,
    "tetrahedra": draft.TETRAHEDRON,
    "pyramids": draft.PYRAMID,
    "prisms": draft.PRISM,
    "pentahedra": draft.PRISM,
    "hexahedra": draft.HEXAHEDRON,
    "hexaedra": draft.HEXAHEDRON,
}


def read(text: str) -> Draft:
    """The draft of a file's text."""
    sections = split_at(_KEYWORD, re.sub("#.*", "", text))
    named = {keyword.lower(): content for keyword, content in sections}
    if not {"dimension", "vertices"} <= named.keys():
        raise InputError("it is truncated, or no mesh: it lacks Dimension or Vertices")
    dim = numbers(named["dimension"], "Dimension").tolist()
    if dim not in ([2], [3]):
        raise cut_short("Dimension")
    vertices = _rows(named["vertices"], "Vertices", int(dim[0]) + 1)
    blocks = []
    for keyword, content in sections:
        kind = re.fullmatch(r"(\D+?)([pq]\d)?", keyword.lower())
        if kind and kind[1] in _SHAPES:
            shape = _SHAPES[kind[1]]
            rows = whole(_rows(content, keyword, shape.corners + 1), keyword)
            blocks.append(Block(shape, rows[:, :-1] - 1, grouped(rows[:, -1])))
    last, content = sections[-1]
    if not "end".startswith(last.lower()):  # Some programs write no End.
        _rows(content, last, 1)
    node_sets = vertex_references(blocks, vertices[:, -1])
    return Draft(vertices[:, : int(dim[0])], blocks, node_sets=node_sets)


def vertex_references(blocks: list[Block], references: Floats) -> Groups:
    """The sets of vertices, unless they all have one reference or the facets have their own."""
    dim = max((block.shape.dim for block in blocks), default=0)
    if any(block.groups for block in blocks if block.shape.dim == dim - 1):
        return {}
    sets = grouped(np.nan_to_num(references, posinf=0, neginf=0))
    return {number: rows for number, rows in sets.items() if number != 0 and len(sets) > 1}


def _rows(content: str, section: str, least: int) -> Floats:
    values = numbers(content, section)
    if len(values) == 0:
        raise cut_short(section)
    return table(values[1:], int(whole(values[:1], section)[0]), section, least)
