"""The ``polyMesh`` of an OpenFOAM case. Patches and face zones become tags, cell zones regions.

meshio does not read it. VTK's reader follows directives, and gives each patch its own points.
"""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Draft, Groups, Shape, unsupported
from pkac.mesh.formats import files
from pkac.mesh.formats.elements import Elements, polygon
from pkac.mesh.formats.numbers import cut_short
from pkac.mesh.formats.openfoam_file import FoamFile
from pkac.mesh.formats.traits import PERIODIC, one_part
from pkac.support.arrays import Indices
from pkac.support.errors import InputError

# By the numbers of triangles and of quadrilaterals among the faces, with the corners of the base.
_CELLS = {
    (4, 0): (draft.TETRAHEDRON, 3),
    (4, 1): (draft.PYRAMID, 4),
    (2, 3): (draft.PRISM, 3),
    (0, 6): (draft.HEXAHEDRON, 4),
}
_SHAPES = {shape.corners: shape for shape, _ in _CELLS.values()}
_AT_ONCE = 50_000


def read(case: Path) -> Draft:
    """The draft of a case's folder, or of its ``constant`` or ``polyMesh``."""
    folder = _poly_mesh(case)
    patches, remarks = _patches(FoamFile(folder, "boundary"))
    points = FoamFile(folder, "points").vectors()
    starts, nodes = FoamFile(folder, "faces").faces()
    owner, neighbour = (FoamFile(folder, name).labels() for name in ("owner", "neighbour"))
    lengths = np.diff(starts)
    if len(owner) != len(lengths) or len(neighbour) > len(owner):
        raise InputError("its files faces, owner and neighbour do not belong together")
    if lengths.max(initial=0) > 4:
        raise unsupported(f"polyhedra, with faces of {lengths.max()} corners")
    if np.any((lengths < 3) | (owner < 0) | (owner >= len(owner))):
        raise cut_short("faces")
    inner = np.flatnonzero(neighbour >= 0)  # Old versions give the boundary the neighbour −1.
    faces = nodes[starts[:-1, None] + np.minimum(np.arange(4), lengths[:, None] - 1)]
    sides = np.concatenate([np.arange(len(owner)), inner])
    cells = _cells(faces[sides], lengths[sides], np.concatenate([owner, neighbour[inner]]))
    regions = _within(_zones(folder, "cell"), len(cells.kinds))
    tags = _within({**_zones(folder, "face"), **patches}, len(faces))
    tagged = np.unique(np.concatenate([np.empty(0, dtype=np.int64), *tags.values()]))
    facets = Elements(lengths[tagged], starts[tagged], lengths[tagged], nodes)
    blocks = [
        *cells.blocks(lambda _, corners: _SHAPES[corners], regions),
        *facets.blocks(polygon, {name: np.searchsorted(tagged, at) for name, at in tags.items()}),
    ]
    if folder.parent.name == "constant" and any(folder.parents[1].glob("[0-9]*/polyMesh/points*")):
        remarks.append("the mesh is that in constant; for a later one, name its time's folder")
    return Draft(points, blocks, node_sets=_zones(folder, "point"), remarks=tuple(remarks))


def _poly_mesh(case: Path) -> Path:
    for folder in (case / "constant" / "polyMesh", case / "polyMesh", case):
        if files.find(folder, "faces"):
            return folder
    if (case / "processor0").is_dir():
        raise InputError("the case is partitioned; join it with reconstructParMesh")
    if regions := sorted(case.glob("constant/*/polyMesh")):
        raise InputError(f"the case has several regions; name one, such as {regions[0].parent}")
    if (case / "system").is_dir():
        raise InputError("the case has no constant/polyMesh; make its mesh, as with blockMesh")
    raise InputError("it is a folder, but no OpenFOAM case: it has no constant/polyMesh")


