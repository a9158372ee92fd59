"""Sampling a problem's data on its mesh."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pkac.expression import Expression
from pkac.mesh.mesh import Mesh, Tag
from pkac.mesh.simplices import facet_measures
from pkac.problem.datum import MAX_COMPONENTS, Datum, PerCell, PerVertex, degree
from pkac.problem.quadrature import project
from pkac.support.arrays import ROUNDING, Floats, Indices, Mask
from pkac.support.errors import InputError

# A datum for each region or tag. None stands for the whole domain, or the whole boundary.
Parts = Mapping[str | None, Datum]


@dataclass(frozen=True, eq=False)
class DiscreteData:
    """The data that is solved for on one mesh, in the user's units.

    source: (cell, corner, component), the linear fit of f on each cell.
    neumann_facets, neumann: (k,) and (k, d, component), the linear fit of h on loaded facets.
    fixed, dirichlet: (vertex, component), where u is prescribed, and its value there (else 0).
    fixed_facets: (facet, component), the facets on which u is prescribed.
    load_error: (cell,), ∫|f − fit| over the cell plus ∫|h − mean| over its facets.
    dirichlet_error: (cell,), ∫|g − interpolant| over its facets.
    inexact: why the data above is not known to be the user's, exactly; empty if it is.
    """

    source: Floats
    neumann_facets: Indices
    neumann: Floats
    fixed: Mask
    dirichlet: Floats
    fixed_facets: Mask
    load_error: Floats
    dirichlet_error: Floats
    inexact: tuple[str, ...]

    @property
    def components(self) -> int:
        """The number of components of u."""
        return int(self.fixed.shape[1])


@dataclass(frozen=True, eq=False)
class _Sample:
    """A datum on some cells or facets: corner values (k, corner, component), and mean errors."""

    datum: Datum
    where: Indices
    values: Floats
    error: Floats


def sample(
    mesh: Mesh, source: Parts, dirichlet: Parts, neumann: Parts, components: int | None
) -> DiscreteData:
    """Sample all data. Where regions or tags overlap, the later one counts."""
    sources = [_on_cells(mesh, name, datum) for name, datum in source.items()]
    loads = [_on_facets(mesh, name, datum) for name, datum in neumann.items()]
    conditions = [_Condition(mesh, name, datum) for name, datum in dirichlet.items()]
    widths = [each.values.shape[-1] for each in (*sources, *loads)]
    count = _components(widths + [each.values.shape[1] for each in conditions], components)

    f, f_error = _overlay(sources, np.arange(len(mesh.cells)), (mesh.dim + 1, count))
    loaded = np.unique(np.concatenate([np.empty(0, dtype=int), *(each.where for each in loads)]))
    h, h_error = _overlay(loads, loaded, (mesh.dim, count))
    varies = np.ptp(h, axis=1).sum(axis=1) / 4

    g = np.zeros((len(mesh.points), count), order="F")
    fixed = np.zeros_like(g, dtype=bool)
    fixed_facets = np.zeros((len(mesh.facets), count), dtype=bool, order="F")
    for condition in conditions:
        condition.impose(g, fixed, fixed_facets)
    g_error = np.zeros(len(mesh.cells))
    for condition, error in _dirichlet_errors(conditions, mesh, g):
        g_error += _on_first_cells(mesh, condition.facets, error)

    reasons = {
        "f is not linear on each cell": any(degree(each.datum) is None for each in sources),
        "a Neumann load is not constant on each facet": varies.any()
        or any(degree(each.datum) is None for each in loads),
        "the Dirichlet data is not continuous and linear on each facet": g_error.any()
        or any(degree(each.datum) is None for each in conditions),
    }
    load_error = mesh.volumes * f_error + _on_first_cells(mesh, loaded, h_error + varies)
    inexact = tuple(reason for reason, holds in reasons.items() if holds)
    return DiscreteData(f, loaded, h, fixed, g, fixed_facets, load_error, g_error, inexact)


class _Condition:
    """A Dirichlet datum on its tag."""

    def __init__(self, mesh: Mesh, name: str | None, datum: Datum) -> None:
        if isinstance(datum, PerCell):
            raise InputError("Dirichlet data cannot be given per cell; give it per vertex")
        tag = _tag(mesh, name)
        self.datum = datum
        self.facets = np.unique(mesh.facets.find(tag.facets))
        self.vertices = np.union1d(tag.facets, tag.vertices).astype(int)
        self.binds = ~np.array(datum.free if isinstance(datum, Expression) else [False])
        self.values = _at_vertices(mesh, datum, self.vertices)

    def impose(self, g: Floats, fixed: Mask, fixed_facets: Mask) -> None:
        g[self.vertices] = np.where(self.binds, self.values, g[self.vertices])
        fixed[self.vertices] |= self.binds
        fixed_facets[self.facets] |= self.binds

    def misfit(self, mesh: Mesh, g: Floats) -> Floats:
        """The mean of |datum − interpolant of g| on each facet, (facet, component)."""
        vertices = mesh.facets.vertices[self.facets]
        own = self.values[np.searchsorted(self.vertices, vertices)]
        if degree(self.datum) is None:
            own = _linear_fit(mesh, self.datum, vertices, self.facets)[0]
        misfit: Floats = np.abs(own - g[vertices]).mean(axis=1)
        return np.where(misfit > 16 * ROUNDING * np.abs(self.values).max(initial=0), misfit, 0.0)


def _dirichlet_errors(
    conditions: list[_Condition], mesh: Mesh, g: Floats
) -> list[tuple[_Condition, Floats]]:
    """Each condition's misfit on those of its facets where no later one replaces it."""
    replaced = np.zeros((len(mesh.facets), g.shape[1]), dtype=bool)
    errors = []
    for condition in reversed(conditions):
        counts = condition.binds & ~replaced[condition.facets]
        errors.append((condition, (condition.misfit(mesh, g) * counts).sum(axis=1)))
        replaced[condition.facets] |= condition.binds
    return errors


