"""A slope that is a matrix, from the forms that users write to a vector of its rows."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pkac.expression import Expression
from pkac.mesh.mesh import Mesh
from pkac.problem.datum import DatumLike, Function, as_datum
from pkac.support.errors import InputError

_NESTED = re.compile(r"\s*\[\s*(\[[^][]*\]\s*,?\s*)+\]\s*")


def flattened(given: Any, mesh: Mesh) -> DatumLike:
    """A matrix, an array (k, axis, axis) or a callable that returns one, row after row."""
    axes = mesh.points.shape[1]
    if isinstance(given, str):
        return flat_text(given)
    if isinstance(given, np.ndarray) and given.shape == (axes, axes):
        given = given.tolist()
    if is_nested(given) and len(given) == axes:
        rows = [as_datum(tuple(row), mesh) for row in given]
        if all(isinstance(row, Expression) for row in rows):
            return flat_text(f"[{', '.join(getattr(row, 'text', '') for row in rows)}]")
    if callable(given) and isinstance(datum := as_datum(given, mesh), Function):
        return Function(datum.call, datum.free, takes_matrices=True)
    if is_nested(given) and is_nested(given[0]):
        given = np.asarray(given)
    if isinstance(given, np.ndarray) and given.shape[1:] == (axes, axes):
        return given.reshape(len(given), -1)
    found: DatumLike = given
    return found


def flat_text(text: str) -> str:
    """``[[a, b], [c, d]]`` as ``[a, b, c, d]``, and any other text as it is."""
    if not _NESTED.fullmatch(text):
        return text
    rows = re.findall(r"\[([^][]*)\]", text)
    if any(Expression(f"[{row}]").components != len(rows) for row in rows):
        raise InputError(f"the matrix {text!r:.80} is not square")
    return f"[{', '.join(row.strip(' ,') for row in rows)}]"


def is_nested(given: object) -> bool:
    """Whether this is a list of lists."""
    rows: Sequence[object] = given if isinstance(given, list | tuple) else ()
    return bool(rows) and all(isinstance(row, list | tuple | np.ndarray) for row in rows)
