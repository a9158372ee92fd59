"""I-DEAS universal files, as Salome, Gmsh and NX write them. Their groups keep their names.

Neither meshio nor VTK reads them, and Gmsh's library may run a file as a script.
"""

import re
from collections import defaultdict

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Draft, Shape, grouped, unsupported
from pkac.mesh.formats.elements import Elements
from pkac.mesh.formats.numbers import cut_short, numbers, positions, table, whole
from pkac.mesh.wording import counted
from pkac.support.arrays import Indices
from pkac.support.errors import InputError

# By dimension and number of nodes. Nodes run along the edges, so corners lie among the others.
_CORNERS = {
    (0, 1): (draft.VERTEX, [0]),
    (1, 2): (draft.LINE, [0, 1]),
    (1, 3): (draft.LINE, [0, 2]),
    (2, 3): (draft.TRIANGLE, [0, 1, 2]),
    (2, 6): (draft.TRIANGLE, [0, 2, 4]),
    (2, 4): (draft.QUADRILATERAL, [0, 1, 2, 3]),
    (2, 8): (draft.QUADRILATERAL, [0, 2, 4, 6]),
    (2, 9): (draft.QUADRILATERAL, [0, 2, 4, 6]),
    (3, 4): (draft.TETRAHEDRON, [0, 1, 2, 3]),
    (3, 10): (draft.TETRAHEDRON, [0, 2, 4, 9]),
    (3, 5): (draft.PYRAMID, [0, 1, 2, 3, 4]),
    (3, 13): (draft.PYRAMID, [0, 2, 4, 6, 12]),
    (3, 6): (draft.PRISM, [0, 1, 2, 3, 4, 5]),
    (3, 15): (draft.PRISM, [0, 2, 4, 9, 11, 13]),
    (3, 8): (draft.HEXAHEDRON, [0, 1, 2, 3, 4, 5, 6, 7]),
    (3, 20): (draft.HEXAHEDRON, [0, 2, 4, 6, 12, 14, 16, 18]),
}
_CUBIC_TRIANGLES = (43, 53, 63, 73, 93)
_BEAMS, _PLATES, _SOLIDS = range(11, 36), (*range(41, 97), 300), (*range(101, 120), 312)
# The datasets of groups, with the number of integers for each member.
_GROUPS = dict.fromkeys(("752", "2417", "2429", "2430", "2432"), 2) | dict.fromkeys(
    ("2435", "2452", "2467", "2477"), 4
)
_NODE, _ELEMENT = 7, 8


def read(text: str) -> Draft:
    """The draft of a file's text."""
    parts = re.split(r"(?m)^[ \t]*-1[ \t]*$", text)
    if len(parts) % 2 == 0:
        raise InputError("it is truncated: its last dataset does not end with -1")
    datasets = defaultdict(list)
    for part in parts[1::2]:
        number, _, content = part.lstrip().partition("\n")
        datasets["".join(number.split()[:1])].append(content)
    if "2412" not in datasets:
        raise InputError("it has no dataset 2412 of elements; export it in that form")
    values = numbers(" ".join(datasets["2411"] + datasets["781"] + datasets["15"]), "2411")
    nodes = table(values, len(values) // 7, "2411", 7)
    node_labels = whole(nodes[:, 0], "2411")
    heads, elements, skipped = _elements(whole(numbers(" ".join(datasets["2412"]), "2412"), "2412"))
    elements = elements._replace(nodes=positions(node_labels, elements.nodes, "node"))

    groups: dict[int | str, Indices] = {}
    node_sets: dict[int | str, Indices] = {}
    for name, members in _groups(datasets).items():
        listed = np.setdiff1d(members[members[:, 0] == _ELEMENT, 1], skipped)
        if not np.isin(listed, heads[:, 0]).all():
            raise InputError(f"its group {name} lists missing elements; Gmsh writes no pyramids")
        groups[name] = positions(heads[:, 0], listed, "element")
        # Beside its elements, a group may list their nodes.
        if len(listed) == 0 and np.any(members[:, 0] == _NODE):
            node_sets[name] = positions(node_labels, members[members[:, 0] == _NODE, 1], "node")
    if not groups and len(np.unique(heads[:, 2])) > 1:
        groups = grouped(heads[:, 2])
    remarks = [f"left out {counted(len(skipped), 'spring or rigid element')}"] * bool(skipped)
    if len(np.unique(nodes[:, 1])) > 1 and datasets["2420"]:
        remarks.append("its nodes name several coordinate systems; all are taken as the part's own")
    blocks = elements.blocks(_shape, groups)
    return Draft(nodes[:, 4:], blocks, node_sets=node_sets, remarks=tuple(remarks))


def _elements(integers: Indices) -> tuple[Indices, Elements, list[int]]:
    """Each element's first record, the elements with corners first, and the labels of the rest."""
    values, at = integers.tolist(), 0
    heads, dims, rows, skipped = [], [], [], []
    while at < len(values):
        head = values[at : at + 6]
        if len(head) < 6 or head[5] < 1:
            raise cut_short("2412")
        kind, count = head[1], head[5]
        at += 6 + 3 * (kind in _BEAMS) + count
        if at > len(values):
            raise cut_short("2412")
        dim = 1 if kind in _BEAMS else 2 if kind in _PLATES else 3 if kind in _SOLIDS else 0
        if dim == 0 and count > 1 and 120 < kind < 240:
            skipped.append(head[0])
            continue
        if (dim, count) not in _CORNERS or kind in _CUBIC_TRIANGLES:
            raise unsupported(f"elements of the universal type {kind} with {count} nodes")
        row, corners = values[at - count : at], _CORNERS[dim, count][1]
        heads.append(head)
        dims.append(dim)
        rows.append([row[i] for i in corners] + [n for i, n in enumerate(row) if i not in corners])
    return np.array(heads, dtype=np.int64).reshape(-1, 6), Elements.of(dims, rows), skipped


def _shape(dim: int, nodes: int) -> Shape:
    return _CORNERS[dim, nodes][0]


def _groups(datasets: dict[str, list[str]]) -> dict[str, Indices]:
    """The members of each name, as rows of their kind and label."""
    found = defaultdict(list)
    for dataset, width in _GROUPS.items():
        for content in datasets[dataset]:
            lines = iter(content.rstrip().split("\n"))
            for line in filter(str.strip, lines):
                head = whole(numbers(line, dataset), dataset)
                name = next(lines, "").strip() or str(head[0])
                words: list[str] = []
                while len(words) < width * head[-1] and (more := next(lines, None)) is not None:
                    words += more.split()
                if len(words) != width * head[-1]:
                    raise cut_short(dataset)
                members = whole(numbers(" ".join(words), dataset), dataset)
                found[name].append(members.reshape(-1, width)[:, :2])
    return {name: np.concatenate(parts) for name, parts in found.items()}
