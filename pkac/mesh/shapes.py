"""The two families of built-in domains, and the names of their sides."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import pi

import numpy as np

from pkac.support.arrays import Floats, Mask

_SIDES = {
    2: (("left", "right"), ("bottom", "top")),
    3: (("left", "right"), ("front", "back"), ("bottom", "top")),
}
_ON_PLANE = 1e-9


@dataclass(frozen=True)
class Box:
    """The unit box (0, 1)ᵈ or, if notched, (−1, 1)ᵈ without [0, 1)ᵈ."""

    dim: int
    notched: bool = False

    @property
    def low(self) -> int:
        """The smallest value of each coordinate."""
        return -1 if self.notched else 0

    @property
    def measure(self) -> float:
        """The area or volume."""
        return float(2**self.dim - 1) if self.notched else 1.0

    def sides(self, corners: Floats) -> dict[str, Mask]:
        """Which boundary facets, given by their corners (facet, corner, axis), each side has."""

        def on(axis: int, level: int) -> Mask:
            return np.asarray(np.all(np.abs(corners[:, :, axis] - level) < _ON_PLANE, axis=1))

        sides: dict[str, Mask] = {}
        for axis, (lower, upper) in enumerate(_SIDES[self.dim]):
            sides |= {lower: on(axis, self.low), upper: on(axis, 1)}
        if self.notched:
            notch = {f"notch_{'xyz'[axis]}": on(axis, 0) for axis in range(self.dim)}
            sides |= {"notch": np.any(list(notch.values()), axis=0), **notch}
        return sides


@dataclass(frozen=True)
class Shell:
    """The points between the radii ``inner``, which may be 0, and 1."""

    dim: int
    inner: float = 0.0

    @property
    def radii(self) -> Mapping[str, float]:
        """The radius of each side."""
        return {"inner": self.inner, "outer": 1.0} if self.inner else {"outer": 1.0}

    @property
    def measure(self) -> float:
        """The area or volume."""
        return (pi if self.dim == 2 else 4 * pi / 3) * (1 - self.inner**self.dim)

    def sides(self, corners: Floats) -> dict[str, Mask]:
        """Which boundary facets, given by their corners (facet, corner, axis), each side has."""
        radius = np.linalg.norm(corners, axis=2).mean(axis=1)
        margin = (1 - self.inner) / 2
        return {name: np.abs(radius - value) < margin for name, value in self.radii.items()}
