"""The content of a mesh file, and the files that belong to it. Those are only ever local."""

import gzip
import io
import re
import zlib
from os import PathLike
from pathlib import Path, PureWindowsPath
from xml.etree.ElementTree import Element, ParseError, fromstring

from pkac.support import machine
from pkac.support.errors import InputError
from pkac.support.text import decode, read_bytes

# Reading takes up to about this many times the size of a file in memory.
_MEMORY_FACTOR = 12


def size_limit() -> int:
    """The most bytes that a file or an array may have."""
    return machine.memory() // _MEMORY_FACTOR


def content(path: str | PathLike[str]) -> bytes:
    """A file's bytes, unpacked if they are gzipped. An error names the file."""
    limit = size_limit()
    data = read_bytes(path, limit)
    if not data.startswith(b"\x1f\x8b"):
        return data
    unpacked = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while unpacked.write(file.read(2**24)) and unpacked.tell() <= limit:
                pass
    except (OSError, EOFError, zlib.error) as error:
        cause = f"it is a truncated or damaged gzip file ({error})"
        raise InputError(f"cannot read {path}: {cause}") from None
    if unpacked.tell() > limit:
        raise InputError(f"cannot read {path}: it unpacks to more than {limit / 1e6:,.0f} MB")
    return unpacked.getvalue()


def text_of(data: bytes) -> str:
    """The text in any usual encoding, with plain blanks and line feeds."""
    return decode(data).replace("\N{NO-BREAK SPACE}", " ")


def text(path: Path) -> str:
    """The text of a file."""
    return text_of(content(path))


def without_declaration(xml: str) -> str:
    """XML that has been decoded, so that the encoding which it declares no longer holds."""
    return re.sub(r"<\?xml[^>]*>", "", xml, count=1).lstrip()


def xml_root(xml: str) -> Element:
    """The root element. No entity is fetched."""
    try:
        return fromstring(without_declaration(xml))
    except ParseError as error:
        if "entity" in str(error):
            raise InputError(f"it uses an entity that pkac does not expand ({error})") from None
        raise InputError(f"it is truncated or damaged XML ({error})") from None


def plain_path(path: Path) -> Path:
    """The path without the suffix of gzip."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def find(folder: Path, name: str) -> Path | None:
    """The file of this name in a folder. It may be gzipped, or differ in letter case."""
    wanted = folder / name
    spellings = (wanted.name.casefold(), f"{wanted.name.casefold()}.gz")
    try:
        if wanted.is_file():
            return wanted
        alike = (file for file in wanted.parent.iterdir() if file.name.casefold() in spellings)
        return min(filter(Path.is_file, alike), default=None)
    except (OSError, ValueError):
        return None


def is_remote(name: str) -> bool:
    """Whether a name is a URL, or that of a Windows share."""
    return re.match(r"\s*(?:[/\\]{2}|[/\\]\?\?|[a-zA-Z][\w+.-]+://)", name) is not None


def beside(path: Path, name: str) -> Path:
    """The file that the one at ``path`` names, also if both were moved to one folder."""
    named = None if is_remote(name) else find(path.parent, name.replace("\\", "/"))
    if file := named or find(path.parent, PureWindowsPath(name).name):
        return file
    remedy = "; pkac fetches nothing, so put it beside the mesh" * is_remote(name)
    raise InputError(f"it needs the file {name:.200}, which is missing{remedy}")
