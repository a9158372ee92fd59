"""Salome's MED files, which are HDF5. Their groups keep their names.

h5py does the reading. meshio would miss that a file is one part of several, or periodic.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Block, Draft, Groups, unsupported
from pkac.mesh.formats.traits import PERIODIC, one_part
from pkac.support.arrays import Indices
from pkac.support.errors import InputError
from pkac.support.text import decode

# In the order in which Salome numbers the cells.
_SHAPES = {
    name: shape
    for shape, names in {
        draft.VERTEX: "PO1",
        draft.LINE: "SE2 SE3 SE4",
        draft.TRIANGLE: "TR3 TR6 TR7",
        draft.QUADRILATERAL: "QU4 QU8 QU9",
        draft.TETRAHEDRON: "TE4 T10",
        draft.PYRAMID: "PY5 P13",
        draft.PRISM: "PE6 P15 P18",
        draft.HEXAHEDRON: "HE8 H20 H27",
    }.items()
    for name in names.split()
}
_OTHERS = {"POG": "polygons", "PO2": "polygons", "POE": "polyhedra", "O12": "hexagonal prisms"}


def read(file: Any) -> Draft:
    """The draft of an open ``h5py.File``."""
    names = list(file["ENS_MAA"])
    if len(names) != 1:
        raise InputError(f"it holds the meshes {names!r:.200}; export the one that you mean")
    (name,) = names
    mesh = file["ENS_MAA"][name]
    if len(mesh.get("JNT", ())) or len(file.get(f"JNT/{name}", ())):
        raise one_part("read the file that was split")
    if mesh.attrs.get("TYP", 0) or mesh.attrs.get("REP", 0):
        raise InputError("it is structured or not Cartesian; export it as an unstructured mesh")
    step = mesh if "NOE" in mesh else mesh[min(key for key in mesh if f"{key}/NOE" in mesh)]
    remarks = [PERIODIC] * bool(len(mesh.get("EQS", ())) or len(file.get(f"EQS/{name}", ())))
    if step is not mesh and len(mesh) > 1:
        remarks.append("the file holds several time steps; the mesh is that of the first")
    families = _families(mesh["FAS"] if "FAS" in mesh else file.get(f"FAS/{name}", {}))
    kinds = step.get("MAI", {})
    for kind in set(kinds) - _SHAPES.keys():
        raise unsupported(_OTHERS.get(kind, f"cells of MED's kind {kind}"))
    blocks = []
    for kind in (kind for kind in _SHAPES if kind in kinds):
        if "NOD" not in kinds[kind]:
            raise InputError("it lists cells by their faces; export it with nodal connectivity")
        nodes = _rows(kinds[kind]["NOD"]).astype(np.int64) - 1
        blocks.append(Block(_SHAPES[kind], nodes, _groups(kinds[kind], families)))
    points = _rows(step["NOE/COO"])
    return Draft(points, blocks, node_sets=_groups(step["NOE"], families), remarks=tuple(remarks))


def _rows(dataset: Any) -> Any:
    return dataset[()].reshape(dataset.attrs["NBR"], -1, order="F")


def _families(folder: Any) -> dict[str, list[int]]:
    """The numbers of the families that make up each group."""
    families = defaultdict(list)
    for kind in ("ELEME", "NOEUD"):
        for family in folder.get(kind, {}).values():
            names = family["GRO/NOM"][()].tobytes() if "GRO/NOM" in family else b""
            for start in range(0, len(names) - 79, 80):
                name = decode(names[start : start + 80].partition(b"\0")[0])
                families[name].append(int(family.attrs["NUM"]))
    return families


def _groups(entities: Any, families: dict[str, list[int]]) -> Groups:
    numbers: Indices = entities["FAM"][()] if "FAM" in entities else np.empty(0, dtype=np.int64)
    groups = {name: np.flatnonzero(np.isin(numbers, own)) for name, own in families.items()}
    return {name: rows for name, rows in groups.items() if len(rows)}
