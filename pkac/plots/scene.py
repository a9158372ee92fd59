"""A mesh in space as a camera sees it: pixels, light, edges and the axes."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from pkac.mesh.mesh import Mesh
from pkac.mesh.simplices import centres
from pkac.plots.camera import Camera, View
from pkac.plots.drawing import draw_lines, plain
from pkac.plots.raster import Pixels
from pkac.plots.section import AXES
from pkac.plots.style import INK, axes
from pkac.support.arrays import Floats, Indices

STONE = (0.8, 0.84, 0.9)
# The light comes from over the viewer's left shoulder.
_LIGHT = np.array([-0.35, 0.55, 0.758])
# Facets whose normals differ by more than this angle meet at an edge of the body.
_SHARP = np.radians(35)


@dataclass(frozen=True, eq=False)
class Scene(Pixels):
    """The pixels of a surface, seen from its open side or from the back."""

    mesh: Mesh
    view: View

    @classmethod
    def of(cls, mesh: Mesh, back: bool) -> "Scene":
        """All of the surface."""
        camera = Camera.facing(mesh.points, open_side(mesh) * (-1 if back else 1))
        view, (width, height) = View.of(camera, mesh.points[mesh.cells]), camera.size
        window = -0.5, width - 0.5, -0.5, height - 0.5
        return cls(window, view.image(view.triangles.astype(float), -1).astype(int), mesh, view)

    def of_vertices(self, mesh: Mesh, values: Floats) -> Floats:
        """Values (vertex, k), interpolated as (row, column, k), with NaN outside."""
        return self.view.image(self.view.interpolated(values[mesh.cells]))

    def framed(self, ax: Axes | None, *, wired: bool = False) -> Axes:
        """Axes with the shadows and the outline, which stay in front of what is drawn next.

        wired: with the edges of the cells.
        """
        ax, view, points = axes(ax), self.view, self.mesh.points
        shadows = np.zeros((len(view.triangles), 4))
        shadows[:, 3] = 1 - shades(view, points[self.mesh.cells], wired)
        ax.imshow(view.image(shadows, 0.0), origin="lower", interpolation="antialiased", zorder=1)
        draw_lines(ax, view.lines(edges(points, self.mesh.cells, view.camera))[0], 0.7)
        draw_axes(ax, view.camera, points)
        return ax


def open_side(mesh: Mesh) -> Floats:
    """The signs of the octant where the body leaves most of its box empty, such as by a notch."""
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    mass = np.average(centres(mesh.points, mesh.cells), axis=0, weights=mesh.volumes)
    lack = (low + high) / 2 - mass
    return np.where(abs(lack) > 0.01 * (high - low), np.sign(lack), [1, -1, 1])


def edges(points: Floats, skin: Indices, camera: Camera) -> Floats:
    """The sharp edges, the rims and the silhouette of a surface, as (segment, 2, axis)."""
    turns = np.concatenate([np.roll(skin, shift, axis=1) for shift in range(3)])
    ends, apex = np.sort(turns[:, :2], axis=1), turns[:, 2]
    order = np.lexsort(ends.T)
    ends, apex = ends[order], apex[order]
    # Along the same edge, the two triangles of a flat surface have opposite normals.
    normals = _normals(points[np.column_stack([ends, apex])])
    facing = normals @ camera.axes[2]
    is_smooth = (
        (ends[1:] == ends[:-1]).all(axis=1)
        & (np.einsum("nd,nd->n", normals[1:], normals[:-1]) < -np.cos(_SHARP))
        & (facing[1:] * facing[:-1] <= 0)
    )
    drawn = ~(np.append(is_smooth, False) | np.append(False, is_smooth))
    segments: Floats = points[np.unique(ends[drawn], axis=0)]
    return segments


def _normals(triangles: Floats) -> Floats:
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    units: Floats = normals / np.where(lengths > 0, lengths, 1)
    return units


def shades(view: View, triangles: Floats, wired: bool = True) -> Floats:
    """Each pixel's brightness. The edges of small triangles fade, so as not to blacken them."""
    lit = abs(_normals(triangles) @ view.camera.axes.T @ _LIGHT)[view.triangles]
    distances, widths = view.edge_distances()
    wire = wired * np.clip(1.2 - distances, 0, 1) * np.clip(widths / 12, 0, 1)
    return np.asarray((0.65 + 0.35 * lit) * (1 - 0.45 * wire))


def draw_axes(ax: Axes, camera: Camera, points: Floats) -> None:
    """Three arrows for the directions of the axes, and below them the body's extent."""
    width, height = camera.size
    length = 0.09 * max(width, height)
    foot = np.array([-0.9, 0.6]) * length
    for name, direction in zip(AXES, camera.axes[:2].T, strict=True):
        arrow = {"arrowstyle": "<|-", "color": INK, "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0}
        tip = foot + length * direction * (1 + 0.4 / np.linalg.norm(direction))
        ax.annotate(
            f"${name}$", tuple(foot), tuple(tip), arrowprops=arrow, ha="center", va="center"
        )
    ax.set(xlim=(-2 * length, width), ylim=(-0.6 * length, height), xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    digits = 3 - np.floor(np.log10(np.ptp(points, axis=0).max())).astype(int)
    ends = np.round([points.min(axis=0), points.max(axis=0)], digits).T
    extents = (f"{plain(a)} ≤ ${x}$ ≤ {plain(b)}" for x, (a, b) in zip(AXES, ends, strict=True))
    ax.set_xlabel(",  ".join(extents), fontsize="small")
