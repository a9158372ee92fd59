"""From a formula as people type or paste it to a syntax tree."""

import ast
import re
import unicodedata
import warnings

from pkac.support.errors import InputError

MAX_LENGTH = 4000
MAX_DEPTH = 50
TOO_DEEP = f"it is nested more than {MAX_DEPTH} levels deep"

_SYMBOLS = str.maketrans(
    dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\ufeff\u200b", "")
    | {"^": "**", "π": " pi ", "≤": "<=", "≥": ">=", "≠": "!="}
)
_REWRITES = (
    (r"\s+", " "),
    (r"&&?", " and "),
    (r"\|\|?", " or "),
    (r"[!~](?!=)", " not "),
    (r"\b(np|numpy|math)\.(?=[a-z])", ""),
    (r"(?<![\w.])0+(?=\d)", ""),
)
_HINTS = (
    (r"[\d)] ?(\(|(?!e[-+]?\d|(and|or|if|else)\b)[a-z])", "write products with *, as in 2*x"),
    (r"(?<![<>=!])=(?!=)", "compare with =="),
)


def parse(text: str) -> ast.expr:
    """The tree of a formula. Nothing is compiled or run."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"it is longer than {MAX_LENGTH} characters")
    source = _normalised(text)
    if not source:
        raise InputError("it is empty")
    if stray := re.search(r"[^a-z0-9_ .,+\-*/%<>=!()\[\]]", source):
        raise InputError(f"the character {stray[0]!r} has no meaning in a formula")
    if re.fullmatch(r"[-+]?\d+,\d+(e[-+]?\d+)?", source):
        number, vector = source.replace(",", "."), source.replace(",", ", ")
        raise InputError(f"write {number}, or [{vector}] for a vector")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError(TOO_DEEP) from None
    except SyntaxError as error:
        raise InputError(_diagnosis(source, error)) from None


def _normalised(text: str) -> str:
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^(\g<0>)", text)
    text = unicodedata.normalize("NFKC", text).lower().translate(_SYMBOLS)
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return text.strip()


def _diagnosis(source: str, error: SyntaxError) -> str:
    if "too many nested" in error.msg:
        return TOO_DEEP
    if source.count("(") != source.count(")") or source.count("[") != source.count("]"):
        return "its brackets do not match"
    if re.fullmatch(r"\[[^,]*\w [^,]*\]", source):
        return "separate the components with commas"
    hints = (hint for pattern, hint in _HINTS if re.search(pattern, source))
    return next(hints, "it is not a complete formula")
