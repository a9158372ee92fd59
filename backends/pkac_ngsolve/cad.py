"""Meshing a STEP, IGES or BREP file."""

from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from netgen import meshing, occ

from pkac.mesh.mesh import Mesh
from pkac.support.errors import InputError
from pkac.support.native import output_dropped
from pkac_ngsolve.geometries import mesh_geometry
from pkac_ngsolve.importing import from_netgen

# As shares of the diameter: the gap that sewing closes, and the thickness of a planar shape.
_GAP = 1e-6
# A mesh that misses the geometry's measure by more than this share gets a warning.
_MISFIT = 0.1


def mesh_cad(text: str, suffix: str, size: float | None) -> Mesh:
    """The mesh of a file's text. Its faces are tags and its solids regions, by number and name."""
    remarks = [] if suffix == ".brep" else ["lengths are in millimetres, whatever the file's unit"]
    try:
        with output_dropped():
            shape = _joined(_loaded(text, suffix), remarks)
            is_planar = all(
                abs(corner[2]) <= _GAP * _diameter(shape) for corner in shape.bounding_box
            )
            mesh = from_netgen(mesh_geometry(occ.OCCGeometry(shape, dim=3 - is_planar), size))
    except (meshing.NgException, occ.OCCException, RuntimeError) as error:
        raise InputError(f"Netgen cannot load it: {' '.join(str(error).split())}") from None
    if shape.solids and mesh.cells.shape[1] < 4:
        raise InputError("Netgen cannot fill its solids; try another size, or repair the geometry")
    measure = sum(abs(part.mass) for part in shape.solids or shape.faces)
    if abs(mesh.measure - measure) > _MISFIT * measure:
        remarks.append(f"warning: the geometry measures {measure:.6g}, its mesh {mesh.measure:.6g}")
    return mesh.with_labels(remarks=(*mesh.labels.remarks, *remarks))


def _loaded(text: str, suffix: str) -> Any:
    if suffix == ".step" and "END-ISO-10303-21" not in text:
        raise InputError("it is truncated: it ends before END-ISO-10303-21")
    if suffix == ".iges" and text.rstrip().rpartition("\n")[2][72:73] != "T":
        raise InputError("it is truncated: it ends before its line of totals")
    with TemporaryDirectory() as folder:
        file = Path(folder, f"geometry{suffix}")
        file.write_text(text.lstrip("\n"), encoding="utf-8")
        shape = occ.OCCGeometry(str(file)).shape
    if not shape.faces:
        raise InputError("it has no faces or solids")
    return shape


def _diameter(shape: Any) -> float:
    low, high = shape.bounding_box
    return float((high - low).Norm())


def _joined(shape: Any, remarks: list[str]) -> Any:
    """Parts that touch must share their faces, or their meshes would not conform."""
    solids = list(shape.solids)
    if not solids:
        _refuse_double_faces(shape)
        shape = occ.Sew(list(shape.faces), _GAP * _diameter(shape))
        solids = _enclosed(shape)
        if not solids:
            return shape
        remarks.append("the file has only faces; the volume that they enclose is meshed")
    elif loose := set(shape.faces) - {face for solid in solids for face in solid.faces}:
        remarks.append(f"left out the faces that belong to no solid ({len(loose):,})")
    return solids[0] if len(solids) == 1 else occ.Glue(solids)


def _refuse_double_faces(shape: Any) -> None:
    """Sewing would put both into one shell, on which Netgen never ends."""
    gap, faces = _GAP * _diameter(shape), set(shape.faces)
    places = {
        tuple(round(x / gap) for x in (*face.center, *face.bounding_box[0], abs(face.mass) ** 0.5))
        for face in faces
    }
    if len(places) < len(faces):
        raise InputError("it has loose faces that coincide; export bodies that touch as solids")


def _enclosed(sewn: Any) -> list[Any]:
    """The solids inside the shells, if all are closed. A shell inside another is a cavity."""
    uses = Counter(edge for edge in sewn.edges if edge.mass > _GAP * _diameter(sewn))
    if min(uses.values(), default=0) < 2:
        return []
    alone = set(sewn.faces) - {face for shell in sewn.shells for face in shell.faces}
    shells = [*sewn.shells, *(occ.Glue([face]) for face in sewn.faces if face in alone)]
    solids = [each if each.mass > 0 else each.Reversed() for each in map(occ.Solid, shells)]
    whole, *others = sorted(solids, key=lambda solid: -solid.mass)
    for other in others:
        whole = whole - other if (whole * other).solids else occ.Glue([whole, other])
    if min(solid.mass for solid in solids) <= 0 or not whole.solids:
        raise InputError("its faces make no solid; export the solid itself, as STEP")
    return list(whole.solids)
