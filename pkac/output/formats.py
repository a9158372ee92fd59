"""Writing points (vertex, 3), cells (cell, corner), and the named fields on each."""

from html import escape
from io import BytesIO
from os import fsencode
from pathlib import Path
from typing import Any
from urllib.parse import quote
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from numpy.typing import NDArray

from pkac.support.arrays import Floats, Indices

Fields = dict[str, NDArray[Any]]

# By the number of nodes: a cell's name in meshio and in XDMF.
_CELLS = {
    3: ("triangle", "Triangle"),
    4: ("tetra", "Tetrahedron"),
    6: ("triangle6", "Triangle_6"),
    10: ("tetra10", "Tetrahedron_10"),
}
_ROWS: dict[tuple[int, ...], str] = {(): "Scalar", (3,): "Vector", (9,): "Tensor"}
_NUMBERS = {"f": "Float", "i": "Int", "u": "UInt"}


def write_vtu(
    file: Path, points: Floats, cells: Indices, point_data: Fields, cell_data: Fields
) -> None:
    """Write a .vtu file."""
    import meshio

    content = meshio.Mesh(
        points,
        [(_CELLS[cells.shape[1]][0], cells)],
        point_data={_escaped(name): values for name, values in point_data.items()},
        cell_data={_escaped(name): [values] for name, values in cell_data.items()},
    )
    meshio.write(file, content, file_format="vtu")


def write_xdmf(
    file: Path, points: Floats, cells: Indices, point_data: Fields, cell_data: Fields
) -> None:
    """Write a .xdmf file and its ``arrays_file``.

    That is made in memory, and so not by meshio: HDF5 crashes the process if the disk is full.
    """
    import h5py

    root = Element("Xdmf", Version="3.0")
    grid = SubElement(SubElement(root, "Domain"), "Grid", Name="Grid")
    count, corners = cells.shape
    topology = {"NumberOfElements": str(count), "NodesPerElement": str(corners)}
    parts: list[tuple[Element, NDArray[Any]]] = [
        (SubElement(grid, "Geometry", GeometryType="XYZ"), points),
        (SubElement(grid, "Topology", topology, TopologyType=_CELLS[corners][1]), cells),
    ]
    for center, fields in (("Node", point_data), ("Cell", cell_data)):
        for name, values in fields.items():
            kind = _ROWS.get(values.shape[1:], "Matrix")
            attribute = SubElement(grid, "Attribute", Name=name, AttributeType=kind, Center=center)
            parts.append((attribute, values[..., None] if kind == "Matrix" else values))
    image = BytesIO()
    with h5py.File(image, "w") as arrays:
        for number, (element, values) in enumerate(parts):
            arrays.create_dataset(f"data{number}", data=values, compression="gzip")
            SubElement(
                element,
                "DataItem",
                DataType=_NUMBERS[values.dtype.kind],
                Dimensions=" ".join(map(str, values.shape)),
                Format="HDF",
                Precision=str(values.itemsize),
            ).text = f"{arrays_file(file).name}:/data{number}"
    arrays_file(file).write_bytes(image.getbuffer())
    indent(root)
    ElementTree(root).write(file)


def arrays_file(xdmf: Path) -> Path:
    """The .h5 file beside a .xdmf file. ParaView finds none with an accent or a colon."""
    return xdmf.with_name(quote(fsencode(xdmf.name))).with_suffix(".h5")


def _escaped(name: str) -> str:
    """meshio writes names into a VTU file unescaped, and in the locale's encoding."""
    return escape(name).encode("ascii", "xmlcharrefreplace").decode()
