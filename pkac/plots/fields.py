"""u, the flux and the mesh, in 2D, on a slice or on a surface."""

from math import log10
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import MaxNLocator

from pkac.analysis.sources import Source
from pkac.analysis.states import State, magnitude, state
from pkac.discretization.lagrange import cell_means, through_nodes
from pkac.mesh.mesh import Mesh
from pkac.plots.cuts import section_of
from pkac.plots.drawing import draw_arrows, draw_colours, draw_lines, framed
from pkac.plots.raster import Pixels, Raster, Window
from pkac.plots.scene import STONE, Scene
from pkac.plots.style import RED, over
from pkac.records.step import Step
from pkac.records.time_step import TimeStep
from pkac.result.evolution import Evolution
from pkac.result.result import Result
from pkac.store.document import is_evolution
from pkac.store.evolution import StoredEvolution
from pkac.support.arrays import Floats
from pkac.support.errors import InputError

Moment: TypeAlias = State | Step | Result | TimeStep
Drawable: TypeAlias = "Source | State | Step | Evolution | TimeStep"

# The edges of more cells than this would run together, as do those of cells of few pixels.
_WIRE_CELLS, _WIRE_PIXELS = 30_000, 9


def solution(
    run: Drawable,
    ax: Axes | None = None,
    *,
    component: int | None = None,
    cut: str | None = None,
    window: Window | None = None,
    back: bool = False,
    **image: Any,
) -> Axes:
    """u in colour with its level lines. For a vector |u|, with arrows if it has one entry an axis.

    Where a result touches an obstacle, it is hatched.

    run: a stored run, a ``Result``, a ``Step``, or any moment of a run from ``analysis.state``.
        Also an ``Evolution``, its store, or one of its ``states``.
    component: draw only this one, counted from 0.
    cut: in 3D the slice, such as ``"z=0.5"``, or ``"z"`` for one that shows much.
    window: the part to draw, as (left, right, bottom, top).
    back: show a surface from the opposite side.
    image: passed on to ``imshow``, such as ``cmap``, ``vmin`` and ``vmax``.
    """
    moment = moment_of(run)
    u, label = _component(moment.u, component, "u")
    drawn = through_nodes(moment.mesh, u)
    raster = _pixels(drawn, moment.u, cut, window, back)
    u, decades = tamed(u, moment.log10_u_scale, image)
    pixels = raster.of_vertices(drawn, u)
    is_vector = u.shape[1] > 1
    values = np.linalg.norm(pixels, axis=2) if is_vector else pixels[..., 0]
    nodal = np.linalg.norm(u, axis=1) if is_vector else u
    # Both sides of a surface get the same colours.
    low, high = _range(nodal if isinstance(raster, Scene) else values, nodal)
    is_constant = high - low <= 1e-13 * abs(high)
    ax = _framed(ax, raster)
    label = over(f"$|{label}|$" if is_vector else f"${label}$", decades)
    norm = _around(high) if is_constant else Normalize(low, high)
    draw_colours(ax, raster, values, label, {"cmap": "viridis", "norm": norm}, image)
    if not isinstance(moment, Step) and moment.contact is not None:
        _hatch(ax, raster, raster.of_vertices(moment.mesh, 1.0 * moment.contact[:, None])[..., 0])
    if isinstance(raster, Raster) and u.shape[1] == moment.mesh.dim:
        draw_arrows(ax, raster, pixels[..., raster.section.axes], high)
    elif not is_constant:
        ticks = np.asarray(MaxNLocator(12).tick_values(low, high))
        margin = (
            ticks[1] - ticks[0]
        ) / 3  # A line at a plateau's own level would draw its ripples.
        levels = ticks[(ticks > low + margin) & (ticks < high - margin)]
        x, y = raster.centres(0), raster.centres(1)
        ax.contour(x, y, values, levels, colors="white", linewidths=0.4, linestyles="-", alpha=0.6)
    return ax


def flux(
    run: Drawable,
    ax: Axes | None = None,
    *,
    component: int | None = None,
    cut: str | None = None,
    window: Window | None = None,
    back: bool = False,
    **image: Any,
) -> Axes:
    """|σ| in colour, on a logarithmic scale if it has peaks. See ``solution``."""
    moment = moment_of(run)
    field, label = _component(cell_means(moment.mesh, moment.flux), component, r"\sigma")
    raster = _pixels(moment.mesh, moment.u, cut, window, back)
    values, decades = tamed(raster.of_cells(magnitude(field)), moment.log10_flux_scale, image)
    low, typical, high = np.quantile(values[raster.inside], [0.02, 0.5, 1])
    norm = Normalize(0, high)
    if high - low <= 1e-6 * high:
        norm = _around(high)
    elif high > 8 * typical:
        norm = LogNorm(max(low, typical / 30, 1e-12 * high), high)
        values = np.maximum(values, 1e-300)
    ax = _framed(ax, raster)
    label = over(f"$|{label}|$", decades)
    draw_colours(ax, raster, values, label, {"cmap": "magma", "norm": norm}, image)
    return ax


