"""The files that VTK's own readers read for us. VTK is in the extra ``formats``."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from pkac.mesh.draft import Draft
from pkac.mesh.formats.elements import Elements
from pkac.mesh.formats.vtk_cells import Piece, draft_of_pieces
from pkac.mesh.sizing import require_room
from pkac.support.errors import InputError

_READERS = {
    "legacy": ("IOLegacy", "vtkGenericDataObjectReader"),
    "HDF": ("IOHDF", "vtkHDFReader"),
}


def read_content(data: bytes, kind: str, failure: Exception | None = None) -> Draft:
    """The draft of a file that names no others. failure: why meshio could not read it."""
    _require(failure)
    with TemporaryDirectory() as folder:
        Path(folder, "mesh").write_bytes(data)
        return read_files([(Path(folder, "mesh"), kind, "")])


def read_files(listed: Sequence[tuple[Path, str, str]]) -> Draft:
    """The draft of some files together, each given with its kind and a name for its cells."""
    _require(None)
    pieces: list[Piece] = []
    divided = False
    with _watched():
        for file, kind, name in listed:
            library, title = _READERS.get(
                kind, ("IOXML", f"vtkXML{kind.removeprefix('vtk')}Reader")
            )
            if kind == "vtkMultiBlockDataSet":
                title = "vtkXMLMultiBlockDataReader"
            if not hasattr(_vtk(library), title):
                raise InputError(f"it is a VTK file of the type {kind:.40}, which holds no mesh")
            reader = getattr(_vtk(library), title)()
            reader.SetFileName(str(file))
            if kind == "legacy":
                reader.ReadAllScalarsOn()
                reader.ReadAllFieldsOn()
            reader.Update()
            _refuse_if_said()
            divided |= _has_pieces(reader, file, kind)
            pieces += _pieces(reader.GetOutputDataObject(0), name)
    if not pieces:
        raise InputError("the mesh has no cells")
    return draft_of_pieces(pieces, divided or len(pieces) > 1)


def _has_pieces(reader: Any, file: Path, kind: str) -> bool:
    if kind == "HDF":
        import h5py

        with h5py.File(file) as opened:
            return len(opened.get("VTKHDF/NumberOfCells", ())) > 1
    if kind not in ("UnstructuredGrid", "PolyData", "PUnstructuredGrid", "PPolyData"):
        return False
    root = reader.GetXMLParser().GetRootElement().FindNestedElementWithName(kind)
    names = [root.GetNestedElement(i).GetName() for i in range(root.GetNumberOfNestedElements())]
    return names.count("Piece") > 1


def _vtk(name: str) -> Any:
    return import_module(f"vtkmodules.vtk{name}")


def is_installed() -> bool:
    """Whether VTK can be used."""
    try:
        _vtk("IOXML")
    except ImportError:
        return False
    return True


def _require(failure: Exception | None) -> None:
    if not is_installed():
        cause = f"meshio fails on it ({failure}); VTK may read it" if failure else "it needs VTK"
        raise InputError(f"{cause}: install pkac with its extra: pip install '.[formats]'")


@contextmanager
def _watched() -> Iterator[None]:
    """VTK raises nothing: it prints a message, and goes on with what it has."""
    core = _vtk("CommonCore")
    window, verbosity = (
        core.vtkOutputWindow.GetInstance(),
        core.vtkLogger.GetCurrentVerbosityCutoff(),
    )
    core.vtkOutputWindow.SetInstance(core.vtkStringOutputWindow())
    core.vtkLogger.SetStderrVerbosity(core.vtkLogger.VERBOSITY_OFF)
    try:
        yield
        _refuse_if_said()
    finally:
        core.vtkOutputWindow.SetInstance(window)
        core.vtkLogger.SetStderrVerbosity(verbosity)


def _refuse_if_said() -> None:
    if said := _vtk("CommonCore").vtkOutputWindow.GetInstance().GetOutput():
        said = said.decode("latin-1") if isinstance(said, bytes) else said
        first = re.sub(r"^.*line \d+\s+(\w+ \(\w+\): )?", "", said.partition("\n\n")[0])
        raise InputError(f"VTK's reader refuses it: {' '.join(first.split()):.200}")


def _pieces(data: Any, name: str) -> Iterator[Piece]:
    """The leaves of a data set, each as an unstructured grid."""
    if data is not None and data.IsA("vtkCompositeDataSet"):
        if data.IsA("vtkUniformGridAMR") or data.IsA("vtkAMRDataObject"):
            raise InputError("it is an AMR grid; pkac needs a mesh without hanging nodes")
        walk = data.NewTreeIterator()
        walk.SetVisitOnlyLeaves(False)
        walk.SetTraverseSubTree(False)
        walk.InitTraversal()
        while not walk.IsDoneWithTraversal():
            title = walk.HasCurrentMetaData() and walk.GetCurrentMetaData().Get(data.NAME())
            yield from _pieces(walk.GetCurrentDataObject(), title or name)
            walk.GoToNextItem()
    elif data is not None and not data.IsA("vtkDataSet"):
        raise InputError(f"it holds a {data.GetClassName()}; save it as an unstructured grid")
    elif data is not None and data.GetNumberOfCells():
        yield _piece(data, name)


def _piece(data: Any, name: str) -> Piece:
    array_of = import_module("vtkmodules.util.numpy_support").vtk_to_numpy
    cell_data = data.GetCellData()
    listed = filter(None, map(cell_data.GetArray, range(cell_data.GetNumberOfArrays())))
    arrays = {
        str(each.GetName()): array_of(each).copy()
        for each in listed
        if not each.IsA("vtkBitArray") and each.GetNumberOfTuples() == data.GetNumberOfCells()
    }
    if not data.IsA("vtkUnstructuredGrid"):
        require_room(3, data.GetNumberOfPoints(), "the grid")
        append = _vtk("FiltersCore").vtkAppendFilter()
        append.SetOutputPointsPrecision(append.DOUBLE_PRECISION)
        append.AddInputData(data)
        append.Update()
        data = append.GetOutput()
    if data.GetPoints() is None:
        raise InputError("it has cells, but no points")
    cells, points = data.GetCells(), array_of(data.GetPoints().GetData()).astype(float)
    # The first name is gone from later versions, where the second needs no argument.
    older = _vtk("CommonCore").vtkVersion.GetVTKMinorVersion() < 6
    kinds, offsets, nodes = (
        array_of(each).astype(np.int64)
        for each in (
            data.GetCellTypesArray() if older else data.GetCellTypes(),
            cells.GetOffsetsArray(),
            cells.GetConnectivityArray(),
        )
    )
    if np.any((nodes < 0) | (nodes >= len(points))):
        raise InputError(f"an element uses a vertex that is not among the {len(points)}")
    return Piece(name, points, Elements(kinds, offsets[:-1], np.diff(offsets), nodes), arrays)
