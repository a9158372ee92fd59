"""Where to slice a solid: as the user says, or where the slice shows the most."""

import re
from math import floor, isfinite, log10

import numpy as np

from pkac.mesh.mesh import Mesh
from pkac.plots.section import AXES, Section
from pkac.support.arrays import Floats
from pkac.support.errors import InputError

# The shares of the volume that lie below the slices to choose from. Earlier ones win a tie.
_SHARES = (0.5, 0.6, 0.4, 0.7, 0.3, 0.82, 0.18)
# A later slice must be better by the first factor. Holes and notches count up to the second.
_BETTER, _INTRICATE = 1.05, 1.6
# Rounding may move a slice by this share of the body's extent.
_NEAR = 0.03


def section_of(mesh: Mesh, cut: str | None = None, u: Floats | None = None) -> Section:
    """The mesh itself in 2D, and in 3D a slice.

    cut: such as ``"z=0.5"``, or ``"z"`` for the most telling one; by default the thinnest axis.
    u: (vertex, component), of which a telling slice shows much.
    """
    if mesh.is_surface:
        raise InputError(f"the mesh is a surface, so it has no slice {cut!r}")
    if mesh.dim == 2:
        if cut is not None:
            raise InputError(f"the mesh is in 2D, so it has no slice {cut!r}")
        return Section.flat(mesh)
    if cut is None:
        extents = np.ptp(mesh.points, axis=0)
        cut = AXES[np.flatnonzero(extents <= 1.05 * extents.min())[-1]]
    axis, position = plane_of(cut)
    return _telling(mesh, axis, u) if position is None else Section.across(mesh, axis, position)


def plane_of(cut: object) -> tuple[int, float | None]:
    """The axis that a cut crosses, and its position if it names one."""
    if match := re.fullmatch(r"\s*([xyz])\s*(?:=(.*))?", str(cut).lower().replace("−", "-")):
        try:
            position = None if match[2] is None else float(match[2])
        except ValueError:
            position = np.nan
        if position is None or isfinite(position):
            return AXES.index(match[1]), position
    raise InputError(f"a slice is written as x, y or z, or as z=0.5, not {cut!r}")


def _telling(mesh: Mesh, axis: int, u: Floats | None) -> Section:
    """Of a few slices, that with much of u's range, much area, and the notches and holes."""
    spans = mesh.points[:, axis][mesh.cells]
    middles = spans.mean(axis=1)
    order = np.argsort(middles)
    below = np.cumsum(mesh.volumes[order])
    aims = list(middles[order[np.searchsorted(below, np.multiply(_SHARES, below[-1]))]])
    if u is not None:
        u = u / (np.abs(u).max() or 1)
        peak = np.argmax(np.linalg.norm(u - np.median(u, axis=0), axis=1))
        aims.append(mesh.points[peak, axis])
    lows, highs = spans.min(axis=1), spans.max(axis=1)
    positions = dict.fromkeys(p for aim in aims if (p := _round(aim, lows, highs)) is not None)
    sections = [Section.across(mesh, axis, position) for position in positions]
    merits = [_merit(mesh, section, u) for section in sections]
    return next(s for s, m in zip(sections, merits, strict=True) if m * _BETTER >= max(merits))


def _round(aim: float, lows: Floats, highs: Floats) -> float | None:
    """A position of few digits near the aim that meets a cell, unless it is at the mesh's end."""
    start, extent = lows.min(), highs.max() - lows.min()
    for digits in range(-floor(log10(extent)), 17 - floor(log10(extent))):
        position = round(float(aim), digits) + 0.0
        is_near = abs(position - aim) <= _NEAR * extent
        if is_near and position > start and np.any((lows <= position) & (position < highs)):
            return position
    return None


def _merit(mesh: Mesh, section: Section, u: Floats | None) -> float:
    if (area := section.area) == 0:
        return 0.0
    width, height = np.ptp(section.outline, axis=(0, 1))
    length = np.linalg.norm(np.diff(section.outline, axis=1), axis=2).sum()
    # 1 for a rectangle, and more for an outline that is long for its area.
    intricacy = (length / (2 * (width + height))) ** 2 * width * height / area
    spread = 1.0
    if u is not None and np.ptp(u, axis=0).max() > 1e-9:
        spread = float(np.linalg.norm(np.ptp(section.values(mesh, u), axis=(0, 1))))
    return float(spread * area**0.25 * min(intricacy, _INTRICATE) ** 2)
