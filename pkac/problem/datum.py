"""One datum (f, or g or h on a tag), from the many forms users write to five that we keep."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pkac.expression import Expression
from pkac.mesh.cleaning import on_vertices
from pkac.mesh.mesh import Mesh, Tag
from pkac.mesh.plain import real_array
from pkac.mesh.refinement import Refinement
from pkac.mesh.simplices import barycentric, centres
from pkac.support.arrays import Floats, Indices, frozen
from pkac.support.errors import InputError
from pkac.support.plugins import load_mesher

MAX_COMPONENTS = 32


class _Array:
    """Numbers with one row per cell, vertex or facet, and one column per component."""

    def __init__(self, values: ArrayLike) -> None:
        array = real_array(values, "an array of data")
        if array.ndim not in (1, 2) or array.size == 0:
            raise InputError(f"an array of data needs one or two axes, not the shape {array.shape}")
        self.values = frozen(array.reshape(len(array), -1).copy())


class PerCell(_Array):
    """Data that is constant on each cell: an array (cell,) or (cell, component)."""


class PerVertex(_Array):
    """Data that is linear on each cell: an array (vertex,) or (vertex, component)."""


class PerFacet(_Array):
    """A Neumann load with a row for each of its tag's facets, ``mesh.tag(name).facets``."""


@dataclass(frozen=True)
class Function:
    """A user's callable, from points (n, axis) to values (n,) or (n, component).

    free: as for an ``Expression``.
    takes_matrices: whether values (n, axis, axis) are in order; their rows become the components.
    """

    call: Callable[[Floats], ArrayLike]
    free: tuple[bool, ...] = (False,)
    takes_matrices: bool = False

    def __call__(self, points: Floats) -> Floats:
        """Finite values of shape (n, component)."""
        name = f"the function {getattr(self.call, '__name__', self.call)}"
        try:
            with np.errstate(all="ignore"):
                returned = self.call(points.copy())
        except Exception as error:
            raise InputError(
                f"{name} failed on an array of points of shape {points.shape}: {error!r}"
            ) from error
        values = real_array(returned, f"what {name} returns")
        if values.ndim == 0:
            values = np.full(len(points), values)
        if self.takes_matrices and values.shape[1:] == 2 * points.shape[1:]:
            values = values.reshape(len(values), -1)
        if values.ndim > 2 or len(values) != len(points):
            raise InputError(
                f"{name} returned the shape {values.shape} for {len(points)} points; "
                "it must return one value or one row for each"
            )
        values = values[:, None] if values.ndim == 1 else values
        bad = ~np.isfinite(values).all(axis=1)
        if bad.any():
            raise InputError(f"{name} is not finite at {tuple(points[bad][0].tolist())}")
        return values


Datum: TypeAlias = Expression | Function | PerCell | PerVertex | PerFacet
DatumLike: TypeAlias = (
    Datum | float | str | Sequence[float | str | None] | Callable[[Floats], ArrayLike] | ArrayLike
)


def tag_of(mesh: Mesh, name: str | None) -> Tag:
    """The tag of this name, and for None the whole boundary."""
    return Tag(mesh.facets.vertices[mesh.facets.boundary]) if name is None else mesh.tag(name)


def as_datum(given: DatumLike, mesh: Mesh, tag: Tag | None = None) -> Datum:
    """Understand a number, a sequence, an expression, a callable, an array or NGSolve's functions.

    tag: where the datum lies, if not on cells.
    """
    if isinstance(given, Expression | Function):
        return given
    if isinstance(given, PerFacet):
        if tag is not None and len(given.values) != len(tag.facets):
            raise InputError(f"PerFacet needs {len(tag.facets)} rows here, not {len(given.values)}")
        return given
    if isinstance(given, PerCell | PerVertex):
        return _fitted(given, mesh)
    if isinstance(given, str | Real):
        return Expression(_text(given))
    parts = given if isinstance(given, list | tuple) and len(given) <= MAX_COMPONENTS else [given]
    if any(map(_is_coefficient, parts)):
        return _coefficient(parts, mesh, tag)
    if callable(given):
        return Function(given)
    if isinstance(given, Sequence) and _is_vector(given, mesh):
        return Expression(f"[{', '.join(_text(entry) for entry in given)}]")
    array = real_array(given, "data")
    if array.ndim == 0:
        return Expression(_text(float(array)))
    kinds = _kinds_with(len(array), mesh)
    if len(kinds) == 2:
        raise InputError(
            f"an array of {len(array)} rows could be per cell or per vertex on this mesh; "
            "say which with pkac.PerCell(array) or pkac.PerVertex(array)"
        )
    if kinds:
        return _fitted(kinds[0](array), mesh)
    if array.ndim == 1 and 0 < len(array) <= MAX_COMPONENTS:
        return as_datum(array.tolist(), mesh)
    if tag is not None and len(array) == len(tag.facets):
        return PerFacet(array)
    raise InputError(
        f"an array of shape {array.shape} fits neither the mesh's {len(mesh.cells)} cells "
        f"nor its {len(mesh.points)} vertices"
        + ("" if tag is None else f" nor the tag's {len(tag.facets)} facets")
    )


