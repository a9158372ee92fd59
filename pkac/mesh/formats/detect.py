"""Telling a file's format by its content, and handing it to that format's reader."""

import io
import re
from pathlib import Path

from pkac.mesh.draft import Draft
from pkac.mesh.formats import (
    abaqus,
    by_meshio,
    by_vtk,
    dolfin,
    exodus,
    files,
    freefem,
    gmsh,
    med,
    medit,
    mfem,
    nastran,
    netgen,
    openfoam,
    ply,
    su2,
    surfaces,
    tetgen,
    unv,
    vtk,
    xdmf,
)
from pkac.support.errors import InputError
from pkac.support.text import marked_encoding

FORMATS = (
    "Gmsh, Netgen, Medit, VTK, XDMF, Abaqus, SU2, MED, Exodus, Nastran, UNV, Triangle, TetGen, "
    "DOLFIN XML, FreeFEM, MFEM, STL, PLY, OBJ, OFF, OpenFOAM cases, STEP, IGES and BREP"
)
_HEAD = 65536
_COMMENTS = r"(?:\s*#.*\n)*+\s*"
# How a text starts, in any letter case, with its reader.
_STARTS = (
    (_COMMENTS + "MeshVersionFormatted", medit.read),
    (_COMMENTS + "mesh3d", netgen.read),
    (_COMMENTS + r"MFEM( \w+)* mesh", mfem.read),
    (_COMMENTS + r"(ST)?C?N?4?n?OFF(\b|\d)", surfaces.read_off),
    (r"(?:\s*%.*\n)*+\s*(NDIME|NZONE|IZONE)\s*=", su2.read),
    (r"\s*-1\s*\n\s*\d+\s", unv.read),
    (r"\s*solid\b", surfaces.read_stl),
    (r"\s*\d+([ \t]+\d+){2}\s*\n[ \t]*[-+.\d]\S*([ \t]+\S+){2,3}\s*\n", freefem.read),
)
_CAD = {
    ".step": r"\s*ISO-10303-21\s*;",
    ".iges": r".{72}S[ 0]{6}1\s*\n",
    ".brep": r"\s*(DBRep_DrawableShape\s+)?CASCADE Topology V",
}
_REMEDIES = {
    ".h5 .hdf5": "name the .xdmf file that belongs to it",
    ".geo": "mesh it with Gmsh first",
    ".cgns .cas .case .plt .szplt .xyz": "open it in ParaView, and save it as .vtu",
    ".sldprt .ipt .catpart .prt .f3d .fcstd .x_t .sat .dwg .3dm": "export it as STEP",
    ".cae .odb": "write an .inp file from Abaqus",
    ".hdf": "export the mesh from Salome as MED",
    ".mph .mphtxt .mphbin .cdb .op2": "export the mesh as Nastran bulk data",
    ".zip .7z .bz2 .xz .tar .tgz .zst": "unpack it first; only gzip is unpacked on the way",
    ".stl": "as a binary STL file, it would have 84 bytes and 50 more for each of its triangles",
}


def cad_suffix(data: bytes) -> str | None:
    """The suffix of the CAD format that this content has, if any."""
    head = _head(data)
    return next((suffix for suffix, start in _CAD.items() if re.match(start, head)), None)


def is_dolfin_markers(data: bytes) -> bool:
    """Whether this is DOLFIN's XML without a mesh."""
    return bool(re.search(r"<dolfin[^>]*>\s*<mesh_?(function|value_collection)", _head(data)))


def draft_of(data: bytes, path: Path) -> Draft:
    """The draft of a mesh file's content."""
    head = data[:_HEAD]
    if path.suffix.lower() in (".foam", ".openfoam"):
        return openfoam.read(path.parent)
    if surfaces.is_binary_stl(data):
        return surfaces.read_binary_stl(data)
    if data[:4] in (b"\1\0\0\0", b"\0\0\0\1"):
        return by_meshio.read_binary_medit(data)
    if data[:4] in (b"CDF\1", b"CDF\2", b"CDF\5"):
        return exodus.read_classic(data)
    if data.startswith(b"\x89HDF"):
        return _hdf5_draft(data, path)
    if marked_encoding(data) is None:
        if re.search(rb"\$MeshFormat\s+\S+\s+1\s", head):
            return gmsh.read(data)
        if re.match(rb"# vtk DataFile.*\n.*\n\s*(?i:BINARY)", head):
            return vtk.read_legacy(data)
        if b"<VTKFile" in head and re.search(rb"<AppendedData\s+encoding=.raw", data):
            return vtk.read_xml(data, path)
        if re.match(rb"ply\s", head) and re.search(rb"\nformat\s+binary", head):
            return ply.read(data)
        if re.search(rb"\nFoamFile\s*\{", b"\n" + head):
            raise InputError("it is one file of an OpenFOAM case; name the case's folder")
        if b"\0" in head.rstrip(b"\0"):
            raise _unknown(path)
    return _text_draft(files.text_of(data), path)


