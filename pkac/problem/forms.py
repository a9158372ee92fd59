"""The forms that only some terms take: a slope may be a matrix, and an obstacle infinite."""

import re
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from pkac.expression import Expression
from pkac.mesh.mesh import Mesh
from pkac.problem.datum import DatumLike, Function, as_datum
from pkac.support.errors import InputError

_NESTED = re.compile(r"\s*\[\s*(\[[^][]*\]\s*,?\s*)+\]\s*")

_ABSENT = {"lower": r"\s*[-−]\s*(inf|∞)\s*", "upper": r"\s*\+?\s*(inf|∞)\s*"}


def prepared(given: DatumLike, name: str, mesh: Mesh) -> DatumLike:
    """The datum of the term of this name, in a form that f could have."""
    if isinstance(given, str) or (
        isinstance(given, Real) and name in _ABSENT and np.isinf(float(given))
    ):
        return prepared_text(str(given), name)
    return _flattened(given, mesh) if name == "slope" else given


def prepared_text(text: str, name: str | None) -> str:
    """The same for a formula. No obstacle is written ``free``."""
    if name in _ABSENT and re.fullmatch(_ABSENT[name], text, re.IGNORECASE):
        return "free"
    return _flat_text(text) if name == "slope" else text


def _flattened(given: Any, mesh: Mesh) -> DatumLike:
    """A matrix, an array (k, axis, axis) or a callable that returns one, row after row."""
    axes = mesh.points.shape[1]
    if isinstance(given, np.ndarray) and given.shape == (axes, axes):
        given = given.tolist()
    if _is_nested(given) and len(given) == axes:
        rows = [as_datum(tuple(row), mesh) for row in given]
        if all(isinstance(row, Expression) for row in rows):
            return _flat_text(f"[{', '.join(getattr(row, 'text', '') for row in rows)}]")
    if callable(given) and isinstance(datum := as_datum(given, mesh), Function):
        return Function(datum.call, datum.free, takes_matrices=True)
    if _is_nested(given) and _is_nested(given[0]):
        given = np.asarray(given)
    if isinstance(given, np.ndarray) and given.shape[1:] == (axes, axes):
        return given.reshape(len(given), -1)
    found: DatumLike = given
    return found


def _flat_text(text: str) -> str:
    """``[[a, b], [c, d]]`` as ``[a, b, c, d]``, and any other text as it is."""
    if not _NESTED.fullmatch(text):
        return text
    rows = re.findall(r"\[([^][]*)\]", text)
    if any(Expression(f"[{row}]").components != len(rows) for row in rows):
        raise InputError(f"the matrix {text!r:.80} is not square")
    return f"[{', '.join(row.strip(' ,') for row in rows)}]"


def _is_nested(given: object) -> bool:
    """Whether this is a list of lists."""
    rows: Sequence[object] = given if isinstance(given, list | tuple) else ()
    return bool(rows) and all(isinstance(row, list | tuple | np.ndarray) for row in rows)
