"""The content of a mesh file, and the files that belong to it."""

import gzip
import io
import re
import zlib
from os import PathLike
from pathlib import Path

from pkac.support import machine
from pkac.support.errors import InputError
from pkac.support.text import decode, read_bytes

# Reading takes up to about this many times the size of a file in memory.
_MEMORY_FACTOR = 12


def content(path: str | PathLike[str]) -> bytes:
    """A file's bytes, unpacked if they are gzipped. An error names the file."""
    limit = machine.memory() // _MEMORY_FACTOR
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


def without_declaration(text: str) -> str:
    """XML that has been decoded, so that the encoding which it declares no longer holds."""
    return re.sub(r"<\?xml[^>]*>", "", text, count=1)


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
    except OSError:
        return None