def _head(data: bytes) -> str:
    head = data[:1024].decode(marked_encoding(data) or "latin-1", errors="ignore")
    return head.lstrip("\ufeff").replace("\r", "\n")


def _hdf5_draft(data: bytes, path: Path) -> Draft:
    import h5py

    try:
        with h5py.File(io.BytesIO(data)) as file:
            if "ENS_MAA" in file:
                return med.read(file)
            if "eb_prop1" in file:
                return exodus.read(file)
            is_vtk = "VTKHDF" in file
    except (OSError, RuntimeError, TypeError, AttributeError) as error:
        raise _unknown(path) if path.suffix == ".h5" else ValueError(error) from None
    if is_vtk:
        return by_vtk.read_files([(path, "HDF", "")])
    raise _unknown(path)


def _text_draft(text: str, path: Path) -> Draft:
    head = text[:_HEAD]
    if not text or text.isspace():
        raise InputError("it is empty")
    if head.startswith("version https://git-lfs"):
        raise InputError("it is only a pointer of Git LFS; fetch the mesh with git lfs pull")
    if "$MeshFormat" in head:
        return gmsh.read(text.encode())
    if head.lstrip().startswith("# vtk DataFile"):
        return vtk.read_legacy(text.lstrip().encode())
    if head.lstrip().startswith("<"):
        return _xml_draft(files.without_declaration(text), path)
    if files.plain_path(path).suffix.lower() in tetgen.SUFFIXES and re.match(
        _COMMENTS + r"\d", head
    ):
        return tetgen.read(path)
    if re.match(r"\s*ply\s", head):
        return ply.read(text.lstrip().encode())
    for start, read in _STARTS:
        if re.match(start, head, re.IGNORECASE):
            return read(text)
    if re.match(r"(?i)(?:\s*\$.*\n)*+\s*\*KEYWORD", head):
        raise InputError("it is LS-DYNA's format; export the mesh as Nastran bulk data")
    if re.search(r"(?im)^[ \t]*\*[ \t]*(heading|node|part|include)\b", text):
        return abaqus.read(text, path)
    if re.search(r"(?im)^(GRID\*?[ \t,]+\d|[ \t]*BEGIN[ \t]+BULK|INCLUDE[ \t]+')", text):
        return nastran.read(text, path)
    if re.search(r"(?im)^[ \t]*v[ \t]+[-+.\d]", head):
        return surfaces.read_obj(text)
    if re.match(r"\s*\(\d+\s", head):
        raise InputError("it is Fluent's format; convert it with fluentMeshToFoam, or in ParaView")
    if re.match(r"\s*\$NOD", head):
        raise InputError("it is version 1 of Gmsh's format; open it in Gmsh, and save it again")
    raise _unknown(path)


def _xml_draft(text: str, path: Path) -> Draft:
    head = text[:_HEAD]
    if "<VTKFile" in head:
        return vtk.read_xml(text.encode(), path)
    if "<Xdmf" in head:
        return xdmf.read(text, path)
    if "<dolfin" in head:
        return dolfin.read(text, path)
    if re.search("(?i)<html", head):
        raise InputError("it is a web page; download the raw file in its place")
    raise _unknown(path)


def _unknown(path: Path) -> InputError:
    suffix = files.plain_path(path).suffix.lower()
    remedies = (remedy for suffixes, remedy in _REMEDIES.items() if suffix in suffixes.split())
    remedy = next(remedies, f"pkac reads {FORMATS}: convert it to one of those")
    return InputError(f"it is no mesh file of a known format; {remedy}")
