"""Exponentials and logarithms that saturate, for scales that may not fit a double."""

import math
from typing import TypeVar

import numpy as np

from pkac.support.arrays import Floats

LN10 = math.log(10)

Values = TypeVar("Values", Floats, float)


def exp(x: float) -> float:
    """eˣ, infinite if it overflows."""
    return math.inf if x > 709 else math.exp(x)


def scaled(values: Values, log_factor: float) -> Values:
    """values · e^log_factor, also where the factor alone does not fit a double. Zeros stay zero."""
    if log_factor == 0:
        return values
    if abs(log_factor) < 700:
        return values * math.exp(log_factor)
    half = math.exp(min(log_factor / 2, 709))
    return values * half * half


def log(x: float) -> float:
    """ln x, and −∞ for x ≤ 0."""
    return -math.inf if x <= 0 else math.log(x)


def ratio(part: float, whole: float) -> float:
    """part/whole for sizes: 0/0 is 0, and whatever is not a finite number is infinite."""
    if part == 0:
        return 0.0
    return part / whole if 0 < whole < math.inf and not math.isnan(part) else math.inf


def normalized(values: Floats, largest: float) -> tuple[Floats, float]:
    """The values over their largest magnitude, and its logarithm."""
    return (values / largest if largest > 0 else np.zeros_like(values)), log(largest)
