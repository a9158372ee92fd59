"""meshio's meshes, and the files that it reads for us: VTK, VTU and binary Medit."""

import io
import re
import warnings
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Block, Draft, Shape, unsupported
from pkac.mesh.formats.elements import polygon
from pkac.mesh.formats.labelled import groups_of, label_arrays
from pkac.mesh.formats.medit import vertex_references
from pkac.support.arrays import Indices
from pkac.support.errors import InputError

_SHAPES = {
    "vertex": draft.VERTEX,
    "line|curve": draft.LINE,
    "triangle": draft.TRIANGLE,
    "quad": draft.QUADRILATERAL,
    "pixel": draft.PIXEL,
    "tetra": draft.TETRAHEDRON,
    "pyramid": draft.PYRAMID,
    "wedge": draft.PRISM,
    "hexahedron": draft.HEXAHEDRON,
    "voxel": draft.VOXEL,
}


class Unreadable(InputError):
    """meshio failed on a file, which may still be sound. The text is its reason."""


def read_binary_medit(data: bytes) -> Draft:
    """The draft of a ``.meshb`` file's content."""
    try:
        return draft_of_meshio(mesh_of(data, "medit", ".meshb"))
    except Unreadable as failure:
        raise InputError(f"meshio fails on it ({failure}); save it as text, in a .mesh") from None


def draft_of_meshio(mesh: Any) -> Draft:
    """The draft of a ``meshio.Mesh``: its sets, and its arrays of labels with their names."""
    arrays = {
        name: np.concatenate(parts)
        for name, parts in mesh.cell_data.items()
        if len({np.shape(part)[1:] for part in parts}) == 1
    }
    labels = label_arrays(arrays)
    sets = {name: rows for name, rows in mesh.cell_sets.items() if not name.startswith("gmsh:")}
    names = {
        (int(entry[1]), int(entry[0])): name
        for name, entry in mesh.field_data.items()
        if np.shape(entry) == (2,) and np.asarray(entry).dtype.kind in "iu"
    }
    numbers = {name: number for (_, number), name in names.items()}
    blocks = []
    for index, cells in enumerate(mesh.cells):
        shape, nodes = _shape(cells), np.asarray(cells.data, dtype=np.int64)
        own = {name: np.asarray(mesh.cell_data[name][index]) for name in labels}
        groups = groups_of(own, labels)
        for name, parts in sets.items():
            if index < len(parts) and parts[index] is not None and len(parts[index]):
                groups[numbers.get(name, name)] = np.asarray(parts[index], dtype=np.int64)
        blocks.append(Block(shape, nodes, groups))
    node_sets: dict[int | str, Indices] = {
        name: np.asarray(rows, dtype=np.int64) for name, rows in mesh.point_sets.items()
    }
    for name in {"medit:ref", "node_groups"} & mesh.point_data.keys():
        node_sets |= vertex_references(blocks, mesh.point_data[name].ravel())
    return Draft(np.asarray(mesh.points), blocks, names, node_sets)


def _shape(cells: Any) -> Shape:
    if cells.type.startswith("polyhedron"):
        raise unsupported("polyhedra")
    if cells.type.startswith("polygon"):
        return polygon(0, np.shape(cells.data)[1])
    for pattern, shape in _SHAPES.items():
        if re.search(pattern, cells.type.lower()):
            return shape
    raise unsupported(f"cells of the kind {cells.type!r}")


def mesh_of(data: bytes, module: str, suffix: str) -> Any:
    """The ``meshio.Mesh`` of a file's content.

    meshio needs a real file, prints, and skips with a mere message what it cannot read.
    """
    reader, said = import_module(f"meshio.{module}"), io.StringIO()
    with TemporaryDirectory() as folder, redirect_stdout(said), redirect_stderr(said):
        file = Path(folder, f"mesh{suffix}")
        file.write_bytes(data)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                mesh = reader.read(str(file))
        except (Exception, SystemExit) as error:
            detail = " ".join(str(error).split())[:120] or type(error).__name__
            raise Unreadable(detail) from None
    message = " ".join(said.getvalue().split())
    if skipped := re.search(r"cannot handle \(type (\d+)\)", message):
        raise Unreadable(f"cells of VTK's type {skipped[1]}")
    if "End-of-file" in message:
        raise InputError("it is truncated: it ends before its closing keyword")
    return mesh
