"""The immutable mesh of triangles or tetrahedra."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pkac.mesh import simplices
from pkac.mesh.cleaning import clean_cells
from pkac.mesh.conditions import Condition, holds_at, holds_on_facets
from pkac.mesh.defects import defects
from pkac.mesh.draft import Draft
from pkac.mesh.facets import Facets
from pkac.mesh.grouping import labels_of
from pkac.mesh.labels import Curvature, Labels, Tag
from pkac.mesh.moving import Displacement, displaced
from pkac.mesh.part import Part
from pkac.mesh.plain import apart, draft_of_arrays, subset
from pkac.mesh.probe import Probe
from pkac.mesh.wording import spelled
from pkac.support.arrays import Floats, Indices, Mask, frozen
from pkac.support.errors import InputError, unknown
from pkac.support.plugins import load_mesher
from pkac.support.text import plain_name

__all__ = ["Curvature", "Labels", "Mesh", "Tag"]


class Mesh:
    """A conforming mesh of triangles or tetrahedra that never changes.

    points: (vertex, axis). cells: (cell, corner), in either orientation. Triangles whose points
    have three coordinates are a surface.
    source_vertices, source_cells: where cleaning dropped or split something, the number that each
    vertex or cell had in the input, with −1 for an added vertex; else None.
    source_counts: the numbers of vertices and of cells in that input, if there was one.
    """

    points: Floats
    cells: Indices
    labels: Labels
    source_vertices: Indices | None = None
    source_cells: Indices | None = None
    source_counts: tuple[int, int] | None = None

    def __init__(
        self,
        points: ArrayLike,
        cells: ArrayLike | Sequence[ArrayLike],
        tags: Mapping[Any, ArrayLike | Condition | Tag] | None = None,
        regions: Mapping[Any, ArrayLike | Condition] | None = None,
    ) -> None:
        """Check and clean plain arrays, whose vertices are counted from 0.

        cells: (cell, corner), or a list of such arrays or of single cells if their shapes differ.
        tags: for each name, facets (k, corner), a set of vertices (numbers or a mask), a condition,
            or a tag of another mesh with the same numbering.
        regions: for each name, a set of cells (numbers or a mask), or a condition.
        """
        tags, tag_conditions = apart("tags", tags)
        regions, region_conditions = apart("regions", regions)
        mesh = Mesh.cleaned(draft_of_arrays(points, cells, tags, regions))
        for name, condition in tag_conditions.items():
            mesh = mesh.with_tag(name, condition)
        for name, condition in region_conditions.items():
            mesh = mesh.with_region(name, condition)
        vars(self).update(vars(mesh))

    @classmethod
    def cleaned(cls, draft: Draft) -> "Mesh":
        """The mesh that a file's or a user's elements make up, or the reason why they make none."""
        clean = clean_cells(draft)
        mesh = cls.trusted(clean.points, clean.cells)
        found = defects(mesh.points, mesh.cells, mesh.facets)
        labels = labels_of(draft, clean, mesh.facets)
        remarks = (*found, *clean.remarks, *labels.remarks)
        mesh.labels = replace(labels, remarks=remarks, plane=clean.plane)
        mesh.source_vertices, mesh.source_cells = clean.source_vertices, clean.source_cells
        mesh.source_counts = len(draft.points), len(clean.starts) - 1
        return mesh

    @classmethod
    def trusted(cls, points: Floats, cells: Indices, labels: Labels | None = None) -> "Mesh":
        """A mesh of arrays that are known to be clean, with nothing checked or renumbered."""
        mesh = cls.__new__(cls)
        mesh.points = frozen(np.asfortranarray(points, dtype=float))
        mesh.cells = frozen(np.asfortranarray(cells, dtype=np.int32))
        mesh.labels = labels or Labels()
        return mesh

    def __repr__(self) -> str:
        kind = "of a surface" if self.is_surface else f"in {self.dim}D"
        return f"<Mesh {kind}: {len(self.points)} vertices, {len(self.cells)} cells>"

    @property
    def dim(self) -> int:
        """The dimension of the cells: 2, also on a surface, or 3."""
        return int(self.cells.shape[1]) - 1

    @property
    def is_surface(self) -> bool:
        """Whether the cells are triangles in space."""
        return bool(self.points.shape[1] > self.dim)

    @property
    def tags(self) -> Mapping[str, Tag]:
        """The named parts of the boundary and of interfaces."""
        return self.labels.tags

    @property
    def regions(self) -> Mapping[str, Indices]:
        """The numbers of the cells in each named region."""
        return self.labels.regions

    @cached_property
    def facets(self) -> Facets:
        """All facets, with the cells on their sides."""
        return Facets.of(self.cells)

    @cached_property
    def part(self) -> Part:
        """How it lies in the whole mesh, which it is, except within a solve on several ranks."""
        return Part(len(self.points))

    @cached_property
    def volumes(self) -> Floats:
        """The area or volume of each cell."""
        return frozen(simplices.measures(self.points, self.cells))

    @cached_property
    def diameters(self) -> Floats:
        """The longest edge of each cell."""
        return frozen(simplices.diameters(self.points, self.cells))

    @property
    def measure(self) -> float:
        """The area or volume of the mesh."""
        return float(self.volumes.sum())

    def tag(self, name: str | int) -> Tag:
        """The tag of this name or number. ``boundary`` is the whole boundary, unless taken."""
        key = _key(name, self.tags, self.labels.tag_aliases)
        if key is not None:
            return self.tags[key]
        if name == "boundary":
            return Tag(self.facets.vertices[self.facets.boundary])
        raise unknown("tag", name, dict.fromkeys([*self.tags, "boundary"]))

    def region(self, name: str | int) -> Indices:
        """The cells of the region of this name or number."""
        key = _key(name, self.regions, self.labels.region_aliases)
        if key is None:
            raise unknown("region", name, self.regions)
        return self.regions[key]

    def with_tag(self, name: str | int, condition: Condition, *, interior: bool = False) -> "Mesh":
        """This mesh with one more tag: the boundary facets on which a condition holds.

        condition: an expression such as ``"x == 0 and y < 0.5"``, or a callable from points
            (n, axis) to n truth values.
        interior: choose among the facets inside the mesh instead.
        """
        name = _new_name("tag", name, self.tags)
        self.check_coordinates(condition)
        among = np.flatnonzero((self.facets.cells[:, 1] >= 0) == interior)
        chosen = among[holds_on_facets(condition, self.points, self.cells, self.facets, among)]
        if len(chosen) == 0:
            kind = "interior" if interior else "boundary"
            raise self._nowhere(f"the tag {name!r} holds on no {kind} facet")
        return self.with_labels(tags={**self.tags, name: Tag(self.facets.vertices[chosen])})

    def with_region(self, name: str | int, condition: Condition) -> "Mesh":
        """This mesh with one more region: the cells at whose centre a condition holds."""
        name = _new_name("region", name, self.regions)
        chosen = np.flatnonzero(self._at_centres(condition))
        if len(chosen) == 0:
            raise self._nowhere(f"the region {name!r} holds at the centre of no cell")
        return self.with_labels(regions={**self.regions, name: chosen})

    def with_labels(self, **changes: Any) -> "Mesh":
        """This mesh with some fields of its ``Labels`` replaced, unchecked."""
        mesh = copy(self)
        mesh.labels = replace(self.labels, **changes)
        return mesh

    def moved(self, displacement: Displacement) -> "Mesh":
        """This mesh with its vertices moved. It keeps its tags and regions, but no curved boundary.

        displacement: (vertex, axis) or (axis,), an expression such as ``"[0, x*y]"``, or a callable
            from points (n, axis) to vectors. One that inverts a cell is refused.
        """
        self.check_coordinates(displacement)
        points = displaced(self.points, self.cells, self.facets, displacement)
        mesh = Mesh.trusted(points, self.cells, replace(self.labels, curvature=None, name=""))
        mesh.source_vertices, mesh.source_cells = self.source_vertices, self.source_cells
        mesh.source_counts = self.source_counts
        return mesh

    def refined(self, marked: ArrayLike | Condition | None = None) -> "Mesh":
        """This mesh with some cells bisected, and as many more as keep it conforming.

        Tags and regions are kept, and so are the numbers of the vertices.
        marked: a mask, the numbers of cells, or a condition on their centres. By default, all.
        """
        mask = np.full(len(self.cells), marked is None)
        if isinstance(marked, str) or callable(marked):
            mask = self._at_centres(marked)
        elif marked is not None:
            mask[subset(marked, "the marked cells", len(mask), "cells", may_be_empty=True)] = True
        fine: Mesh = load_mesher().bisect(self, mask).mesh if mask.any() else self
        return fine

    def check_coordinates(self, formula: object) -> None:
        """Refuse an expression in z, with the reason, if this mesh has lost its input's z."""
        if self.labels.plane is not None:
            self.labels.plane.refuse_z(formula)

    def locate(self, points: ArrayLike) -> tuple[Indices, Floats]:
        """The cell (n,) that holds each point (n, axis), and its barycentric coordinates there.

        Outside the mesh they are −1 and NaN. Where the mesh stands for a curved domain, a point in
        the thin gap between the two is moved onto the mesh, and so is one close to a surface.
        A planar mesh also takes the three coordinates of its input.
        """
        return self._probe.locate(points)

    def interpolate(
        self, values: ArrayLike, points: ArrayLike, outside: Literal["raise", "nan"] = "raise"
    ) -> Floats:
        """Values at the vertices, (vertex, ...), interpolated linearly at points (..., axis).

        outside: whether a point outside the mesh is an error or gives NaN.
        """
        return self._probe.interpolate(values, points, outside)

    @cached_property
    def _probe(self) -> Probe:
        curved = self.facets.vertices[self.facets.boundary] if self.labels.curvature else None
        return Probe(self.points, self.cells, curved, self.labels.plane)

    def _at_centres(self, condition: Condition) -> Mask:
        self.check_coordinates(condition)
        return holds_at(condition, simplices.centres(self.points, self.cells))

    def _nowhere(self, what: str) -> InputError:
        low, high = spelled(self.points.min(axis=0)), spelled(self.points.max(axis=0))
        return InputError(f"the condition for {what}; the mesh reaches from {low} to {high}")


def _key(name: object, named: Mapping[str, object], aliases: Mapping[str, str]) -> str | None:
    key = plain_name(name)
    return key if key in named else aliases.get(key)


def _new_name(kind: str, name: object, taken: Mapping[str, object]) -> str:
    key = plain_name(name)
    if not key or key in taken:
        raise InputError(f"the new {kind} needs a name that the mesh does not have, not {key!r}")
    return key
