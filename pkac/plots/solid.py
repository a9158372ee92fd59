"""A body in 3D: its surface, or slices within its outline."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from pkac.discretization.lagrange import through_nodes
from pkac.mesh.mesh import Mesh
from pkac.plots.camera import Camera, View
from pkac.plots.cuts import section_of
from pkac.plots.drawing import draw_lines, plain
from pkac.plots.fields import Drawable, moment_of, tamed
from pkac.plots.scene import STONE, draw_axes, edges, open_side, shades
from pkac.plots.style import axes, over
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError


def body(run: "Drawable | Mesh", ax: Axes | None = None, *, cut: str | None = None) -> Axes:
    """A 3D body with the mesh of its surface, in the colours of u where that varies there.

    run: as for ``mesh``.
    cut: draw u on this slice, within the body's outline, in place of the surface.
    """
    moment = None if isinstance(run, Mesh) else moment_of(run)
    mesh: Any = run if moment is None else through_nodes(moment.mesh, moment.u)
    if mesh.points.shape[1] != 3:
        raise InputError("the mesh is in 2D, so it has no body; draw it with solution or mesh")
    u: Floats = np.zeros((len(mesh.points), 1))
    decades = 0.0
    if moment is not None:
        u, decades = tamed(moment.u, moment.log10_u_scale, {})
    skin = _skin(mesh)
    camera = Camera.facing(mesh.points, open_side(mesh))
    triangles, values, lines = mesh.points[skin], u[skin], edges(mesh.points, skin, camera)
    if cut is not None:
        triangles, values, rims = _slice(mesh, cut, u)
        lines = np.concatenate([lines, rims])
    view, ax = View.of(camera, triangles), axes(ax)
    pixels = view.interpolated(values)
    colours = np.tile(STONE, (len(pixels), 1))
    if np.ptp(values, axis=(0, 1)).max() > 1e-9 * np.abs(u).max():
        colours = _coloured(ax, pixels, values, decades)
    if cut is None:
        colours *= shades(view, triangles)[:, None]
    image = view.image(np.column_stack([colours, np.ones(len(colours))]), 0.0)
    ax.imshow(image, origin="lower", interpolation="antialiased")
    seen, hidden = view.lines(lines)
    draw_lines(ax, seen, 0.7)
    if cut is not None:
        draw_lines(ax, hidden[::2], 0.25)
    draw_axes(ax, camera, mesh.points)
    return ax


def _skin(mesh: Mesh) -> Indices:
    """The triangles that can be seen from outside."""
    return mesh.cells if mesh.is_surface else mesh.facets.vertices[mesh.facets.boundary]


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