def _tag(mesh: Mesh, name: str | None) -> Tag:
    return Tag(mesh.facets.vertices[mesh.facets.boundary]) if name is None else mesh.tag(name)


def _on_cells(mesh: Mesh, name: str | None, datum: Datum) -> _Sample:
    _refuse_free(datum, "f")
    cells = np.arange(len(mesh.cells)) if name is None else mesh.region(name)
    return _Sample(datum, cells, *_linear_fit(mesh, datum, mesh.cells[cells], cells))


def _on_facets(mesh: Mesh, name: str | None, datum: Datum) -> _Sample:
    _refuse_free(datum, "a Neumann load")
    facets = np.unique(mesh.facets.find(_tag(mesh, name).facets))
    if len(facets) == 0:
        raise InputError(f"the tag {name!r} has no facets, so it cannot carry a Neumann load")
    vertices, cells = mesh.facets.vertices[facets], mesh.facets.cells[facets, 0]
    return _Sample(datum, facets, *_linear_fit(mesh, datum, vertices, cells))


def _refuse_free(datum: Datum, what: str) -> None:
    if isinstance(datum, Expression) and any(datum.free):
        raise InputError(f"'free' belongs in Dirichlet data, not in {what}: {datum.text!r}")


def _linear_fit(
    mesh: Mesh, datum: Datum, vertices: Indices, cells: Indices
) -> tuple[Floats, Floats]:
    """Corner values and mean errors on simplices, given by their vertices and their cells."""
    exact = np.zeros(len(vertices))
    if isinstance(datum, PerCell):
        return _finite(datum.values[cells, None]), exact
    if isinstance(datum, PerVertex):
        return _finite(datum.values[vertices]), exact
    if degree(datum) == 0:
        return datum(mesh.points[:1])[None], exact
    if degree(datum) == 1:
        return datum(mesh.points)[vertices], exact
    return project(datum, mesh.points[vertices])


def _at_vertices(mesh: Mesh, datum: Datum, vertices: Indices) -> Floats:
    if isinstance(datum, PerCell | PerVertex):
        return _finite(datum.values[vertices])
    return datum(mesh.points[vertices])


def _finite(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise InputError("an array of data holds NaN or infinity where it is used")
    return values


def _components(widths: list[int], asked: int | None) -> int:
    """The common number of components. A scalar datum applies to each."""
    found = sorted({width for width in widths if width > 1} | ({asked} if asked else set()))
    if len(found) > 1:
        raise InputError(f"the data mixes {found[0]} and {found[-1]} components")
    if found and found[0] > MAX_COMPONENTS:
        raise InputError(f"{found[0]} components are more than the limit of {MAX_COMPONENTS}")
    return found[0] if found else 1


def _overlay(
    samples: list[_Sample], where: Indices, shape: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Samples laid over one another on the sorted cells or facets ``where``."""
    if len(samples) == 1 and np.array_equal(samples[0].where, where):
        return np.broadcast_to(samples[0].values, (len(where), *shape)), samples[0].error
    values, error = np.zeros((len(where), *shape), order="F"), np.zeros(len(where))
    for each in samples:
        place = np.searchsorted(where, each.where)
        values[place], error[place] = each.values, each.error
    return values, error


def _on_first_cells(mesh: Mesh, facets: Indices, means: Floats) -> Floats:
    """Integrals over facets, each added to its first cell."""
    integrals = means * facet_measures(mesh.points, mesh.facets.vertices[facets])
    sums = np.bincount(mesh.facets.cells[facets, 0], integrals, minlength=len(mesh.cells))
    return sums.astype(float)
