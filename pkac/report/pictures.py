"""The figures of a page, each as an address that holds the picture itself."""

import warnings
from base64 import b64encode
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from io import BytesIO
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from pkac import plots
from pkac.analysis.table import Table
from pkac.plots.cuts import section_of
from pkac.plots.section import AXES
from pkac.result.result import Result

_STYLE = {"font.size": 9.5, "svg.hashsalt": "pkac", "agg.path.chunksize": 20_000}
# Curves of more points than this in all are smaller as pixels than as paths.
_VECTOR_POINTS = 2000
_SIZE, _DPI = (4.6, 3.6), 240
# The place of the axes, in shares of the figure.
_FIELD, _GRAPH = (0.14, 0.1, 0.66, 0.85), (0.17, 0.1, 0.8, 0.76)


@dataclass(frozen=True)
class Picture:
    """address: a data URL."""

    address: str
    caption: str
    begins_row: bool = False


def field_pictures(result: Result, cuts: Sequence[str], is_alone: bool) -> Iterator[Picture]:
    """u, |σ| and the mesh, of a surface from two sides. In 3D the body, and then these on slices.

    cuts: by default one across each axis for a run that is alone on its page, and else one.
    """

    def drawn(plot: Callable[..., Axes], words: str, cut: str | None = None) -> Picture:
        caption = f"{words}, at {cut}." if cut else f"{words}."
        return picture(partial(plot, result, cut=cut), caption, is_field=True)

    mesh, components = result.mesh, result.problem.components
    of_u = "The solution u" if components == 1 else "The length of u"
    marks = "arrows" if components == mesh.dim and not mesh.is_surface else "level lines"
    marks += "" if result.contact is None else "; the contact set is hatched"
    fields: dict[Callable[..., Axes], str] = {
        plots.solution: f"{of_u}, with {marks}",
        plots.flux: "The size of the flux σ",
    }
    if mesh.points.shape[1] == 2:
        yield from (drawn(plot, words) for plot, words in fields.items())
        yield drawn(plots.mesh, "The mesh")
        return
    if mesh.is_surface:
        fields[plots.mesh] = "The mesh"
        for plot, words in fields.items():
            yield replace(drawn(plot, words), begins_row=True)
            yield drawn(partial(plot, back=True), "The same from the back")
        return
    yield drawn(plots.body, "The body and its surface mesh, coloured by u if that varies there")
    wanted = cuts or (("z", "y", "x") if is_alone else (None,))
    planes = (section_of(mesh, cut, result.u).plane for cut in wanted)
    exact = [f"{AXES[axis]} = {at:.15g}" for axis, at in dict.fromkeys(filter(None, planes))]
    yield from (drawn(plots.mesh, "The mesh", cut) for cut in (exact if cuts else exact[:1]))
    for cut in exact:
        yield replace(drawn(plots.body, f"{of_u} within the body", cut), begins_row=True)
        yield from (drawn(plot, words, cut) for plot, words in fields.items())


def convergence_pictures(tables: Mapping[str, Table]) -> Iterator[Picture]:
    """The bounds, the gap and ε of all runs together."""
    columns = [table.columns for table in tables.values()]
    points = sum(len(each["step"]) for each in columns)
    yield picture(
        partial(plots.bounds, tables),
        "Bounds of the minimal energy on the mesh and, if dashed, of the exact one.",
        points=points,
    )
    yield picture(
        partial(plots.convergence, tables),
        "The relative duality gap, which measures the distance to the minimum on the mesh.",
        points=points,
    )
    yield picture(
        partial(plots.relaxation, tables),
        "The relaxation interval, of the flux for p ≥ 2 and else of the slope. "
        "An infinite end is not drawn.",
        points=points,
    )


def mesh_pictures(tables: Mapping[str, Table]) -> Iterator[Picture]:
    """The bounds and the error against the unknowns, of runs or of families of them."""
    if len({dofs for table in tables.values() for dofs in table.columns["dofs"].tolist()}) > 1:
        yield picture(
            partial(plots.bounds, tables, against="dofs"),
            "The bounds at the last step on each mesh.",
        )
        yield picture(
            partial(plots.convergence, tables, of="mesh_error", against="dofs"),
            "The estimated error of each mesh. Slopes are fitted to the finer meshes.",
        )


def indicator_picture(table: Table) -> Picture:
    """The indicators and the actions of one run."""
    return picture(
        partial(plots.indicators, table),
        "The indicators, where they are not 0. The strip has the colour of the action taken.",
        points=2 * len(table.columns["step"]),
    )


def picture(
    plot: Callable[[Axes], Axes], caption: str, *, is_field: bool = False, points: int = 0
) -> Picture:
    """A plot in the page's style, whatever the user's settings of Matplotlib are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The tables spell out any name that the font cannot.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(_SIZE, dpi=_DPI)
        FigureCanvasAgg(figure)
        plot(figure.add_axes(_FIELD if is_field else _GRAPH))
        # Pictures line up, unless their labels need more room.
        drawn = Bbox(figure.get_tightbbox().get_points()).padded(0.04)
        frame = Bbox.union([drawn, Bbox([[0, drawn.y0], [_SIZE[0], drawn.y1]])])
        content = BytesIO()
        settings: dict[str, Any]
        if is_field or points > _VECTOR_POINTS:
            kind, settings = "webp", {"format": "webp", "pil_kwargs": {"quality": 85, "method": 2}}
        else:
            kind, settings = "svg+xml", {"format": "svg", "metadata": {"Date": None}}
        figure.savefig(content, bbox_inches=frame, **settings)
    return Picture(f"data:image/{kind};base64,{b64encode(content.getvalue()).decode()}", caption)
