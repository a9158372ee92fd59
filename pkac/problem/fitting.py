"""Data on cells or on facets: which entry holds where, and its linear fit there."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pkac.expression import Expression
from pkac.mesh.mesh import Mesh
from pkac.mesh.normals import unit_normals
from pkac.mesh.simplices import facet_measures
from pkac.problem.datum import (
    Datum,
    Function,
    PerCell,
    PerFacet,
    PerVertex,
    degree,
    finite,
    free,
    on_facets,
    tag_of,
)
from pkac.problem.integration import Fit, adaptive_fit
from pkac.problem.probing import Integrand, scattered, surrounding
from pkac.support.arrays import ROUNDING, Floats, Indices
from pkac.support.errors import InputError

# A datum for each region or tag. None stands for the whole domain, or the whole boundary.
Parts = Mapping[str | None, Datum]
# The witnesses (n, axis) of each rough datum, under its kind and number, such as f_0.
Memory = Mapping[str, Floats]

# A rough callable is fitted again, with witnesses around those found, until its load settles.
_RETRIES, _SETTLED = 3, 0.01
_DOUBTFUL = 0.02


@dataclass(frozen=True, eq=False)
class Entry:
    """A datum, fitted on the cells or facets ``where`` that no later entry takes from it."""

    key: str
    label: str
    datum: Datum
    where: Indices
    fit: Fit

    @property
    def remarks(self) -> list[str]:
        """What a user must know of the fit."""
        if self.fit.doubt < _DOUBTFUL:
            return []
        amount = f"about {100 * self.fit.doubt:.0f} % of" if self.fit.doubt < 1 else "more than"
        return [
            f"the load is uncertain: {self.label} is too rough for this mesh, and its integrals "
            f"may be wrong by {amount} the total found; refine there, or give a region or an array"
        ]


def fit_on_cells(mesh: Mesh, kind: str, parts: Parts, memory: Memory | None) -> list[Entry]:
    """The entries of a datum by region, such as f. With no memory, no cell is cut."""
    places = [np.arange(len(mesh.cells)) if name is None else mesh.region(name) for name in parts]
    return _entries(_Simplices(mesh, False), kind, kind, parts, places, memory)


def fit_on_facets(mesh: Mesh, kind: str, parts: Parts, memory: Memory | None) -> list[Entry]:
    """The entries of a load by tag. With no memory, no facet is cut."""
    places = [mesh.facets.find(tag_of(mesh, name).facets) for name in parts]
    for name, facets in zip(parts, places, strict=True):
        if len(facets) == 0 and name in (None, "boundary") and len(mesh.facets.boundary) == 0:
            raise InputError("a closed surface has no boundary to carry a Neumann load")
        if len(facets) == 0:
            raise InputError(f"the tag {name!r} has no facets, so it cannot carry a Neumann load")
    return _entries(_Simplices(mesh, True), kind, "a Neumann load", parts, places, memory)


def overlay(entries: list[Entry], where: Indices, shape: tuple[int, int]) -> tuple[Floats, Floats]:
    """The values (k, corner, component) and misfits (k,) on sorted cells or facets; else 0."""
    if len(entries) == 1 and len(entries[0].where) == len(where):
        return np.broadcast_to(entries[0].fit.values, (len(where), *shape)), entries[0].fit.misfit
    values, misfit = np.zeros((len(where), *shape), order="F"), np.zeros(len(where))
    for entry in entries:
        place = np.searchsorted(where, entry.where)
        values[place], misfit[place] = entry.fit.values, entry.fit.misfit
    return values, misfit


@dataclass(frozen=True, eq=False)
class _Simplices:
    """A mesh's cells, or its facets."""

    mesh: Mesh
    are_facets: bool

    @property
    def vertices(self) -> Indices:
        return self.mesh.facets.vertices if self.are_facets else self.mesh.cells

    def fit(
        self, datum: Datum, name: str | None, where: Indices, seen: Floats | None, cut: bool
    ) -> Fit:
        mesh, exact = self.mesh, np.zeros(len(where))
        if isinstance(datum, PerFacet):
            return Fit(finite(on_facets(datum, name, mesh, where))[:, None], exact)
        if isinstance(datum, PerCell):
            cells = mesh.facets.cells[where, 0] if self.are_facets else where
            return Fit(finite(datum.values[cells, None]), exact)
        if isinstance(datum, PerVertex):
            return Fit(finite(datum.values[self.vertices[where]]), exact)
        normals = self._normals(datum, where)
        if degree(datum) is None:
            return self._integrated(datum, normals, where, seen, cut)
        if isinstance(datum, Expression) and normals is not None:
            return Fit(_affine(datum, mesh.points[self.vertices[where]], normals), exact)
        if degree(datum) == 0:
            return Fit(datum(mesh.points[:1])[None], exact)
        return Fit(datum(mesh.points)[self.vertices[where]], exact)

    def _normals(self, datum: Datum, where: Indices) -> Floats | None:
        if not (self.are_facets and isinstance(datum, Expression) and datum.uses_normal):
            return None
        if np.any(self.mesh.facets.cells[where, 1] >= 0):
            raise InputError(f"{datum} uses the normal on facets inside the mesh, which have two")
        return unit_normals(self.mesh, where)

    def _integrated(
        self,
        datum: Expression | Function,
        normals: Floats | None,
        where: Indices,
        seen: Floats | None,
        cut: bool,
    ) -> Fit:
        points, vertices = self.mesh.points, self.vertices[where]
        measures = facet_measures(points, vertices) if self.are_facets else self.mesh.volumes[where]
        known = self._located(seen, where)
        if isinstance(datum, Expression):

            def of(simplex: Indices) -> Floats | None:
                return None if normals is None else normals[simplex]

            integrand = Integrand(
                points,
                vertices,
                measures,
                lambda at, simplex: datum(at, of(simplex)),
                lambda low, high, simplex: datum.ranges(low, high, of(simplex)),
            )
            return adaptive_fit(integrand, *known, cut)
        # A callable has no ranges to show where a feature lies, or how far it reaches.
        integrand = Integrand(points, vertices, measures, lambda at, _: datum(at))
        known = _joined(known, scattered(measures, vertices.shape[1]))
        fit = adaptive_fit(integrand, *known, cut)
        for _ in range(_RETRIES):
            if fit.witnesses is None or not cut:
                break
            known = _joined(known, self._located(surrounding(fit.witnesses), where))
            before, fit = fit, adaptive_fit(integrand, *known, cut)
            change, size = (
                measures @ np.abs(v.mean(axis=1)).sum(axis=1)
                for v in (fit.values - before.values, fit.values)
            )
            if change <= _SETTLED * size:
                break
        return fit

    def _located(self, points: Floats | None, among: Indices) -> tuple[Indices, Floats]:
        """The places in ``among`` of the simplices that hold points, and the coordinates there."""
        if points is None:
            return np.zeros(0, dtype=int), np.zeros((0, self.vertices.shape[1]))
        found, places = self.mesh.locate(points)
        found, places = found[found >= 0], places[found >= 0]
        if self.are_facets:
            sides, corners = self.mesh.facets.of_cell[found], self.mesh.cells[found]
            nearest = np.where(np.isin(sides, among), places, np.inf).argmin(axis=1)
            found = sides[np.arange(len(sides)), nearest]
            places = (places[:, None] * (self.vertices[found, :, None] == corners[:, None])).sum(2)
        # The datum need not have a value on the rim.
        kept = np.isin(found, among)
        places = places[kept] + 1e-9
        return np.searchsorted(among, found[kept]), places / places.sum(axis=1, keepdims=True)