def _patches(file: FoamFile) -> tuple[Groups, list[str]]:
    """The faces of each patch and of each group of patches, such as ``wall``, and the remarks."""
    patches, groups = {}, defaultdict(list)
    kinds: dict[str, list[str]] = defaultdict(list)
    for name, body in file.dictionaries():
        entries = dict(re.findall(r"(\w+)\s+([^;]*);", body))
        start, count = (entries.get(key, "").strip() for key in ("startFace", "nFaces"))
        if not (start.isdecimal() and count.isdecimal() and int(count) < 2**28):
            raise cut_short("boundary")
        patches[name] = int(start) + np.arange(int(count))
        kind = entries.get("type", "").strip()
        kinds[kind] += [name] * (int(count) > 0)
        listed = entries.get("inGroups", "").partition("(")[2].replace(")", " ").split()
        for group in dict.fromkeys(listed + [kind] * (kind in ("wall", "empty"))):
            groups[group].append(patches[name])
    if any(kind.startswith("processor") for kind in kinds):
        raise one_part("name the case's own folder, after reconstructParMesh")
    remarks = [PERIODIC] * any("cyclic" in kind.lower() for kind in kinds)
    if flat := kinds["empty"] + kinds["wedge"]:
        remarks.append(
            f"the case is 2D, but its mesh is one 3D layer: leave u free on {', '.join(flat)}, "
            "by naming the tags that fix it"
        )
    united = {name: np.concatenate(parts) for name, parts in groups.items()}
    return {name: at for name, at in (united | patches).items() if len(at)}, remarks


def _zones(folder: Path, kind: str) -> Groups:
    if files.find(folder, f"{kind}Zones") is None:
        return {}
    return {name: at for name, at in FoamFile(folder, f"{kind}Zones").zones(kind) if len(at)}


def _within(groups: Groups, count: int) -> Groups:
    for name, members in groups.items():
        if members.min() < 0 or members.max() >= count:
            raise InputError(f"its patch or zone {name} does not belong to its cells and faces")
    return groups


def _cells(faces: Indices, lengths: Indices, cell_of: Indices) -> Elements:
    """The cells between faces (face, 4), in which a triangle repeats its last corner."""
    if cell_of.max(initial=0) >= len(faces):
        raise cut_short("neighbour")
    counts = np.bincount(cell_of)
    triangles = np.bincount(cell_of[lengths == 3], minlength=len(counts))
    order, first = np.lexsort((lengths, cell_of)), np.cumsum(counts) - counts
    corners, sizes = np.zeros((len(counts), 8), dtype=np.int64), np.zeros_like(counts)
    for (three, four), (shape, base) in _CELLS.items():
        alike = np.flatnonzero((triangles == three) & (counts == three + four))
        for cells in np.array_split(alike, 1 + len(alike) // _AT_ONCE):
            own = faces[order[first[cells, None] + np.arange(three + four)]]
            corners[cells, : shape.corners] = _corners(own, shape, base)
        sizes[alike] = shape.corners
    if not sizes.all():
        raise unsupported(f"polyhedra ({np.sum(sizes == 0):,})")
    return Elements(sizes, 8 * np.arange(len(sizes)), sizes, corners.ravel())


def _corners(faces: Indices, shape: Shape, base: int) -> Indices:
    """From faces (cell, face, 4), triangles first: a base, and where edges lead from it."""
    bottom = faces[:, 0 if base == 3 else -1, :base]
    ends = np.stack([faces, np.roll(faces, 1, axis=2)]).reshape(2, len(faces), 4 * faces.shape[1])
    here, there = np.hstack([*ends]), np.hstack([*ends[::-1]])
    leaves = (there[:, :, None] != bottom[:, None, :]).all(axis=2)
    rows = np.arange(len(faces))
    top = [
        there[rows, np.argmax(leaves & (here == bottom[:, [corner]]), axis=1)]
        for corner in range(shape.corners - base)
    ]
    corners = np.column_stack([bottom, *top])
    if not (ends[0][:, :, None] == corners[:, None, :]).any(axis=2).all():
        raise InputError(f"the faces of some {shape.plural} do not close around them")
    return corners
