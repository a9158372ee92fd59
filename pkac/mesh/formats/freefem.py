"""FreeFEM's own ``.msh``: three counts, then vertices, cells and facets, each with its label.

Neither meshio nor VTK reads it.
"""

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Block, Draft, grouped
from pkac.mesh.formats.medit import vertex_references
from pkac.mesh.formats.numbers import Lines, cut_short, table, whole


def read(text: str) -> Draft:
    """The draft of a file's text."""
    lines = Lines.of(text, "of numbers")
    counts = whole(lines.values[:3], "of counts").tolist()
    dim = int(lines.lengths[1]) - 1
    shapes = (draft.TRIANGLE, draft.LINE) if dim == 2 else (draft.TETRAHEDRON, draft.TRIANGLE)
    widths = (dim + 1, dim + 2, dim + 1)
    ends = np.cumsum([count * width for count, width in zip(counts, widths, strict=True)])
    if ends[-1] != len(lines.values) - 3:
        raise cut_short("of vertices, cells and facets")
    vertices, *elements = (
        table(values, count, "of elements", width)
        for values, count, width in zip(
            np.split(lines.values[3:], ends[:2]), counts, widths, strict=True
        )
    )
    blocks = []
    for shape, values in zip(shapes, elements, strict=True):
        rows = whole(values, f"of {shape.plural}")
        blocks.append(Block(shape, rows[:, :-1] - 1, grouped(rows[:, -1])))
    return Draft(vertices[:, :dim], blocks, node_sets=vertex_references(blocks, vertices[:, -1]))