def mesh(
    run: "Drawable | Mesh",
    ax: Axes | None = None,
    *,
    cut: str | None = None,
    window: Window | None = None,
    back: bool = False,
) -> Axes:
    """The edges of the cells; where there are too many, their sizes in colour. See ``solution``.

    run: may also be a ``Mesh``.
    """
    whole, u = (run, None) if isinstance(run, Mesh) else ((one := moment_of(run)).mesh, one.u)
    raster = _pixels(whole, u, cut, window, back)
    if isinstance(raster, Scene):
        ax = raster.framed(ax, wired=True)
        if len(whole.cells) > _WIRE_CELLS:
            _draw_sizes(ax, raster, whole)
        else:
            ax.imshow(np.dstack(np.broadcast_arrays(*STONE, raster.inside)), origin="lower")
        return ax
    section = raster.section
    x, y = section.polygons.transpose(2, 1, 0)
    left, right, bottom, top = raster.window
    drawn = (x > left).any(0) & (x < right).any(0) & (y > bottom).any(0) & (y < top).any(0)
    ax, count = framed(ax, raster), int(drawn.sum())
    if count > _WIRE_CELLS:
        _draw_sizes(ax, raster, whole)
        areas = np.bincount(raster.cells[raster.inside], minlength=len(whole.cells))
        drawn &= areas[section.cells] > _WIRE_PIXELS**2 / 2
    polygons = section.polygons[drawn]
    width = float(np.clip(18 / np.sqrt(count), 0.12, 0.6))
    draw_lines(ax, np.concatenate([polygons, polygons[:, :1]], axis=1), width)
    return ax


def moment_of(run: Drawable) -> Moment:
    """The state to draw: a stored run's is its result, and an evolution's its last time."""
    if isinstance(run, Evolution):
        return run.last
    if is_evolution(run):
        return StoredEvolution(run).state(-1)  # type: ignore[arg-type]
    return run if isinstance(run, Moment) else state(run)


def _hatch(ax: Axes, raster: Pixels, share: Floats) -> None:
    """Mark the pixels that lie nearer to a marked vertex than to the others."""
    if np.nanmax(share) > 0.5:
        x, y = raster.centres(0), raster.centres(1)
        hatched = ax.contourf(x, y, share, [0.5, 2], colors="none", hatches=["////"])
        hatched.set(edgecolor=RED, linewidth=0.7)


def _pixels(
    mesh: Mesh, u: Floats | None, cut: str | None, window: Window | None, back: bool
) -> Raster | Scene:
    if mesh.is_surface and cut is None:
        if window is not None:
            raise InputError("a surface is drawn whole, so it takes no window")
        return Scene.of(mesh, back)
    section = section_of(mesh, cut, None if u is None else u[: len(mesh.points)])
    if back:
        raise InputError("only a surface can be drawn from the back")
    return Raster.of(section, window)


def _framed(ax: Axes | None, pixels: Raster | Scene) -> Axes:
    return pixels.framed(ax) if isinstance(pixels, Scene) else framed(ax, pixels)


def _draw_sizes(ax: Axes, pixels: Pixels, mesh: Mesh) -> None:
    sizes = pixels.of_cells(mesh.diameters)
    low, high = float(np.nanmin(sizes)), float(np.nanmax(sizes))
    norm = LogNorm(low, high) if high > 10 * low else Normalize(0, 2 * high)
    draw_colours(ax, pixels, sizes, "cell diameter", {"cmap": "YlGnBu_r", "norm": norm}, {})


def _component(values: Floats, component: int | None, symbol: str) -> tuple[Floats, str]:
    count = values.shape[1]
    if component is None:
        return values, symbol
    if component not in range(count):
        raise InputError(f"u has no component {component!r}; its components are 0 to {count - 1}")
    return values[:, [int(component)]], f"{symbol}_{{{component}}}"


def tamed(values: Floats, decades: float, image: dict[str, Any]) -> tuple[Floats, float]:
    """Values with short labels and their power of ten, unless the user gave limits for them."""
    largest = np.nanmax(np.abs(values))
    has_limits = image.keys() & {"vmin", "vmax"} or isinstance(image.get("norm"), Normalize)
    if largest == 0 or has_limits or (decades == 0 and 1e-4 < largest < 1e7):
        return values, decades
    shift = max(np.floor(log10(largest)), -300)
    return values / 10**shift, decades + shift


def _range(pixels: Floats, vertices: Floats) -> tuple[float, float]:
    """The range of the pixels, out to that of the vertices where their centres just miss it."""
    seen = np.array([np.nanmin(pixels), np.nanmax(pixels)])
    whole = np.array([vertices.min(), vertices.max()])
    low, high = np.where(abs(whole - seen) < 0.02 * np.ptp(seen), whole, seen)
    return low, high


def _around(value: float) -> Normalize:
    """Colours in which the rounding errors of a constant do not show."""
    return Normalize(2 * value, 0) if value < 0 else Normalize(0, 2 * value or 1)
