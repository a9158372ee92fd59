"""The range of a formula over boxes, by interval arithmetic.

It shows where a narrow feature may lie between the points at which the formula is sampled, and
proves nothing: rounding is ignored, and so are the jumps of tan, atan2 and mod.
"""

from functools import reduce
from itertools import product
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

# These take an extreme value where their first argument, or any, is nearest to zero.
_TURN_AT_ZERO = {np.absolute: 1, np.cosh: 1, np.power: 1, np.hypot: 2}
# A divisor whose ends differ by more than this factor is as good as zero.
_VANISHING = 1e-2


class Range(NDArrayOperatorsMixin):
    """Arrays of lower and upper ends, which NumPy's functions take in the place of values."""

    def __init__(self, low: Any, high: Any) -> None:
        self.low, self.high = low, high

    @classmethod
    def of(cls, value: Any) -> "Range":
        """A range as it is, and a value as both ends."""
        return value if isinstance(value, Range) else cls(value, value)

    def __array_ufunc__(self, function: np.ufunc, method: str, *given: Any, **_: Any) -> "Range":
        arguments = [Range.of(each) for each in given]
        first, last = arguments[0], arguments[-1]
        if function is np.add:
            return Range(first.low + last.low, first.high + last.high)
        if function is np.subtract:
            return Range(first.low - last.high, first.high - last.low)
        if function in (np.sin, np.cos):
            middle, reach = function((first.low + first.high) / 2), (first.high - first.low) / 2
            return Range(np.fmax(middle - reach, -1), np.fmin(middle + reach, 1))
        if function in (np.equal, np.not_equal):
            return _hull([function(each, 0) for each in (first - last)._extremes(True)])
        turning = _TURN_AT_ZERO.get(function, 0)
        extremes = (each._extremes(place < turning) for place, each in enumerate(arguments))
        found = _hull([function(*values) for values in product(*extremes)])
        if function is np.divide or (function is np.power and np.any(last.low < 0)):
            divisor = Range.of(abs(last if function is np.divide else first))
            pole = np.where(divisor.low <= _VANISHING * divisor.high, np.inf, 0.0)
            return Range(found.low - pole, found.high + pole)
        return found

    def __array_function__(self, function: Any, types: Any, given: Any, keywords: Any) -> Any:
        if function is np.clip:
            return np.minimum(np.maximum(given[0], given[1]), given[2])
        if function is not np.where:
            return NotImplemented
        condition, then, otherwise = map(Range.of, given)
        ends = ((then.low, otherwise.low), (then.high, otherwise.high))
        return _hull([np.where(c, *pair) for c in condition._extremes(False) for pair in ends])

    def _extremes(self, with_zero: bool) -> list[Any]:
        if self.low is self.high:
            return [self.low]
        return [self.low, self.high, *([np.clip(0, self.low, self.high)] if with_zero else [])]


def _hull(values: list[Any]) -> Range:
    return Range(reduce(np.fmin, values), reduce(np.fmax, values))
