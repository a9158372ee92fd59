"""Reading users' files, and decoding text as editors and Windows save it."""

import codecs
import re
import unicodedata
from os import PathLike

from pkac.support.errors import InputError
from pkac.support.paths import local_path

# The marks of UTF-32 start like those of UTF-16, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SNIFFED_BYTES = 512
# From the stand-in for a byte that is no UTF-8 to its character in Windows-1252.
_WINDOWS = dict(enumerate(bytes(range(128, 256)).decode("cp1252", errors="replace"), 0xDC80))


def read_text(path: str | PathLike[str], limit: int | None = None) -> str:
    """The text of a file, as ``decode`` gives it. More than ``limit`` bytes are refused."""
    data = read_bytes(path, limit)
    try:
        return decode(data)
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None


def read_bytes(path: str | PathLike[str], limit: int | None = None) -> bytes:
    """The content of a file. A file of more than ``limit`` bytes is refused."""
    file = local_path(path)
    try:
        if file.is_dir():
            raise ValueError("it is a folder")
        if limit is not None and file.stat().st_size > limit:
            raise ValueError(f"it is larger than {limit / 1e6:,.6g} MB")
        return file.read_bytes()
    except FileNotFoundError:
        raise InputError(f"cannot read {path}: there is no such file") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"cannot read {path}: {cause[0].lower()}{cause[1:]}") from None


def decode(data: bytes) -> str:
    """Text with plain line feeds, and with no byte-order mark or DOS end-of-file mark.

    A byte-order mark settles the encoding. Without one it is UTF-16 if every other byte is zero,
    else UTF-8, with Windows-1252 for the bytes where that fails.
    """
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise InputError(
                f"it is cut short or damaged: byte {error.start} is not valid {encoding.upper()}"
            ) from None
        text = data.decode("utf-8", errors="surrogateescape").translate(_WINDOWS)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("it is not a text file")
    if "\r" in text:
        text = re.sub("\r\r?\n", "\n", text).replace("\r", "\n")
    return text


def marked_encoding(data: bytes) -> str | None:
    """The encoding that the first bytes give away, if they do."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:_SNIFFED_BYTES:2], data[1:_SNIFFED_BYTES:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.05 * len(low):
            return encoding
    return None


def plain_name(name: object) -> str:
    """A name without outer blanks and with composed accents, so that it equals what people type."""
    return unicodedata.normalize("NFC", str(name)).strip()