def refined(datum: Datum, name: str | None, coarse: Mesh, refinement: Refinement) -> Datum:
    """The same datum, of the tag or region of this name, on a finer mesh."""
    if isinstance(datum, PerFacet):
        fine = refinement.mesh
        facets = tag_of(fine, name).facets
        hosts = refinement.parent_cell[fine.facets.cells[fine.facets.find(facets), 0]]
        within = barycentric(coarse.points, coarse.cells[hosts], centres(fine.points, facets))
        parents = coarse.facets.of_cell[hosts, within.argmin(axis=1)]
        return PerFacet(on_facets(datum, name, coarse, parents))
    if isinstance(datum, PerCell):
        return PerCell(refinement.inherit(datum.values))
    if isinstance(datum, PerVertex):
        # An obstacle's infinity reaches the new vertices that it has a weight in, and no others.
        values = refinement.prolong(np.where(np.isinf(datum.values), 0.0, datum.values))
        for end in (-np.inf, np.inf):
            if (is_end := datum.values == end).any():
                values[refinement.prolong(is_end.astype(float)) > 1e-9] = end
        return PerVertex(values)
    return datum


def on_facets(datum: PerFacet, name: str | None, mesh: Mesh, facets: Indices) -> Floats:
    """The rows (k, component) for some of the tag's facets, given by their numbers in the mesh."""
    numbers = mesh.facets.find(tag_of(mesh, name).facets)
    order = np.argsort(numbers)
    return datum.values[order[np.searchsorted(numbers, facets, sorter=order)]]


def free(datum: Datum) -> tuple[bool, ...]:
    """Whether each component is left free. A single entry stands for all."""
    return datum.free if isinstance(datum, Expression | Function) else (False,)


def finite(values: Floats) -> Floats:
    """Rows of a user's array that are to be used."""
    if not np.isfinite(values).all():
        raise InputError("an array of data holds NaN or infinity where it is used")
    return values


def degree(datum: Datum) -> int | None:
    """0 or 1 if the datum is known to be constant or linear on each cell, else None."""
    if isinstance(datum, Expression):
        return datum.degree
    return None if isinstance(datum, Function) else int(isinstance(datum, PerVertex))


def _is_coefficient(given: object) -> bool:
    kinds = ((kind.__module__.partition(".")[0], kind.__name__) for kind in type(given).__mro__)
    return ("ngsolve", "CoefficientFunction") in kinds


def _coefficient(parts: Sequence[Any], mesh: Mesh, tag: Tag | None) -> Function:
    """NGSolve's functions, numbers and ``free`` as the components of one datum."""
    is_free = tuple(part is None or (isinstance(part, str) and part == "free") for part in parts)
    parts = [0.0 if left else part for part, left in zip(parts, is_free, strict=True)]
    if not all(isinstance(part, Real) or _is_coefficient(part) for part in parts):
        raise InputError("beside a CoefficientFunction, a component must be a number or 'free'")
    if len(parts) > 1 and any(getattr(part, "dim", 1) > 1 for part in parts):
        raise InputError("a CoefficientFunction that is one component must be a scalar")
    parts = [float(part) if isinstance(part, Real) else part for part in parts]
    call = load_mesher().Coefficient(parts, mesh, None if tag is None else tag.facets)
    return Function(call, is_free)


def _is_vector(given: Sequence[Any], mesh: Mesh) -> bool:
    """Whether a list holds components, not one value per cell or vertex."""
    if not 0 < len(given) <= MAX_COMPONENTS:
        return False
    if not all(entry is None or isinstance(entry, str | Real) for entry in given):
        return False
    numeric = all(isinstance(entry, Real) for entry in given)
    return len(given) <= 3 or not numeric or not _kinds_with(len(given), mesh)


def _text(entry: Any) -> str:
    if entry is None or isinstance(entry, str):
        return "free" if entry is None else entry
    number = float(real_array(entry, "data"))
    if not np.isfinite(number):
        raise InputError(f"data must be finite, not {number}")
    return repr(number)


def _numbering(kind: type[_Array], mesh: Mesh) -> tuple[int, int | None, Indices | None]:
    """How many cells or vertices the mesh has, how many its input had, and their numbers there."""
    vertices, cells = mesh.source_counts or (None, None)
    if kind is PerCell:
        return len(mesh.cells), cells, mesh.source_cells
    return len(mesh.points), vertices, mesh.source_vertices


def _kinds_with(length: int, mesh: Mesh) -> list[type[PerCell] | type[PerVertex]]:
    """The kinds of array that have this length: on the mesh, or else on the input it came from."""
    kinds: list[type[PerCell] | type[PerVertex]] = [PerCell, PerVertex]
    exact = [kind for kind in kinds if _numbering(kind, mesh)[0] == length]
    return exact or [kind for kind in kinds if _numbering(kind, mesh)[1] == length]


def _fitted(datum: PerCell | PerVertex, mesh: Mesh) -> PerCell | PerVertex:
    """The array in the mesh's numbering, if it was given in that of the mesh's input."""
    count, input_count, source = _numbering(type(datum), mesh)
    if len(datum.values) == count:
        return datum
    if source is not None and len(datum.values) == input_count:
        if isinstance(datum, PerCell):
            return PerCell(datum.values[source])
        return PerVertex(on_vertices(datum.values, source, mesh.cells))
    raise InputError(f"{type(datum).__name__} needs {count} rows here, not {len(datum.values)}")
