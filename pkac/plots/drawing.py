"""The frame, lines, colours and arrows of a field's picture."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from pkac.plots.raster import PIXELS, Pixels, Raster
from pkac.plots.section import AXES
from pkac.plots.style import INK, axes
from pkac.support.arrays import Floats

_ARROWS = 13
# Arrows below this share of the largest |u| would show rounding and no more.
_FAINT = 1e-6


def framed(ax: Axes | None, raster: Raster) -> Axes:
    """Axes around a raster, with the outline of the mesh."""
    ax, section = axes(ax), raster.section
    draw_lines(ax, section.outline, 0.8)
    limits = np.reshape(raster.window, (2, 2))
    limits = limits + 0.01 * np.ptp(limits, axis=1, keepdims=True) * [-1, 1]
    ax.set(xlim=limits[0], ylim=limits[1], aspect=raster.pixel[0] / raster.pixel[1])
    ax.set(xlabel=f"${AXES[section.axes[0]]}$", ylabel=f"${AXES[section.axes[1]]}$")
    ax.spines[:].set_visible(False)
    for axis, pixels in zip((ax.yaxis, ax.xaxis), raster.cells.shape, strict=True):
        axis.set_major_locator(MaxNLocator(max(round(5 * pixels / PIXELS), 2), steps=[1, 2, 5, 10]))
        axis.set_major_formatter(plain)
    if max(len(plain(tick)) for tick in ax.get_xticks()) > 6:
        ax.tick_params("x", labelrotation=30)
    if section.plane is not None:
        across, position = section.plane
        ax.set_title(f"${AXES[across]}$ = {plain(position)}", fontsize="medium")
    return ax


def plain(value: float, place: float | None = None) -> str:
    """A tick's label in full: Matplotlib's offsets would collide with the colour bar."""
    return f"{value + 0.0:.13g}".replace("-", "−")


def draw_lines(ax: Axes, chains: Floats, width: float) -> None:
    """Chains (chain, point, 2) as one line with breaks, which draws far faster than many lines."""
    broken = np.pad(chains, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
    ax.plot(*broken.T, color=INK, linewidth=width, solid_capstyle="round", snap=False)


def draw_colours(
    ax: Axes,
    raster: Pixels,
    values: Floats,
    label: str,
    defaults: dict[str, Any],
    given: dict[str, Any],
) -> None:
    """An image with its colour bar. The keywords that the user has given beat the defaults."""
    if given.keys() & {"vmin", "vmax"}:
        defaults["norm"] = "log" if isinstance(defaults["norm"], LogNorm) else "linear"
    placed: dict[str, Any] = {
        "extent": raster.window,
        "origin": "lower",
        "aspect": ax.get_aspect(),
        "interpolation": "none",
    }
    picture = ax.imshow(values, **(placed | defaults | given))
    rows, columns = raster.cells.shape
    is_flat = columns > 2 * rows
    thickness = 0.04 * PIXELS / (rows if is_flat else columns)
    bar = ax.inset_axes(
        (0, 1 + thickness, 1, thickness) if is_flat else (1 + thickness, 0, thickness, 1)
    )
    shares = np.asarray(picture.norm(np.array([np.nanmin(values), np.nanmax(values)])))
    is_below, is_above = int(shares[0] < -0.01), int(shares[1] > 1.01)
    colour_bar = ax.figure.colorbar(
        picture,
        cax=bar,
        label=label,
        location="top" if is_flat else "right",
        extend=("neither", "min", "max", "both")[is_below + 2 * is_above],
    )
    low, high = picture.get_clim()
    if not isinstance(picture.norm, LogNorm):
        colour_bar.formatter = FuncFormatter(plain)
    elif high < 300 * low:
        colour_bar.locator = LogLocator(subs=(1, 2, 5))
        colour_bar.formatter, colour_bar.minorformatter = FuncFormatter(plain), NullFormatter()


def draw_arrows(ax: Axes, raster: Raster, vectors: Floats, largest: float) -> None:
    """Arrows on a coarse grid. The longest fills a spacing, and on a slice the title has its size.

    largest: that of |u|, of which the vectors are the part in the plane.
    """
    spacing = min(PIXELS // _ARROWS, min(raster.cells.shape) // 3)
    rows, columns = (slice(((n - 1) % spacing) // 2, None, spacing) for n in raster.cells.shape)
    vectors = vectors[rows, columns]
    longest = np.nanmax(np.linalg.norm(vectors, axis=2), initial=0)
    if raster.section.plane is not None:
        words = (
            f"arrows up to {longest:.2g}" if longest > _FAINT * largest else "$u$ is normal to it"
        )
        ax.set_title(f"{ax.get_title()}, {words}" if largest else ax.get_title(), fontsize="medium")
    if longest > _FAINT * largest:
        across, up = (vectors / longest).transpose(2, 0, 1)
        ax.quiver(
            raster.centres(0)[columns],
            raster.centres(1)[rows],
            across,
            up,
            pivot="mid",
            scale=raster.cells.shape[1] / (1.1 * spacing),
            scale_units="width",
            width=0.008 * PIXELS / raster.cells.shape[1],
            headwidth=3.5,
            headlength=3.5,
            headaxislength=3.2,
            minlength=0,
            color="white",
            edgecolor=INK,
            linewidth=0.4,
        )
