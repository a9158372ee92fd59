"""VTK's formats. meshio reads plain unstructured grids, and VTK itself all the rest."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pkac.mesh.draft import Draft
from pkac.mesh.formats import by_meshio, by_vtk, files
from pkac.mesh.formats.by_meshio import Unreadable
from pkac.mesh.formats.numbers import cut_short
from pkac.mesh.formats.traits import one_part
from pkac.mesh.formats.vtk_cells import GHOSTS
from pkac.support.errors import InputError

_HEAD = 65536
_SERIAL = ("UnstructuredGrid", "PolyData", "StructuredGrid", "RectilinearGrid", "ImageData")


def read_legacy(data: bytes) -> Draft:
    """The draft of a legacy file's content."""
    data += b"\n"  # Gmsh leaves out the line feed that meshio needs.
    # FreeFEM leaves out a blank.
    data = re.sub(rb"(\nScalars +Label int)1", rb"\1 1", data, count=1)
    if b"\nOFFSETS " in data and not re.match(rb"# vtk DataFile Version [5-9]\.", data):
        # VTK would crash.
        raise InputError("it has the cells of version 5, but not its first line")
    is_grid = re.search(rb"(?i)\sDATASET\s+UNSTRUCTURED_GRID", data[:1000])
    if not is_grid and by_vtk.is_installed():
        return by_vtk.read_content(data, "legacy")
    try:
        found = _by_meshio(data, "vtk")
    except Unreadable as failure:
        return by_vtk.read_content(data, "legacy", failure)
    announced = re.search(rb"CELL_TYPES\s+(\d+)", data)
    if announced and int(announced[1]) != sum(len(block.nodes) for block in found.blocks):
        raise cut_short("CELL_TYPES")
    return found


def read_xml(data: bytes, path: Path) -> Draft:
    """The draft of an XML file's content."""
    kind = _kind(data)
    if b"</VTKFile>" not in data[-1000:]:
        raise InputError("it is truncated: it ends before </VTKFile>")
    if kind == "Collection":
        return by_vtk.read_files(list(_first_time(data, path)))
    if kind not in _SERIAL:
        for name in _named(data):
            _existing(path, name)
        return by_vtk.read_files([(path, kind, "")])
    _refuse_piece(path)
    # meshio would keep only the cells of the last piece.
    if kind != "UnstructuredGrid" or data.partition(b"<AppendedData")[0].count(b"<Piece") > 1:
        return by_vtk.read_content(data.lstrip(), kind)
    # Later versions differ only in the order of those nodes of hexahedra that are no corners.
    older = re.sub(rb'(<VTKFile[^>]*\sversion=)["\'][\d.]*["\']', rb'\1"1.0"', data, count=1)
    try:
        return _by_meshio(older.lstrip(), "vtu")
    except Unreadable as failure:
        return by_vtk.read_content(data.lstrip(), kind, failure)


def _by_meshio(data: bytes, module: str) -> Draft:
    mesh = by_meshio.mesh_of(data, module, f".{module}")
    if any(np.any(part) for part in mesh.cell_data.get(GHOSTS, ())):
        raise Unreadable("it has ghost cells")
    return by_meshio.draft_of_meshio(mesh)


def _kind(data: bytes) -> str:
    found = re.search(rb"<VTKFile[^>]*\stype\s*=\s*.(\w+)", data[:_HEAD])
    if found is None:
        raise cut_short("VTKFile")
    return found[1].decode()


def _named(data: bytes) -> list[str]:
    """The files that an index of pieces or blocks lists."""
    if b"<AppendedData" in data:
        return []
    elements = files.xml_root(files.text_of(data)).iter()
    return [name for each in elements if (name := each.get("Source") or each.get("file"))]


def _existing(index: Path, name: str) -> Path:
    file = index.parent / name
    if files.is_remote(name) or not file.is_file():
        raise InputError(f"it lists the file {name:.200}, which is missing")
    return file


def _first_time(data: bytes, path: Path) -> Iterator[tuple[Path, str, str]]:
    """The files of the first time in ParaView's collection."""
    entries = list(files.xml_root(files.text_of(data)).iter("DataSet"))
    for entry in entries:
        if entry.get("timestep") == entries[0].get("timestep"):
            file = _existing(path, entry.get("file", "").replace("\\", "/"))
            yield file, _kind(files.content(file)), entry.get("name", "")


def _refuse_piece(path: Path) -> None:
    """Only its index tells that a file is a piece. The piece's name starts like the index's."""
    path = path.absolute()
    for folder in path.parents[:2]:
        for index in folder.glob("*.pvt[uprsi]"):
            if index.stem.rstrip("0123456789_-.") in path.name:
                try:
                    pieces = {(folder / name).resolve() for name in _named(files.content(index))}
                except InputError:
                    continue
                if len(pieces) > 1 and path.resolve() in pieces:
                    raise one_part(f"name {index.name}, which lists all parts")
