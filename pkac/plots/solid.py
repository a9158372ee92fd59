"""A body in 3D: its surface, or slices within its outline."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from pkac.mesh.mesh import Mesh
from pkac.mesh.simplices import centres
from pkac.plots.camera import Camera, View
from pkac.plots.cuts import section_of
from pkac.plots.drawing import draw_lines, plain
from pkac.plots.fields import Drawable, moment_of, tamed
from pkac.plots.section import AXES
from pkac.plots.style import INK, axes, over
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError

_STONE = (0.8, 0.84, 0.9)
# The light comes from over the viewer's left shoulder.
_LIGHT = np.array([-0.35, 0.55, 0.76])
# Facets whose normals differ by more than this angle meet at an edge of the body.
_SHARP = np.radians(35)


def body(run: "Drawable | Mesh", ax: Axes | None = None, *, cut: str | None = None) -> Axes:
    """A 3D body with the mesh of its surface, in the colours of u where that varies there.

    run: as for ``mesh``.
    cut: draw u on this slice, within the body's outline, in place of the surface.
    """
    moment = None if isinstance(run, Mesh) else moment_of(run)
    mesh: Any = run if moment is None else moment.mesh
    if mesh.points.shape[1] != 3:
        raise InputError("the mesh is in 2D, so it has no body; draw it with solution or mesh")
    u: Floats = np.zeros((len(mesh.points), 1))
    decades = 0.0
    if moment is not None:
        u, decades = tamed(moment.u, moment.log10_u_scale, {})
    skin = _skin(mesh)
    camera = Camera.facing(mesh.points, _open_side(mesh))
    triangles, values, lines = mesh.points[skin], u[skin], _edges(mesh.points, skin, camera)
    if cut is not None:
        triangles, values, rims = _slice(mesh, cut, u)
        lines = np.concatenate([lines, rims])
    view, ax = View.of(camera, triangles), axes(ax)
    pixels = view.interpolated(values)
    colours = np.tile(_STONE, (len(pixels), 1))
    if np.ptp(values, axis=(0, 1)).max() > 1e-9 * np.abs(u).max():
        colours = _coloured(ax, pixels, values, decades)
    if cut is None:
        colours *= _shades(view, triangles)[:, None]
    image = view.image(np.column_stack([colours, np.ones(len(colours))]), 0.0)
    ax.imshow(image, origin="lower", interpolation="antialiased")
    seen, hidden = view.lines(lines)
    draw_lines(ax, seen, 0.7)
    if cut is not None:
        draw_lines(ax, hidden[::2], 0.25)
    _draw_axes(ax, camera, mesh.points)
    return ax


def _skin(mesh: Mesh) -> Indices:
    """The triangles that can be seen from outside."""
    return mesh.cells if mesh.cells.shape[1] == 3 else mesh.facets.vertices[mesh.facets.boundary]


def _open_side(mesh: Mesh) -> Floats:
    """The signs of the octant where the body leaves most of its box empty, such as by a notch."""
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    mass = np.average(centres(mesh.points, mesh.cells), axis=0, weights=mesh.volumes)
    lack = (low + high) / 2 - mass
    return np.where(abs(lack) > 0.01 * (high - low), np.sign(lack), [1, -1, 1])


def _edges(points: Floats, skin: Indices, camera: Camera) -> Floats:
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


def _slice(mesh: Mesh, cut: str, u: Floats) -> tuple[Floats, Floats, Floats]:
    """A slice's triangles, u at their corners, and the segments of its outline."""
    section, halves = section_of(mesh, cut, u), [0, 1, 2, 0, 2, 3]
    return (
        section.in_space(section.polygons)[:, halves].reshape(-1, 3, 3),
        section.values(mesh, u)[:, halves].reshape(-1, 3, u.shape[1]),
        section.in_space(section.outline),
    )


def _coloured(ax: Axes, pixels: Floats, corners: Floats, decades: float) -> Floats:
    """The colours of u or of its length, for which the axes get a bar."""
    is_vector = pixels.shape[1] > 1
    shown, whole = (
        np.linalg.norm(each, axis=-1) if is_vector else each[..., 0] for each in (pixels, corners)
    )
    scale = ScalarMappable(Normalize(whole.min(), whole.max()), "viridis")
    label = over("$|u|$" if is_vector else "$u$", decades)
    bar = ax.figure.colorbar(scale, cax=ax.inset_axes((1.04, 0.1, 0.04, 0.8)), label=label)
    bar.ax.yaxis.set_major_formatter(plain)
    return np.asarray(scale.to_rgba(shown))[:, :3]


def _shades(view: View, triangles: Floats) -> Floats:
    """Each pixel's brightness. The edges of small triangles fade, so as not to blacken them."""
    lit = abs(_normals(triangles) @ view.camera.axes.T @ _LIGHT)[view.triangles]
    distances, widths = view.edge_distances()
    wire = np.clip(1.2 - distances, 0, 1) * np.clip(widths / 12, 0, 1)
    return np.asarray((0.65 + 0.35 * lit) * (1 - 0.45 * wire))


def _draw_axes(ax: Axes, camera: Camera, points: Floats) -> None:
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