def _entries(
    simplices: _Simplices,
    kind: str,
    what: str,
    parts: Parts,
    places: list[Indices],
    memory: Memory | None,
) -> list[Entry]:
    owner = np.full(len(simplices.vertices), -1, dtype=np.int32)
    for number, where in enumerate(places):
        owner[where] = number
    entries = []
    for number, (name, datum) in enumerate(parts.items()):
        if any(free(datum)):
            text = f": {datum.text!r}" if isinstance(datum, Expression) else ""
            raise InputError(f"'free' belongs in Dirichlet data, not in {what}{text}")
        if isinstance(datum, PerFacet) and not simplices.are_facets:
            raise InputError(f"{what} cannot be given per facet; give it per cell")
        where, key = np.flatnonzero(owner == number), f"{kind}_{number}"
        if len(where):
            fit = simplices.fit(datum, name, where, (memory or {}).get(key), memory is not None)
            entries.append(
                Entry(key, what if name is None else f"{what} on {name!r}", datum, where, fit)
            )
    return entries


def _affine(datum: Expression, corners: Floats, normals: Floats) -> Floats:
    """Values at the corners of facets; constant where they differ by rounding, as x·n does."""
    values = np.stack([datum(corner, normals) for corner in corners.swapaxes(0, 1)], axis=1)
    noise = 16 * ROUNDING * np.abs(values).max(axis=(0, 1))
    return np.where(np.ptp(values, axis=1, keepdims=True) <= noise, values[:, :1], values)


def _joined(one: tuple[Indices, Floats], other: tuple[Indices, Floats]) -> tuple[Indices, Floats]:
    return np.concatenate([one[0], other[0]]), np.concatenate([one[1], other[1]])
