"""A section as pixels, so that neither the time to draw it nor the file grows with the mesh."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pkac.analysis.states import gradient
from pkac.mesh.mesh import Mesh
from pkac.plots.section import Section
from pkac.support.arrays import Floats, Indices, Mask
from pkac.support.errors import InputError

Window = tuple[float, float, float, float]

# Pixels along the longer side.
PIXELS = 900
# A window that is more slender than this is stretched.
_SLENDER = 12.0
# Neighbours overlap by this share of a pixel, so that rounding leaves no hole between them.
_OVERLAP = 1e-6


@dataclass(frozen=True, eq=False)
class Pixels:
    """cells: (row, column), the cell at each pixel's centre, or −1. Rows ascend."""

    window: Window
    cells: Indices

    @property
    def inside(self) -> Mask:
        """Whether each pixel shows a cell."""
        return self.cells >= 0

    @property
    def pixel(self) -> Floats:
        """The width and height of a pixel."""
        sides: Floats = np.ptp(np.reshape(self.window, (2, 2)), axis=1) / self.cells.shape[::-1]
        return sides

    def centres(self, axis: int) -> Floats:
        """The coordinates of the columns (0) or the rows (1)."""
        count = self.cells.shape[1 - axis]
        return self.window[2 * axis] + (np.arange(count) + 0.5) * float(self.pixel[axis])

    def of_cells(self, values: Floats) -> Floats:
        """Values per cell as an image, with NaN outside."""
        return np.where(self.inside, values[self.cells], np.nan)


@dataclass(frozen=True, eq=False)
class Raster(Pixels):
    """The pixels of a section."""

    section: Section

    @classmethod
    def of(cls, section: Section, window: Window | None = None) -> "Raster":
        """window: (left, right, bottom, top); by default all of the section."""
        low, high = _corners(section, window)
        sides = np.maximum((high - low) / (high - low).max(), 1 / _SLENDER)
        counts = np.ceil(PIXELS * sides).astype(int)
        found = _scanned((section.polygons - low) * (counts / (high - low)) - 0.5, *counts)
        if found.max() < 0:
            raise InputError(f"no part of the mesh can be seen in the window {window}")
        cells = np.where(found < 0, -1, section.cells[found])
        return cls((low[0], high[0], low[1], high[1]), cells, section)

    def of_vertices(self, mesh: Mesh, values: Floats) -> Floats:
        """Values (vertex, k), interpolated as (row, column, k), with NaN outside."""
        rows, columns = np.nonzero(self.inside)
        cells = self.cells[rows, columns]
        seen = np.bincount(cells) > 0
        slopes = gradient(mesh.points, mesh.cells[np.flatnonzero(seen)], values)
        flat = np.column_stack([self.centres(0)[columns], self.centres(1)[rows]])
        origins = mesh.cells[:, 0][cells]
        offsets = self.section.in_space(flat) - mesh.points[origins]
        rises = np.einsum("nkd,nd->nk", slopes[(np.cumsum(seen) - 1)[cells]], offsets)
        image = np.full((*self.cells.shape, values.shape[1]), np.nan)
        image[rows, columns] = values[origins] + rises
        return image


def _corners(section: Section, window: Any) -> tuple[Floats, Floats]:
    if window is None:
        return section.outline.min(axis=(0, 1)), section.outline.max(axis=(0, 1))
    try:
        low, high = np.array(window, dtype=float).reshape(2, 2).T
        if np.all(np.isfinite([low, high])) and np.all(low < high):
            return low, high
    except (TypeError, ValueError):
        pass
    raise InputError(f"a window is (left, right, bottom, top), not {window!r}")


def _scanned(polygons: Floats, width: int, height: int) -> Indices:
    """The convex polygon at each point of the whole-number grid, or −1."""
    rows, columns, which = covered(polygons, width, height)
    found = np.full((height, width), -1)
    found[rows, columns] = which
    return found


def covered(polygons: Floats, width: int, height: int) -> tuple[Indices, Indices, Indices]:
    """The row, column and polygon of each point of the whole-number grid in a convex polygon."""
    x, y = polygons.transpose(2, 1, 0)
    which, row = _whole_numbers(np.minimum.reduce(list(y)), np.maximum.reduce(list(y)), height)
    x, y = x[:, which], y[:, which]
    run, rise = np.roll(x, -1, axis=0) - x, np.roll(y, -1, axis=0) - y
    crosses = (abs(2 * (row - y) - rise) <= abs(rise) + 4 * _OVERLAP) & (rise != 0)
    crossings = x + run * np.clip((row - y) / np.where(crosses, rise, 1), 0, 1)
    left = crossings.min(axis=0, where=crosses, initial=np.inf)
    right = crossings.max(axis=0, where=crosses, initial=-np.inf)
    span, column = _whole_numbers(left, right, width)
    return row[span], column, which[span]


def _whole_numbers(low: Floats, high: Floats, count: int) -> tuple[Indices, Indices]:
    """All pairs of an interval's index and a number of ``range(count)`` that lies in it."""
    first = np.clip(np.ceil(low - _OVERLAP), 0, count).astype(int)
    lengths = np.maximum(np.clip(np.floor(high + _OVERLAP) + 1, 0, count).astype(int) - first, 0)
    which = np.repeat(np.arange(len(first)), lengths)
    return which, np.arange(len(which)) + (first - np.cumsum(lengths) + lengths)[which]
