"""Triangle's and TetGen's files: ``.node`` and ``.ele``, with ``.edge``, ``.poly`` or ``.face``.

meshio reads neither Triangle's files nor the markers of faces.
"""

import re
from pathlib import Path

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import SHAPE_BY_NODES, Block, Draft, Groups, grouped, unsupported
from pkac.mesh.formats import files
from pkac.mesh.formats.medit import vertex_references
from pkac.mesh.formats.numbers import Lines, cut_short, positions, whole
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError

SUFFIXES = (".node", ".ele", ".edge", ".face", ".poly")


def read(path: Path) -> Draft:
    """The draft of the mesh that a file is one of."""
    (_, dim, attributes, marked), nodes = _table(_needed(path, ".node"))
    if dim not in (2, 3):
        raise cut_short(".node")
    labels = nodes.column(0)
    (_, width, regions, _), cells = _table(_needed(path, ".ele"))
    width = width or dim + 1
    shape = SHAPE_BY_NODES.get((dim, width))
    if shape is None:
        raise unsupported(f"{dim}D cells of {width} nodes")
    # Both programs put the number of the region behind any other attributes.
    groups = _regions(cells.reals(width + regions, 1)[:, 0]) if regions else {}
    blocks = [Block(shape, positions(labels, cells.columns(1, width), "node"), groups)]
    blocks += _facets(path, dim, labels, quadratic=width == 10)
    sets = vertex_references(blocks, nodes.reals(1 + dim + attributes, 1)[:, 0]) if marked else {}
    return Draft(nodes.reals(1, dim), blocks, node_sets=sets)


def _facets(path: Path, dim: int, labels: Indices, quadratic: bool) -> list[Block]:
    lines = _lines(path, ".face" if dim == 3 else ".edge")
    if lines is None and dim == 2 and (lines := _lines(path, ".poly")):
        if lines.values[0]:  # Only an input lists its own vertices, and its segments get cut.
            return []
        lines = lines[np.arange(1, len(lines))]
    if lines is None:
        return []
    (_, marked, _, _), rows = _table(lines)
    if not marked or len(rows) == 0:
        return []
    markers = rows.column(7 if quadratic and rows.lengths[0] >= 8 else 1 + dim)
    corners = positions(labels, rows.columns(1, dim), "node")[markers != 0]
    return [
        Block(draft.LINE if dim == 2 else draft.TRIANGLE, corners, grouped(markers[markers != 0]))
    ]


def _regions(values: Floats) -> Groups:
    """Whole numbers name regions. Other attributes are data."""
    return grouped(values) if np.all(np.nan_to_num(values).round() == values) else {}


def _lines(path: Path, suffix: str) -> Lines | None:
    file = files.find(path.parent, files.plain_path(path).stem + suffix)
    if file is None:
        return None
    return Lines.of(re.sub("#.*", "", files.text(file)).replace(",", " "), suffix)


def _needed(path: Path, suffix: str) -> Lines:
    if (lines := _lines(path, suffix)) is None:
        name = files.plain_path(path).stem + suffix
        raise InputError(
            f"{name} is missing beside it; Triangle or TetGen writes it when it meshes"
        )
    return lines


def _table(lines: Lines) -> tuple[list[int], Lines]:
    """The first line, filled up to four numbers, and the lines that it announces."""
    if len(lines) == 0:
        raise cut_short(lines.section)
    head = whole(lines[np.arange(1)].reals(0, lines.lengths[0])[0], lines.section).tolist()
    goes_on = lines.section == ".poly"
    if min(head) < 0 or head[0] >= len(lines) or (head[0] + 1 < len(lines) and not goes_on):
        raise cut_short(lines.section)
    return [*head, 0, 0, 0][:4], lines[np.arange(1, 1 + head[0])]
