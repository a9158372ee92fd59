"""The names a formula may use. Truth is 1 or 0, and NaN where an operand is NaN."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from pkac.support.arrays import Floats

CONSTANTS = {"pi": np.pi, "e": np.e, "true": 1.0, "false": 0.0}


def where(condition: Floats, then: Floats, otherwise: Floats) -> Floats:
    """The chosen branch. The other one may be anything, finite or not."""
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


def truth(value: Floats) -> Floats:
    """1 where the value is not zero."""
    return np.abs(np.sign(value))


def both(left: Floats, right: Floats) -> Floats:
    """``left and right``; the right side counts only where the left holds."""
    return where(left, truth(right), np.zeros(()))


def either(left: Floats, right: Floats) -> Floats:
    """``left or right``; the right side counts only where the left fails."""
    return where(left, np.ones(()), truth(right))


def _erf(value: Floats) -> Any:
    from scipy.special import erf

    return erf(value)


def _folded(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: reduce(function, values)


_INVERSES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_UNARY = (*_INVERSES, "sqrt", "cbrt", "exp", "log", "log2", "log10", "abs", "sign", "floor", "ceil")

# Each function with its number of arguments; None stands for two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in _UNARY},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1) for name in _INVERSES},
    "erf": (_erf, 1),
    "atan2": (np.arctan2, 2),
    "pow": (np.power, 2),
    "mod": (np.mod, 2),
    "hypot": (_folded(np.hypot), None),
    "min": (_folded(np.minimum), None),
    "max": (_folded(np.maximum), None),
    "clip": (np.clip, 3),
    "where": (where, 3),
}

SYNONYMS = {
    **{f"arc{name}": f"a{name}" for name in (*_INVERSES, "tan2")},
    "ln": "log",
    "fabs": "abs",
    "power": "pow",
    "minimum": "min",
    "maximum": "max",
}
