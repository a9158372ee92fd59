"""VTU and XDMF files of one solution."""

from os import PathLike
from typing import Any

from pkac.mesh.mesh import Mesh
from pkac.output.fields import oriented_cells, padded, padded_flux, region_fields, with_middles
from pkac.output.files import check_writable, replacing
from pkac.output.formats import arrays_file, write_vtu, write_xdmf
from pkac.support.arrays import Floats, Mask
from pkac.support.errors import InputError
from pkac.support.paths import local_path

_WRITERS = {".vtu": write_vtu, ".xdmf": write_xdmf}


def check_output(path: str | PathLike[str]) -> None:
    """Refuse a path to which ``write_solution`` could not write."""
    file = local_path(path)
    if file.suffix.lower() not in _WRITERS:
        raise InputError(f"cannot write {file}: the name must end in {' or '.join(_WRITERS)}")
    check_writable(file)
    if file.suffix.lower() == ".xdmf":
        arrays = arrays_file(file)
        if arrays.exists() and not file.exists():
            raise InputError(f"cannot write {file}: its arrays would replace the file {arrays}")
        check_writable(arrays)


def write_solution(
    path: str | PathLike[str],
    mesh: Mesh,
    u: Floats,
    flux: Floats,
    indicator: Floats | None = None,
    contact: Mask | None = None,
    force: Floats | None = None,
) -> None:
    """Write a .vtu file, or a .xdmf file with its .h5 file, in place of any that is there.

    u: (node, component), flux: (cell, component, axis); a scalar's component axis is optional.
    indicator: (cell,). contact, force: (vertex,), of obstacles.
    A planar mesh goes back into the plane of its input, with its flux.
    """
    flux = flux.reshape(len(mesh.cells), -1, mesh.points.shape[1])
    if mesh.labels.plane is not None:
        flux = flux @ mesh.labels.plane.axes
    cell_data = {"flux": padded_flux(flux)}
    if indicator is not None:
        cell_data["indicator"] = indicator
    point_data: dict[str, Any] = {"u": padded(u.reshape(len(u), -1))}
    if contact is not None and force is not None:
        point_data |= {"contact": contact.astype("uint8"), "force": force}
    write_fields(path, mesh, point_data, cell_data)


def write_fields(
    path: str | PathLike[str], mesh: Mesh, point_data: dict[str, Any], cell_data: dict[str, Any]
) -> None:
    """Write the mesh, with its regions and these arrays. For a quadratic u, so are the cells."""
    check_output(path)
    file, plane = local_path(path), mesh.labels.plane
    points = mesh.points if plane is None else plane.in_space(mesh.points)
    cells = oriented_cells(mesh)
    if any(len(values) > len(points) for values in point_data.values()):
        points, cells = with_middles(points, cells)
    cell_data = cell_data | region_fields(mesh)
    with replacing(file) as draft:
        write = _WRITERS[file.suffix.lower()]
        write(draft, padded(points), cells, point_data, cell_data)
