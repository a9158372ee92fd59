"""Reading a mesh file of any supported format."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from os.path import isdir
from pathlib import Path

import numpy as np

from pkac.mesh.draft import Draft
from pkac.mesh.formats import detect, dolfin, files, openfoam
from pkac.mesh.formats.facet_file import with_facets
from pkac.mesh.mesh import Mesh
from pkac.mesh.sizing import checked_size
from pkac.support.errors import InputError
from pkac.support.plugins import load_mesher


def read_mesh(
    path: str | PathLike[str],
    *,
    size: float | None = None,
    facets: str | PathLike[str] | None = None,
    merge: bool = False,
) -> Mesh:
    """The mesh in a file, which may be gzipped, or in the folder of an OpenFOAM case.

    The content tells the format. The file's groups become tags and regions, by name and by number.
    size: the edge length with which a STEP, IGES or BREP file is meshed.
    facets: a second mesh file, whose groups of facets become tags too.
    merge: join the vertices that coincide.
    """
    for given in (path, path if facets is None else facets):
        if not isinstance(given, str | PathLike):
            raise InputError(f"read_mesh needs the path of a file, not {given!r:.60}")
    if not isinstance(merge, bool | np.bool_):
        raise InputError(f"merge must be true or false, not {merge!r:.60}")
    data = None if isdir(path) else files.content(path)  # noqa: PTH112
    name = Path(path).absolute().name
    if data and (suffix := detect.cad_suffix(data)):
        if facets is not None:
            raise InputError(
                f"facets is for a mesh file; {path} is a geometry, and gets new facets"
            )
        size = None if size is None else checked_size(size)
        with _naming(path):
            meshed: Mesh = load_mesher().mesh_cad(files.text_of(data), suffix, size)
        return meshed.with_labels(name=name)
    if size is not None:
        raise InputError(f"a mesh size applies only to a built-in domain or a geometry, not {path}")
    with _naming(path):
        draft = openfoam.read(Path(path)) if data is None else detect.draft_of(data, Path(path))
    if facets is not None:
        draft = _with_second_file(draft, Path(facets))
    with _naming(path):
        mesh = Mesh.cleaned(replace(draft, merge=draft.merge or bool(merge)))
    return mesh.with_labels(name=name)


def _with_second_file(draft: Draft, path: Path) -> Draft:
    data = files.content(path)
    with _naming(path):
        if detect.is_dolfin_markers(data):
            return dolfin.with_markers(draft, data)
        return with_facets(draft, detect.draft_of(data, path))


@contextmanager
def _naming(path: str | PathLike[str]) -> Iterator[None]:
    """Whatever goes wrong becomes one message that names the file.

    Numbers that are not finite stay quiet here, and are refused when the draft is cleaned.
    """
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None
    except (ValueError, LookupError, OverflowError, SyntaxError, RecursionError) as error:
        cause = f"it is damaged, or in a form that pkac does not know ({error!s:.200})"
        raise InputError(f"cannot read {path}: {cause}; try another format") from None
    except MemoryError:
        raise InputError(f"cannot read {path}: it announces more than fits the memory") from None
