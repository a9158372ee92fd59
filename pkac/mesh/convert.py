"""Meshes from whatever users have at hand."""

from os import PathLike
from os.path import lexists

from pkac.mesh.domains import DOMAINS, domain
from pkac.mesh.formats.by_meshio import draft_of_meshio
from pkac.mesh.mesh import Mesh
from pkac.mesh.read import read_mesh
from pkac.mesh.sizing import checked_size
from pkac.support.errors import InputError, unknown
from pkac.support.paths import local_path
from pkac.support.plugins import load_mesher


def as_mesh(source: object, size: float | None = None) -> Mesh:
    """The mesh of a domain's name, a file, a meshio, NGSolve or Netgen mesh, or a Netgen geometry.

    size: the edge length for a built-in domain, a geometry or a CAD file. Each has a default.
    """
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if isinstance(source, str) and source in DOMAINS:
        return domain(source, size)
    if "netgen" in libraries and load_mesher().is_geometry(source):
        mesher = load_mesher()
        return as_mesh(mesher.mesh_geometry(source, None if size is None else checked_size(size)))
    if isinstance(source, str) and not (source and (local_path(source).suffix or lexists(source))):
        raise unknown("domain or file", source, DOMAINS)
    if isinstance(source, str | PathLike):
        return read_mesh(source, size=size)
    if size is not None:
        raise InputError("a mesh size applies only to a built-in domain or a Netgen geometry")
    if isinstance(source, Mesh):
        return source
    if type(source).__name__ == "Mesh" and libraries & {"netgen", "ngsolve"}:
        converted: Mesh = load_mesher().from_netgen(source)
        return converted
    if "meshio" in libraries and hasattr(source, "cell_sets"):
        return Mesh.cleaned(draft_of_meshio(source))
    raise InputError(
        f"a {type(source).__name__} is no mesh; give a domain's name, a file, an NGSolve, Netgen "
        "or meshio mesh, a Netgen geometry, or pkac.Mesh(points, cells)"
    )
