"""VTU and XDMF files of one solution."""

from html import escape
from os import PathLike, fsencode
from pathlib import Path
from typing import Any
from urllib.parse import quote

from numpy.typing import NDArray

from pkac.mesh.mesh import Mesh
from pkac.output.fields import oriented_cells, padded, padded_flux, region_fields
from pkac.output.files import check_writable, replacing
from pkac.support.arrays import Floats
from pkac.support.errors import InputError

_FORMATS = {".vtu": "vtu", ".xdmf": "xdmf"}


def check_output(path: str | PathLike[str]) -> None:
    """Refuse a path to which ``write_solution`` could not write."""
    file = Path(path)
    if file.suffix.lower() not in _FORMATS:
        raise InputError(f"cannot write {file}: the name must end in {' or '.join(_FORMATS)}")
    check_writable(file)
    if file.suffix.lower() == ".xdmf":
        arrays = _plainly_named(file).with_suffix(".h5")
        if arrays.exists() and not file.exists():
            raise InputError(f"cannot write {file}: its arrays would replace the file {arrays}")
        check_writable(arrays)


def write_solution(
    path: str | PathLike[str],
    mesh: Mesh,
    u: Floats,
    flux: Floats,
    indicator: Floats | None = None,
) -> None:
    """Write a .vtu file, or a .xdmf file with its .h5 file, in place of any that is there.

    u: (vertex, component), flux: (cell, component, axis); a scalar's component axis is optional.
    indicator: (cell,).
    """
    import meshio

    check_output(path)
    file_format = _FORMATS[Path(path).suffix.lower()]
    fields = {"flux": padded_flux(flux.reshape(len(mesh.cells), -1, mesh.dim))}
    if indicator is not None:
        fields["indicator"] = indicator
    fields |= region_fields(mesh)
    fit = _for_vtu if file_format == "vtu" else _for_xdmf
    content = meshio.Mesh(
        padded(mesh.points),
        [("triangle" if mesh.dim == 2 else "tetra", oriented_cells(mesh))],
        point_data=fit({"u": padded(u.reshape(len(mesh.points), -1))}),
        cell_data={name: [values] for name, values in fit(fields).items()},
    )
    with replacing(Path(path)) as draft:
        plain = _plainly_named(draft) if file_format == "xdmf" else draft
        meshio.write(plain, content, file_format=file_format)
        plain.replace(draft)


def _plainly_named(file: Path) -> Path:
    """ParaView finds no .h5 file with an accent or a colon in its name, and meshio names it."""
    return file.with_name(quote(fsencode(file.name)))


def _for_vtu(fields: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """meshio writes names into a VTU file unescaped, and in the locale's encoding."""
    return {
        escape(name).encode("ascii", "xmlcharrefreplace").decode(): values
        for name, values in fields.items()
    }


def _for_xdmf(fields: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """In XDMF, rows that are no vector or tensor must be matrices."""
    return {
        name: values[..., None] if values.shape[1:] not in ((), (3,), (9,)) else values
        for name, values in fields.items()
    }
