"""Medit's text format, as FreeFEM, Mmg, TetGen and Gmsh write it. References become groups.

meshio expects each keyword and count on a line of its own, which the format does not ask.
"""

import re

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Block, Draft, Groups, grouped, unsupported
from pkac.mesh.formats.keywords import split_at
from pkac.mesh.formats.numbers import cut_short, numbers, table, whole
from pkac.mesh.formats.traits import PERIODIC, one_part
from pkac.support.arrays import Floats
from pkac.support.errors import InputError

# A word that is no number. Looking for its letter first is much faster than for the blank.
_KEYWORD = re.compile(r"([a-zA-Z](?<=\s.)\w*+)(?<!\s(?i:nan|inf))")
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
_CELLS = rf"({'|'.join(_SHAPES)})(?:[pq]\d)?"
_POLYTOPES = "poly(gons|hedra)|(boundary|inner)polygon"
# These describe a geometry, a solution or the mesher's work, and change no cell or reference.
_HARMLESS = (
    "meshversion|dimension|vertices|corners|ridges|required|tangent|normal|angle|extravertices|"
    r"\w+on(geometric|support)|subdomain|geometry|identifier|meshsupport|identity|boundingbox|"
    r"h?vertices|\w*solat|\w+ordering|\w+referenceelement|[id]refgroups|iterations|time|comments|"
    "bezier|floatingpoint|boundarylayers|referencestrings|periodic|parallel|end$"
)


def read(text: str) -> Draft:
    """The draft of a file's text, which is read word by word up to End."""
    sections = split_at(_KEYWORD, re.sub(r'#.*|"[^"]*"', " ", text))
    keywords = [keyword.lower() for keyword, _ in sections]
    closed = "end" in keywords
    sections = sections[: keywords.index("end")] if closed else sections
    named = {keyword.lower(): content for keyword, content in sections}
    if not {"dimension", "vertices"} <= named.keys():
        raise InputError("it lacks Dimension or Vertices: it is cut short, or holds no mesh")
    if keywords[: len(sections)].count("vertices") > 1:
        raise InputError("it has several sections of Vertices; save one mesh in a file")
    dim = numbers(named["dimension"], "Dimension").tolist()
    if dim not in ([2], [3]):
        raise InputError("its Dimension must be 2 or 3")
    vertices = _rows(named["vertices"], "Vertices", int(dim[0]) + 1)
    blocks, remarks = [], []
    for keyword, content in sections:
        word = keyword.lower()
        if kind := re.fullmatch(_CELLS, word):
            shape = _SHAPES[kind[1]]
            rows = whole(_rows(content, keyword, shape.corners + 1), keyword)
            _check_ordering(named.get(f"{word}ordering"), keyword, shape.corners)
            blocks.append(Block(shape, rows[:, :-1] - 1, grouped(rows[:, -1])))
        elif content.split(maxsplit=1)[:1] in ([], ["0"]):
            continue
        elif re.match(_POLYTOPES, word):
            raise unsupported("polygons or polyhedra")
        elif re.match(r"parallel\w*communicators", word):
            raise one_part("let ParMmg write a centralized mesh")
        elif word.startswith("periodic"):
            remarks.append(PERIODIC)
        elif not re.match(_HARMLESS, word):
            remarks.append(f"left out its section {keyword:.40}, which pkac does not know")
    # Some programs write no End. Then a cut shows only by the last section's count.
    last, content = sections[-1]
    if not closed and not re.fullmatch(r"en?|angle\w+|time|iterations", last.lower()):
        _rows(content, last, 1)
    return Draft(
        vertices[:, : min(vertices.shape[1] - 1, 3)],
        blocks,
        node_sets=vertex_references(blocks, vertices[:, -1]),
        remarks=tuple(dict.fromkeys(remarks)),
    )


def _check_ordering(content: str | None, section: str, corners: int) -> None:
    """A file may give the lattice position of each node. Those of corners are 0 or the order."""
    if content is not None:
        places = _rows(content, f"{section}Ordering", 1)
        if not np.isin(places[:corners], [0, places.max(initial=0)]).all():
            raise InputError(f"its {section} do not list their corners first; save them linear")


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
