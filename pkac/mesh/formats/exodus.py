"""Exodus II, in classic netCDF or in HDF5. Blocks become regions, and side and node sets tags.

SciPy and h5py do the reading. meshio drops side sets and the names of blocks.
"""

import io
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Block, Draft, Shape, unsupported
from pkac.mesh.formats.elements import polygon
from pkac.mesh.formats.traits import one_part
from pkac.support.arrays import Indices
from pkac.support.errors import InputError
from pkac.support.text import decode

# By the first letters of an element's type.
_SHAPES = {
    **dict.fromkeys(("SPH", "CIR", "NOD"), draft.VERTEX),
    **dict.fromkeys(("BAR", "BEA", "TRU", "EDG", "ROD", "LIN"), draft.LINE),
    **dict.fromkeys(("QUA", "SHE"), draft.QUADRILATERAL),
    "TRI": draft.TRIANGLE,
    "TET": draft.TETRAHEDRON,
    "PYR": draft.PYRAMID,
    "WED": draft.PRISM,
    "HEX": draft.HEXAHEDRON,
}
# The corners of each side, counted from 1 as in the format's manual.
_SIDES = {
    draft.VERTEX: "1",
    draft.LINE: "12 21",
    draft.TRIANGLE: "12 23 31",
    draft.QUADRILATERAL: "12 23 34 41",
    draft.TETRAHEDRON: "124 234 143 132",
    draft.PYRAMID: "125 235 345 415 1432",
    draft.PRISM: "1254 2365 1463 132 456",
    draft.HEXAHEDRON: "1265 2376 3487 1584 1432 5678",
}


class _Part(NamedTuple):
    """An element block, with the number of its first element among all."""

    number: int
    kind: str
    shape: Shape
    nodes: Indices
    start: int


def read_classic(data: bytes) -> Draft:
    """The draft of a classic netCDF file's content."""
    from scipy.io import netcdf_file

    if data[3] == 5:
        raise InputError("it is netCDF of the kind CDF-5; convert it with nccopy -k nc4")
    try:
        with netcdf_file(io.BytesIO(data), mmap=False) as file:
            variables = dict(file.variables)
    except (TypeError, MemoryError) as error:
        raise ValueError(error) from None
    kinds = {name: getattr(each, "elem_type", b"") for name, each in variables.items()}
    return _draft({name: each.data for name, each in variables.items()}, kinds)


def read(file: Any) -> Draft:
    """The draft of an open ``h5py.File``."""
    return _draft(file, {name: each.attrs.get("elem_type", b"") for name, each in file.items()})


def _draft(arrays: Mapping[str, Any], kinds: Mapping[str, Any]) -> Draft:
    if "eb_prop1" not in arrays:
        raise InputError("it is netCDF, but no Exodus mesh")
    axes = [arrays[name][...] for name in ("coordx", "coordy", "coordz") if name in arrays]
    points = np.transpose(axes or arrays["coord"][...]).astype(float)
    parts = list(_parts(arrays, kinds))
    count = sum(len(part.nodes) for part in parts)
    if "el_blk_cnt_global" in arrays and arrays["el_blk_cnt_global"][...].sum() > count:
        raise one_part("join the parts with epu")
    dim = max((part.shape.dim for part in parts), default=0)
    sides = _sets(arrays, "ss")
    names = {(dim - 1, number): name for number, name in sides}
    blocks, titles = [], dict(_sets(arrays, "eb"))
    for part in parts:
        label: int | str = part.number
        if (part.shape.dim, part.number) in names:  # Each kind of set has its own numbers.
            label = titles[part.number] or f"block_{part.number}"
        names.setdefault((part.shape.dim, part.number), titles[part.number])
        blocks.append(Block(part.shape, part.nodes, {label: np.arange(len(part.nodes))}))
    listed = {
        number: np.column_stack([arrays[f"{kind}_ss{place}"][...] for kind in ("elem", "side")]) - 1
        for place, (number, _) in enumerate(sides, 1)
        if f"elem_ss{place}" in arrays
    }
    if any(np.any((rows < 0) | (rows[:, :1] >= count)) for rows in listed.values()):
        raise InputError("a side set uses an element that the file does not define")
    remarks: list[str] = []
    for part in parts:
        blocks += _side_blocks(part, listed, points.shape[1], remarks)
    node_sets: dict[int | str, Indices] = {}
    for place, (number, name) in enumerate(_sets(arrays, "ns"), 1):
        if f"node_ns{place}" in arrays:
            name = name or (f"nodeset_{number}" if (dim - 1, number) in names else str(number))
            node_sets[name] = arrays[f"node_ns{place}"][...].astype(np.int64) - 1
    return Draft(points, blocks, names, node_sets, tuple(dict.fromkeys(remarks)))


