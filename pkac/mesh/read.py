"""Reading a mesh file of any supported format."""

import gzip
import io
import re
import zlib
from os import PathLike
from pathlib import Path

from pkac.mesh.draft import Draft
from pkac.mesh.formats import abaqus, by_meshio, gmsh, medit, netgen, xdmf
from pkac.mesh.mesh import Mesh
from pkac.support import machine
from pkac.support.errors import InputError
from pkac.support.text import decode, marked_encoding, read_bytes

FORMATS = "Gmsh (.msh), Netgen (.vol), Medit (.mesh), VTK (.vtk, .vtu), XDMF and Abaqus (.inp)"

# Reading takes up to about this many times the size of a file in memory.
_MEMORY_FACTOR = 12
_HEAD = 65536
_COMMENTS = r"(?:\s*#.*\n)*+\s*"


def read_mesh(path: str | PathLike[str]) -> Mesh:
    """The mesh in a Gmsh, Netgen, Medit, VTK, VTU, XDMF or Abaqus file, which may be gzipped.

    The content tells the format. The file's groups become tags and regions, by name and by number.
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f"read_mesh needs the path of a file, not {path!r:.60}")
    limit = machine.memory() // _MEMORY_FACTOR
    data = read_bytes(path, limit)
    try:
        return Mesh.cleaned(_draft(_unzipped(data, limit), Path(path)))
    except InputError as error:
        cause = str(error)
    except (ValueError, LookupError, OverflowError, SyntaxError, RecursionError) as error:
        cause = f"it is damaged ({error})"
    raise InputError(f"cannot read {path}: {cause}")


def _unzipped(data: bytes, limit: int) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    content = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while content.write(file.read(2**24)):
                if content.tell() > limit:
                    raise InputError(f"it unpacks to more than {limit / 1e6:,.0f} MB")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"it is a truncated or damaged gzip file ({error})") from None
    return content.getvalue()


def _draft(data: bytes, path: Path) -> Draft:
    if data[:4] in (b"\1\0\0\0", b"\0\0\0\1"):
        return by_meshio.read_binary_medit(data)
    if marked_encoding(data) is None:
        if re.search(rb"\$MeshFormat\s+\S+\s+1\s", data[:_HEAD]):
            return gmsh.read(data)
        if re.match(rb"# vtk DataFile.*\n.*\n\s*(?i:BINARY)", data[:_HEAD]):
            return by_meshio.read_vtk(data)
        if b"<VTKFile" in data[:_HEAD] and re.search(rb"<AppendedData\s+encoding=.raw", data):
            return by_meshio.read_vtu(data)
        if b"\0" in data[:_HEAD].rstrip(b"\0"):
            raise _unknown(path)
    return _text_draft(decode(data).replace("\N{NO-BREAK SPACE}", " "), path)


def _text_draft(text: str, path: Path) -> Draft:
    head = text[:_HEAD]
    if not text or text.isspace():
        raise InputError("it is empty")
    if head.startswith("version https://git-lfs"):
        raise InputError("it is only a pointer of Git LFS; fetch the mesh with git lfs pull")
    if "$MeshFormat" in head:
        return gmsh.read(text.encode())
    if head.lstrip().startswith("# vtk DataFile"):
        return by_meshio.read_vtk(text.lstrip().encode())
    if head.lstrip().startswith("<"):
        # The text is decoded, so the encoding that it declares no longer holds.
        text = re.sub(r"<\?xml[^>]*>", "", text, count=1)
        if re.search(r"<VTKFile[^>]*\stype=.UnstructuredGrid", head):
            return by_meshio.read_vtu(text.encode())
        if "<Xdmf" in head:
            return xdmf.read(text, path)
    elif re.match(_COMMENTS + "MeshVersionFormatted", head, re.IGNORECASE):
        return medit.read(text)
    elif re.match(_COMMENTS + "mesh3d", head):
        return netgen.read(text)
    elif re.search(r"^[ \t]*\*(heading|node|part|include)\b", text, re.IGNORECASE | re.MULTILINE):
        return abaqus.read(text, path)
    raise _unknown(path)


def _unknown(path: Path) -> InputError:
    hints = {
        ".h5": "name the .xdmf file that belongs to it",
        ".geo": "mesh it with Gmsh first",
    }
    hint = hints.get(path.suffix.lower(), f"pkac reads {FORMATS}")
    return InputError(f"it is no mesh file of a known format; {hint}")
