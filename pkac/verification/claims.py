"""Numbers that are known up to rounding, and the claims of a history about them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pkac.scheme.units.logs import scaled
from pkac.support.errors import PkacError


class VerificationError(PkacError):
    """Something that a stored run claims does not hold. The message names the first such thing."""


@dataclass(frozen=True)
class Interval:
    """A number between ``low`` and ``high``."""

    low: float
    high: float

    @classmethod
    def around(cls, value: float, error: float) -> "Interval":
        """value ± error."""
        return cls(value - error, value + error)

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(self.low + other.low, self.high + other.high)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __sub__(self, other: "Interval") -> "Interval":
        return self + -other

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high

    def __str__(self) -> str:
        low, high = f"{self.low:.11g}", f"{self.high:.11g}"
        return low if low == high else f"{low} to {high}"

    def scaled(self, log_factor: float) -> "Interval":
        """The interval times e^log_factor."""
        return Interval(*scaled(np.array([self.low, self.high]), log_factor).tolist())


@dataclass(frozen=True)
class Row:
    """A row of the history, whose claims can fail."""

    values: Mapping[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def failure(self, what: str) -> VerificationError:
        """The error for something that is wrong at this step."""
        return VerificationError(f"step {self['step']}: {what}")

    def require(self, holds: object, otherwise: str) -> None:
        """Fail at this step unless something holds."""
        if not holds:
            raise self.failure(otherwise)

    def expect(self, name: str, found: Interval, source: str) -> None:
        """Fail unless a column has the value that was found in another way."""
        if self[name] not in found:
            raise self.failure(f"{name} is {self[name]:.15g}, but by {source} it is {found}")
