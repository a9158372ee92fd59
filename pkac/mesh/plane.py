"""Triangles in space that lie in one plane, and so make a mesh in x and y."""

import re
from dataclasses import dataclass

import numpy as np

from pkac.expression import Expression
from pkac.mesh.wording import spelled
from pkac.support.arrays import Floats
from pkac.support.errors import InputError

# A surface is planar if it is this thin beside its extent, which allows for single precision.
_FLAT = 1e-6
# A point lies in the plane if it is this near, which allows for coordinates that were typed.
_NEAR = 1e-4


@dataclass(frozen=True)
class Plane:
    """The point (x, y) of a mesh lay at ``origin + x·x_axis + y·y_axis`` in its input.

    The axes are orthonormal, and perpendicular to the origin.
    """

    origin: tuple[float, ...] = (0.0, 0.0, 0.0)
    x_axis: tuple[float, ...] = (1.0, 0.0, 0.0)
    y_axis: tuple[float, ...] = (0.0, 1.0, 0.0)

    @classmethod
    def through(cls, points: Floats) -> "Plane | None":
        """The plane that holds all these points (n, 3), if one does."""
        extents = np.ptp(points, axis=0)
        thin = _FLAT * extents.max()
        if extents.min() <= thin:
            normal = np.eye(3)[2 if extents[2] <= thin else int(extents[0] > thin)]
        else:
            centred = points - points.mean(axis=0)
            normal = np.linalg.eigh(centred.T @ centred)[1][:, 0]
            if np.ptp(centred @ normal) > thin:
                return None
        along = np.delete(np.eye(3), np.argmax(np.abs(normal)), axis=0)
        unsigned, factor = np.linalg.qr((along - np.outer(along @ normal, normal)).T)
        axes = (unsigned * np.sign(np.diag(factor))).T
        origin = np.median(points @ normal) * normal
        return cls(*(tuple((vector + 0.0).tolist()) for vector in (origin, *axes)))

    @property
    def axes(self) -> Floats:
        """(2, 3). Vectors in x and y, times this, are vectors in space."""
        return np.array([self.x_axis, self.y_axis])

    @property
    def turn(self) -> str | None:
        """How the input's coordinates became x and y, unless they already were."""
        if (self.x_axis, self.y_axis) == (Plane.x_axis, Plane.y_axis):
            return None
        if self.y_axis == (0, 0, 1) and 1 in self.x_axis:
            first = self.x_axis.index(1)
            return (
                f"the mesh lies in a plane of constant {'yx'[first]}; "
                f"its {'xy'[first]} and z serve as x and y"
            )
        x, y = map(spelled, np.round(self.axes, 6))
        return f"the mesh lies in a tilted plane; x runs along {x} and y along {y}"

    def in_space(self, points: Floats) -> Floats:
        """Points (..., 2) in the three coordinates of the input."""
        return points @ self.axes + self.origin

    def flattened(self, points: Floats) -> Floats:
        """The x and y of the nearest points of the plane."""
        return points @ self.axes.T

    def within(self, points: Floats, extent: float) -> Floats:
        """The x and y of points (n, 3), or NaN for those off the plane of a mesh of this extent."""
        with np.errstate(invalid="ignore", over="ignore"):
            flat = self.flattened(points)
            distances = np.abs(self.in_space(flat) - points).max(axis=1, keepdims=True)
        return np.where(distances <= _NEAR * extent, flat, np.nan)

    def refuse_z(self, formula: object) -> None:
        """Say why an expression cannot use z, if it does."""
        text = formula.text if isinstance(formula, Expression) else formula
        if isinstance(text, str) and re.search(r"(?<![a-z_])n?z\b", text, re.IGNORECASE):
            why = self.turn or f"the mesh lies in the plane z = {self.origin[2]:.9g}, and is 2D"
            raise InputError(f"{Expression(text)} uses z, but {why}")
