"""Triangles in space as pixels, seen from afar, with the nearest in front."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter

from pkac.plots import raster
from pkac.support.arrays import Floats, Indices

# Towards the viewer, but for signs. No two entries are equal, so that no edges of a box coincide.
_TOWARDS = np.array([1.0, 0.72, 0.62])
_MARGIN = 4


@dataclass(frozen=True, eq=False)
class Camera:
    """axes: the rows are right, up, and towards the viewer. size: (width, height) in pixels."""

    axes: Floats
    origin: Floats
    scale: float
    size: tuple[int, int]

    @classmethod
    def facing(cls, points: Floats, signs: Floats) -> "Camera":
        """The view of all points from the octant of these signs, with z upwards."""
        towards = _TOWARDS * signs / np.linalg.norm(_TOWARDS)
        right = np.cross([0, 0, 1], towards)
        right /= np.linalg.norm(right)
        axes = np.array([right, np.cross(towards, right), towards])
        seen = (points - points[0]) @ axes.T
        sides = np.ptp(seen, axis=0)[:2]
        scale = raster.PIXELS / sides.max()
        width, height = np.ceil(sides * scale).astype(int) + 2 * _MARGIN + 1
        origin = points[0] + (seen.min(axis=0) - _MARGIN / scale) @ axes
        return cls(axes, origin, scale, (width, height))

    def project(self, points: Floats) -> Floats:
        """Points (..., 3) as column, row and nearness, all in pixels."""
        seen: Floats = (points - self.origin) @ self.axes.T * self.scale
        return seen


@dataclass(frozen=True, eq=False)
class View:
    """For each pixel that shows a triangle: its row, column, triangle and barycentric weights.

    corners: (triangle, 3, 3), as projected.
    """

    camera: Camera
    corners: Floats
    rows: Indices
    columns: Indices
    triangles: Indices
    weights: Floats

    @classmethod
    def of(cls, camera: Camera, triangles: Floats) -> "View":
        """triangles: (triangle, corner, axis)."""
        corners = camera.project(triangles)
        usable = np.flatnonzero(abs(_doubled_areas(corners)) > 1e-9)
        rows, columns, found = raster.covered(corners[usable, :, :2], *camera.size)
        found = usable[found]
        offsets = corners[found, :, :2] - np.column_stack([columns, rows])[:, None]
        one, other = np.roll(offsets, -1, axis=1), np.roll(offsets, -2, axis=1)
        weights = one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
        weights /= weights.sum(axis=1, keepdims=True)
        nearness = np.einsum("nc,nc->n", weights, corners[found, :, 2])
        nearest = np.full(camera.size[::-1], -np.inf)
        np.maximum.at(nearest, (rows, columns), nearness)
        front = nearness == nearest[rows, columns]
        return cls(camera, corners, rows[front], columns[front], found[front], weights[front])

    def image(self, values: Floats, outside: float = np.nan) -> Floats:
        """Values (pixel, ...) as (row, column, ...)."""
        image = np.full((*self.camera.size[::-1], *values.shape[1:]), outside)
        image[self.rows, self.columns] = values
        return image

    def interpolated(self, values: Floats) -> Floats:
        """Values (triangle, corner, k) at each pixel."""
        found: Floats = np.einsum("nc,nck->nk", self.weights, values[self.triangles])
        return found

    def edge_distances(self) -> tuple[Floats, Floats]:
        """Each pixel's distance from its triangle's edges, and the triangle's width, in pixels."""
        flat = self.corners[..., :2]
        sides = np.linalg.norm(np.roll(flat, -1, axis=1) - np.roll(flat, -2, axis=1), axis=2)
        heights = (abs(_doubled_areas(flat))[:, None] / np.maximum(sides, 1e-30))[self.triangles]
        return (self.weights * heights).min(axis=1), heights.min(axis=1)

    def lines(self, segments: Floats) -> tuple[Floats, Floats]:
        """Segments (segment, 2, axis) in short pieces (piece, 2, 2): the seen and the hidden."""
        start, end = self.camera.project(segments).transpose(1, 0, 2)
        counts = np.ceil(np.linalg.norm((end - start)[:, :2], axis=1) / 4 + 1e-9).astype(int)
        which = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(which)) - (np.cumsum(counts) - counts)[which]
        shares = (place[:, None] + [0, 1]) / counts[which, None]
        pieces = start[which, None] + shares[..., None] * (end - start)[which, None]
        nearness = self.image(self.interpolated(self.corners[..., 2:])[:, 0], -np.inf)
        column, row, own = pieces.mean(axis=1).T
        behind = minimum_filter(nearness, 3)[np.rint(row).astype(int), np.rint(column).astype(int)]
        seen = own >= behind - 1.5
        return pieces[seen, :, :2], pieces[~seen, :, :2]


def _doubled_areas(corners: Floats) -> Floats:
    one, other = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    areas: Floats = one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]
    return areas
