"""MFEM's own ``.mesh``, versions 1.0 to 1.3. Attributes and their named sets become groups.

Neither meshio nor VTK reads it, and MFEM is a whole finite element library.
"""

import re

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Block, Draft, Shape, grouped, unsupported
from pkac.mesh.formats.elements import Elements
from pkac.mesh.formats.keywords import split_at
from pkac.mesh.formats.numbers import Lines, cut_short, numbers, table, whole
from pkac.mesh.formats.traits import one_part
from pkac.support.arrays import Floats
from pkac.support.errors import InputError

_KEYWORD = re.compile(r"\n[ \t]*(?!nan\b|inf)([a-z]\w*):?", re.IGNORECASE)
_SHAPES = (
    draft.VERTEX,
    draft.LINE,
    draft.TRIANGLE,
    draft.QUADRILATERAL,
    draft.TETRAHEDRON,
    draft.HEXAHEDRON,
    draft.PRISM,
    draft.PYRAMID,
)
_CONVERT = "save it from MFEM with Mesh::PrintVTK"


def read(text: str) -> Draft:
    """The draft of a file's text."""
    text = re.sub(r"(?m)^[ \t]*#.*", "", text)
    sections = {keyword.lower(): content for keyword, content in split_at(_KEYWORD, text)}
    kind = sections["mfem"].split()[0].upper()
    if kind in ("NURBS", "INLINE"):
        raise InputError(f"it is an MFEM {kind} mesh, which lists no plain cells; {_CONVERT}")
    if kind == "NC" or "vertex_parents" in sections:
        raise InputError("it is a non-conforming MFEM mesh; pkac needs one without hanging nodes")
    if "communication_groups" in sections:
        raise one_part("save it whole with ParMesh::PrintAsSerial")
    for section in ("elements", "boundary", "vertices"):
        if section not in sections:
            raise cut_short(section)
    blocks = [
        *_blocks(sections["elements"], sections.get("attribute_sets", ""), "elements"),
        *_blocks(sections["boundary"], sections.get("bdr_attribute_sets", ""), "boundary"),
    ]
    values = numbers(sections["vertices"], "vertices")
    if len(values) < (1 if "nodes" in sections else 2):
        raise cut_short("vertices")
    count, *dim = whole(values[:2], "vertices").tolist()
    if "nodes" in sections:
        remark = "the cells may be curved; only their corners are used"
        return Draft(_corner_nodes(sections, count), blocks, remarks=(remark,))
    if len(values) != 2 + count * dim[0]:
        raise cut_short("vertices")
    return Draft(table(values[2:], count, "vertices", 1), blocks)


def _blocks(content: str, sets: str, section: str) -> list[Block]:
    lines = Lines.counted(content, section)
    attributes = lines.column(0)
    groups = grouped(attributes)
    for name, listed in re.findall(r'"(.*)"[ \t]+\d+(.*)', sets):
        groups[name] = np.flatnonzero(np.isin(attributes, numbers(listed, "attribute_sets")))
    nodes = whole(lines.values, section)
    return Elements(lines.column(1), lines.starts + 2, lines.lengths - 2, nodes).blocks(
        _shape, groups
    )


def _shape(kind: int, nodes: int) -> Shape:
    if not 0 <= kind < len(_SHAPES) or _SHAPES[kind].corners != nodes:
        raise unsupported(f"elements of MFEM's geometry {kind} with {nodes} vertices")
    return _SHAPES[kind]


def _corner_nodes(sections: dict[str, str], count: int) -> Floats:
    """In a continuous space, the first degrees of freedom are the values at the vertices."""
    if not {"finiteelementcollection", "vdim", "ordering"} <= sections.keys():
        raise cut_short("nodes")
    space = sections["finiteelementcollection"].strip()
    if not re.match("H1|Linear$|Quadratic|Cubic", space, re.IGNORECASE):
        raise InputError(
            f"its nodes are discontinuous ({space:.30}), as in a periodic mesh, and periodicity "
            f"is not applied; {_CONVERT}, and read that with --merge"
        )
    dim, values = numbers(sections["vdim"], "VDim").tolist(), numbers(sections["ordering"], "nodes")
    if dim not in ([2], [3]) or (len(values) - 1) % dim[0] or len(values) <= count * dim[0]:
        raise cut_short("nodes")
    return values[1:].reshape(-1, int(dim[0]), order="C" if values[0] else "F")[:count]
