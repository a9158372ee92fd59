"""Reading a case file's TOML, and finding the files that it names."""

import re
import tomllib
import unicodedata
from os import PathLike
from os.path import lexists
from pathlib import Path
from typing import Any

from pkac.support.errors import InputError
from pkac.support.text import read_text

MAX_BYTES = 1_000_000
_QUOTED_LENGTH = 80

# What word processors and web pages put in the place of blanks and minus signs.
_LOOKALIKES = str.maketrans(dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ") | {"−": "-"})
_STRING_OR_REST = re.compile(r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*')|[^"']+""")
_HINTS = (
    (r'"[^"]*\\', "write paths with /, or in single quotes"),
    (r"[“”„‘’]", 'use straight quotes, "'),
    (r"=\s*[-+]?\d+,\d", "write decimals with a point, and vectors in brackets"),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "a number needs a digit on each side of its point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"^[^=\"'\[]*[^\w\s.=-][^=]*=|^[^=\"']*[^\0-\x7f].*=", "put such a name in quotes"),
    (r"^[^=\[]*$", "write key = value"),
    (r"=[^\"']*[a-df-zA-DF-Z*/^][^\"']*$", "put names and formulas in quotes"),
)


def read_case(path: str | PathLike[str]) -> dict[str, Any]:
    """The keys and values of a TOML file, unchecked."""
    text = _STRING_OR_REST.sub(
        lambda part: part[1] or part[0].translate(_LOOKALIKES), read_text(path, MAX_BYTES)
    )
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: {_diagnosis(text, str(error))}") from None


def located(name: str, folder: Path) -> Path:
    """A path as a case file gives it, written on any system, from the file's folder."""
    path = folder / name.replace("\\", "/")
    spellings = (Path(unicodedata.normalize(form, str(path))) for form in ("NFC", "NFD"))
    return next(filter(lexists, (path, *spellings)), path)


def _diagnosis(text: str, message: str) -> str:
    """The parser's message with the line it means, and what is likely wrong there."""
    cause, _, place = message.partition(" (at ")
    lines = text.rstrip().split("\n")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()[:_QUOTED_LENGTH]
    if cause.startswith(("Cannot overwrite", "Cannot declare")):
        cause = "the key is given twice"
    else:
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, line.partition("#")[0]))
        cause = next(hints, cause[:1].lower() + cause[1:])
    return f"line {number} is not valid TOML ({cause}): {line}"
