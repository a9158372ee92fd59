"""The points of an XDMF Geometry, and the elements of a Topology."""

from collections.abc import Iterator

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Block, Shape, unsupported
from pkac.mesh.formats.numbers import cut_short, leading_rows, numbers, whole
from pkac.mesh.formats.xdmf_arrays import array, integers
from pkac.mesh.formats.xdmf_tree import Node
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError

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
# The types in a mixed topology. Behind the first three stands their number of nodes.
_MIXED = dict(enumerate(["polyvertex", "polyline", "polygon", "tri", "quad", "tet"], 1))
_MIXED |= {7: "pyramid", 8: "wedge", 9: "hex", 16: "polyhedron", 34: "edge_3", 35: "quad_9"}
_MIXED |= {36: "tri_6", 37: "quad_8", 38: "tet_10", 39: "pyramid_13", 40: "wedge_15"}
_MIXED |= {41: "wedge_18", 48: "hex_20", 49: "hex_24"}
_MIXED |= {code: f"hex_{n**3}" for n, code in enumerate([*range(50, 58), 64], 3)}
_MIXED |= {code: f"hex_{n**3}" for n, code in enumerate(range(65, 73), 4)}
_STRUCTURED = "it holds a structured grid; save it as an unstructured one, as ParaView can"

# A block, and for each of its elements the number of the topology's element that it comes from.
Run = tuple[Block, Indices]


def points_of(geometry: Node) -> Floats:
    """Three coordinates, or two."""
    kind = geometry.kind or "xyz"
    if kind not in ("xyz", "xy", "x_y_z", "x_y"):
        structured = kind.startswith(("vx", "origin"))
        raise InputError(_STRUCTURED if structured else f"its geometry has the type {kind:.20}")
    parts = [array(item).astype(float) for item in geometry.children("DataItem")]
    if len({part.size for part in parts}) != 1 or len(parts) > 3:
        raise cut_short("Geometry")
    if len(parts) > 1:
        points = np.column_stack([part.ravel() for part in parts])
    else:
        given = parts[0].shape[-1] if parts[0].ndim > 1 else 0
        width = given if given in (2, 3) else len(kind.replace("_", ""))
        if parts[0].size % width:
            raise cut_short("Geometry")
        points = parts[0].reshape(-1, width)
    origin = np.r_[numbers(geometry.get("Origin"), "Geometry"), 0, 0, 0]
    moved: Floats = points + origin[: points.shape[1]]
    return moved


def runs_of(topology: Node) -> list[Run]:
    """Each run of elements of one shape."""
    kind, item = topology.kind, next(topology.children("DataItem"), None)
    if kind.endswith("mesh"):
        raise InputError(_STRUCTURED)
    if item is None:
        raise InputError("it has a topology that does not list its nodes")
    if (order := integers(topology.get("Order"))) != list(range(len(order))):
        raise InputError("its topology has an Order of its own; save the nodes in XDMF's order")
    values, offset = whole(array(item), "Topology"), sum(integers(topology.get("BaseOffset")))
    if kind == "mixed":
        return list(_mixed(values.ravel(), offset))
    nodes = _width(kind) or sum(integers(topology.get("NodesPerElement")))
    count = sum(integers(topology.get("NumberOfElements")))
    if not nodes and count > 0 and values.size % count == 0:
        nodes = values.size // count
    if not nodes and values.ndim == 2 and values.shape[1] > 1:
        nodes = values.shape[1]
    nodes = nodes or _shape(kind, nodes).corners
    if nodes < 1 or values.size % nodes:
        raise cut_short("Topology")
    return [_run(kind, values.reshape(-1, nodes) - offset, 0)]


def _mixed(values: Indices, offset: int) -> Iterator[Run]:
    done = 0
    while len(values):
        kind = _MIXED.get(int(values[0]), f"the type {values[0]}")
        head = 2 if 1 <= values[0] <= 3 else 1
        nodes = int(values[1:2].sum()) if head == 2 else _width(kind) or _shape(kind, 0).corners
        nodes = nodes if nodes > 0 else _shape(kind, 0).corners
        rows = leading_rows(values, head, head + nodes, "Topology")
        yield _run(kind, rows[:, head:] - offset, done)
        values, done = values[rows.size :], done + len(rows)


def _run(kind: str, nodes: Indices, first: int) -> Run:
    """A polyline gives its segments, and a polyvertex its points."""
    shape, sources = _shape(kind, nodes.shape[1]), np.arange(first, first + len(nodes))
    if nodes.shape[1] < shape.corners:
        raise cut_short("Topology")
    if kind in ("polyline", "polyvertex"):
        pieces = np.lib.stride_tricks.sliding_window_view(nodes, shape.corners, axis=1)
        nodes, sources = pieces.reshape(-1, shape.corners), np.repeat(sources, pieces.shape[1])
    return Block(shape, nodes), sources


def _width(kind: str) -> int:
    """The number of nodes in a name such as Triangle_6, or 0."""
    count = kind.rpartition("_")[2]
    return int(count) if count.isascii() and count.isdigit() else 0


def _shape(kind: str, nodes: int) -> Shape:
    if kind == "polygon" and nodes in (3, 4):
        return draft.SHAPE_BY_NODES[2, nodes]
    for prefix, shape in _SHAPES.items():
        if kind.startswith(prefix):
            return shape
    raise unsupported(f"cells of the kind {kind!r:.30}")