def _sets(arrays: Mapping[str, Any], kind: str) -> list[tuple[int, str]]:
    """The number and the name of each block or set of a kind."""
    numbers = arrays[f"{kind}_prop1"][...].tolist() if f"{kind}_prop1" in arrays else []
    rows = arrays[f"{kind}_names"][...] if f"{kind}_names" in arrays else []
    names = [decode(row.tobytes().partition(b"\0")[0]).strip() for row in rows]
    return list(zip(map(int, numbers), names + [""] * len(numbers), strict=False))


def _parts(arrays: Mapping[str, Any], kinds: Mapping[str, Any]) -> Iterator[_Part]:
    start = 0
    for place, (number, _) in enumerate(_sets(arrays, "eb"), 1):
        if f"facconn{place}" in arrays:
            raise unsupported("polyhedra")
        if f"connect{place}" not in arrays:
            continue
        kind = kinds[f"connect{place}"]
        kind = (kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)).upper()
        if kind[:3] not in _SHAPES:
            raise unsupported(
                "polygons" if kind[:3] == "NSI" else f"cells of the kind {kind!r:.30}"
            )
        nodes, shape = arrays[f"connect{place}"][...].astype(np.int64) - 1, _SHAPES[kind[:3]]
        if kind[:3] == "SHE":
            shape = {2: draft.LINE, 3: draft.TRIANGLE, 6: draft.TRIANGLE}.get(nodes.shape[1], shape)
        if nodes.shape[1] < shape.corners:
            raise unsupported(f"cells of the kind {kind!r:.30} with {nodes.shape[1]} nodes")
        yield _Part(number, kind, shape, nodes, start)
        start += len(nodes)


def _side_blocks(
    part: _Part, listed: Mapping[int, Indices], axes: int, remarks: list[str]
) -> Iterator[Block]:
    own = {
        number: rows[(rows[:, 0] >= part.start) & (rows[:, 0] < part.start + len(part.nodes))]
        for number, rows in listed.items()
    }
    used = {side for rows in own.values() for side in np.unique(rows[:, 1]).tolist()}
    sides = _SIDES[part.shape].split()
    # A shell has its two faces before its edges. Programs differ on whether a TRI in space is one.
    is_shell = part.shape.dim == 2 and "SHE" in part.kind
    if part.shape == draft.TRIANGLE and axes == 3 and used and not is_shell:
        is_shell = max(used) > 2
        if not is_shell:
            remarks.append("sides 1 to 3 of the triangles are taken as edges, and not as a shell's")
    sides = ["1234"[: part.shape.corners]] * 2 * is_shell + sides
    if max(used, default=0) >= len(sides):
        raise InputError(f"a side set uses side {max(used) + 1} of a {part.kind:.30}")
    for number, rows in own.items():
        for side in np.unique(rows[:, 1]):
            corners = [int(digit) - 1 for digit in sides[side]]
            nodes = part.nodes[rows[rows[:, 1] == side, 0] - part.start][:, corners]
            yield Block(polygon(0, len(corners)), nodes, {number: np.arange(len(nodes))})
