"""Steps as a ParaView series: a .pvd file, and beside it a folder with one .vtu file for each."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from pkac.mesh.mesh import Mesh
from pkac.output.files import check_writable, replacing
from pkac.output.solution import check_output, write_solution
from pkac.support.arrays import Floats, Mask
from pkac.support.errors import InputError

_FRAME = re.compile(r"step_\d+\.vtu")


class Frame(NamedTuple):
    """A step, with the arguments of ``write_solution``. Its number stands in for a lacking time."""

    step: int
    mesh: Mesh
    u: Floats
    flux: Floats
    indicator: Floats | None
    contact: Mask | None = None
    force: Floats | None = None
    time: float | None = None


def is_series(path: Path) -> bool:
    """Whether the name is that of a series."""
    return path.suffix.lower() == ".pvd"


def check_series_or_output(path: Path) -> None:
    """Refuse a path to which neither a series nor one solution could be written."""
    if is_series(path):
        _folder(path)
        check_writable(path)
    elif path.suffix.lower() in (".vtu", ".xdmf"):
        check_output(path)
    else:
        raise InputError(f"cannot write {path}: the name must end in .vtu or .xdmf or .pvd")


def _folder(path: Path) -> Path:
    folder = path.with_name(f"{path.stem}_steps")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"cannot write {path}: its steps would replace the file {folder}")
    return folder


def write_series(path: Path, frames: Iterable[Frame]) -> None:
    """Write ``NAME.pvd`` and ``NAME_steps/``. An earlier series stays until all is written."""
    folder = _folder(path)
    root = Element("VTKFile", type="Collection", version="0.1")
    collection = SubElement(root, "Collection")
    with replacing(path) as draft:
        names = set()
        for step, mesh, u, flux, indicator, contact, force, time in frames:
            names.add(name := f"step_{step:05d}.vtu")
            write_solution(draft.with_name(name), mesh, u, flux, indicator, contact, force)
            when = str(step if time is None else time)
            SubElement(collection, "DataSet", timestep=when, file=f"{folder.name}/{name}")
        indent(root)
        ElementTree(root).write(draft, encoding="utf-8", xml_declaration=True)
        folder.mkdir(exist_ok=True)
        for name in names:
            draft.with_name(name).replace(folder / name)
        for file in folder.iterdir():
            if _FRAME.fullmatch(file.name) and file.name not in names:
                file.unlink()
