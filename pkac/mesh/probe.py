"""Values at a user's points."""

import numpy as np
from numpy.typing import ArrayLike

from pkac.mesh import simplices
from pkac.mesh.location import Locator
from pkac.mesh.plain import real_array
from pkac.mesh.plane import Plane
from pkac.mesh.wording import spelled
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError, unknown

# A point counts as on a surface within this share of the diameter of a cell.
_NEAR_SURFACE = 0.1


class Probe:
    """Checks the points and values of ``Mesh.locate`` and ``Mesh.interpolate``, and serves both.

    curved: the boundary facets, if they stand for a curved boundary.
    """

    def __init__(
        self, points: Floats, cells: Indices, curved: Indices | None, plane: Plane | None
    ) -> None:
        self._points, self._cells, self._plane = points, cells, plane or Plane()
        self._extent, gap = np.ptp(points, axis=0).max(), 0.0
        if curved is not None:
            # A facet of diameter h lies within h²/(4r) of a sphere of radius r.
            gap = simplices.diameters(points, curved).max(initial=0) ** 2 / (2 * self._extent)
        self._locator = Locator(points, cells, gap, _NEAR_SURFACE)

    def locate(self, points: ArrayLike) -> tuple[Indices, Floats]:
        """The cell of each point and its barycentric coordinates there; −1 and NaN outside."""
        at = self._checked(points)
        at = at.reshape(-1, at.shape[-1])
        if at.shape[1] > self._points.shape[1]:
            at = self._plane.within(at, self._extent)
        return self._locator(at)

    def interpolate(self, values: ArrayLike, points: ArrayLike, outside: str) -> Floats:
        """Values (vertex, ...) at points (..., axis)."""
        if outside not in ("raise", "nan"):
            raise unknown("choice for points outside", outside, ("raise", "nan"))
        known, at, count = (
            real_array(values, "the values"),
            self._checked(points),
            len(self._points),
        )
        if known.shape[:1] != (count,):
            raise InputError(
                f"the values have the shape {known.shape}; the mesh has {count} vertices"
            )
        cells, weights = self.locate(at)
        if outside == "raise" and np.any(cells < 0):
            first = spelled(at.reshape(-1, at.shape[-1])[np.argmin(cells)])
            others = f", as do {np.sum(cells < 0) - 1} more" if np.sum(cells < 0) > 1 else ""
            raise InputError(f"the point {first} lies outside the mesh{others}")
        found: Floats = np.einsum("nc,nc...->n...", weights, known[self._cells[cells]])
        return found.reshape(at.shape[:-1] + known.shape[1:])

    def _checked(self, points: ArrayLike) -> Floats:
        array, axes = real_array(points, "the points"), self._points.shape[1]
        if array.shape[-1:] not in ((axes,), (3,)):
            raise InputError(f"points in this mesh need the shape (n, {axes}), not {array.shape}")
        return array
