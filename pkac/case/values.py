"""The values of a case, from the forms that flags and TOML give them. Errors omit the key."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from math import isfinite
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

from pkac.expression import Expression
from pkac.problem.forms import prepared_text
from pkac.support.errors import InputError
from pkac.support.log import LOG
from pkac.support.paths import local_path
from pkac.support.text import plain_name

# A formula for each tag or region. None stands for everywhere.
Formulas = dict[str | None, str]


def number(value: Any) -> int | float:
    """A number, which may be given as text."""
    if isinstance(value, int) and value.bit_length() > 1000:
        raise InputError("the number is too large")
    if isinstance(value, Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, str):
        text = unicodedata.normalize("NFKC", value).replace("−", "-").replace("∞", "inf").strip()
        with suppress(ValueError):
            return int(text) if re.fullmatch(r"[-+]?\d{1,18}", text) else float(text)
        if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text):
            raise InputError(f"{value!r} is not a number; write decimals with a point")
    raise InputError(f"{value!r:.60} is not a number")


def numbers(value: Any) -> list[float]:
    """Some numbers: a list, or text with commas or blanks between them."""
    if isinstance(value, str):
        value = re.split(r"\s*,\s*|\s+", value.strip("[]() "))
    if isinstance(value, Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{value!r:.60} is not a list of numbers")
    return [float(number(entry)) for entry in value]


def points(value: Any) -> list[list[float]]:
    """One point or several, each with two or three coordinates."""
    several = _is_list(value) and all(_is_list(each) or _has_gaps(each) for each in value)
    found = [numbers(each) for each in (value if several else [value])]
    for point in found:
        if len(point) not in (2, 3) or not all(map(isfinite, point)):
            raise InputError(f"a point has two or three finite coordinates, not {point}")
    if len({len(point) for point in found}) > 1:
        raise InputError("the points differ in their number of coordinates")
    return found


def path(value: Any) -> Path:
    """A file's name."""
    if not isinstance(value, str | PathLike) or not str(value).strip():
        raise InputError(f"{value!r:.60} is not the name of a file")
    if re.search(r"[\0-\x1f]", str(value)):
        raise InputError(
            f"{str(value)!r} holds a control character; write paths with /, or in single quotes"
        )
    return local_path(value)


def formulas(value: Any, key: str | None = None) -> Formulas:
    """One datum, a table of them, or entries ``NAME:FORMULA`` as the flags take them.

    key: the datum's, since a slope may be a matrix and an obstacle infinite.
    """
    if isinstance(value, Mapping):
        return _named(value.items(), key)
    if isinstance(value, str):
        return _named([entry(value)], key)
    if _is_list(value) and any(isinstance(each, str) and ":" in each for each in value):
        return _named(
            (entry(each) if isinstance(each, str) else (None, each) for each in value), key
        )
    return _named([(None, value)], key)


def conditions(value: Any) -> Formulas:
    """A condition on the coordinates for each of some names."""
    named = formulas(value)
    if None in named:
        raise InputError(f"the condition {named[None]!r} needs a name; write NAME:CONDITION")
    for name, condition in named.items():
        if name in ("f", "dirichlet", "neumann") or Expression(condition).degree == 0:
            raise InputError(f"{name} = {condition} does not name a condition on the coordinates")
    return named


def entry(text: str) -> tuple[str | None, str]:
    """The name and the formula of ``[NAME:]FORMULA``. Only a name can hold a colon."""
    name, colon, formula = text.rpartition(":")
    return name if colon else None, formula


def _named(entries: Iterable[tuple[Any, Any]], key: str | None) -> Formulas:
    """Checked formulas, with the one for everywhere first, so that the named ones replace it."""
    named: Formulas = {}
    for given, value in entries:
        name = None if given is None else plain_name(given)
        if name is not None and name in named:
            raise InputError(f"{name!r} is given twice")
        if name in named:
            LOG.warning("%s is replaced by %s, since neither has a name", named[None], value)
        named[name] = _formula(value, name, key)
    return dict(sorted(named.items(), key=lambda item: item[0] is not None))


def _formula(value: Any, name: str | None, key: str | None) -> str:
    try:
        return Expression(prepared_text(_text(value, 2 if key == "slope" else 1), key)).text
    except InputError as error:
        if name is not None:
            raise InputError(f"on {name!r}, {error}") from None
        if isinstance(value, str) and re.fullmatch(r"[^\W\d]\w{2,}( ?=[^=]+)?", value):
            raise InputError(f"{error}; for a tag or region, write NAME:FORMULA") from None
        raise


def _text(value: Any, depth: int) -> str:
    """A number, a formula, or lists of them that are nested at most so deep."""
    if depth and _is_list(value):
        return f"[{', '.join(_text(each, depth - 1) for each in value)}]"
    return value if isinstance(value, str) else repr(number(value))


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def _has_gaps(value: Any) -> bool:
    return isinstance(value, str) and re.search(r"\S[\s,]+\S", value) is not None
