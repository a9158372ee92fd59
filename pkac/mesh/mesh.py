"""The immutable mesh of triangles or tetrahedra."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pkac.arrays import Floats, Indices, frozen
from pkac.errors import unknown
from pkac.mesh import simplices
from pkac.mesh.facets import Facets


@dataclass(frozen=True, eq=False)
class Tag:
    """A named part of the boundary or of an interface.

    facets: (k, d), the vertices of each of its facets.
    vertices: (n,), its vertices that lie on none of those facets.
    """

    facets: Indices
    vertices: Indices = field(default_factory=lambda: np.empty(0, dtype=np.int32))


@dataclass(frozen=True)
class Curvature:
    """The true shape of a curved boundary, as data that a store can hold.

    radii: for each tag that lies on a circle or sphere about the origin, its radius.
    netgen: the mesh with its geometry as the text of a Netgen ``.vol`` file, or "".
    """

    radii: Mapping[str, float] = field(default_factory=dict)
    netgen: str = ""


@dataclass(frozen=True, eq=False)
class Labels:
    """All that a mesh carries beside its points and cells.

    tags: named facets, on the boundary or inside. They may overlap.
    regions: the numbers of the cells in each named region.
    tag_aliases, region_aliases: other names, such as a file's numbers, with the name they mean.
    curvature: the true boundary, if the mesh only approximates it.
    remarks: what a user should know about how the mesh was read.
    """

    tags: Mapping[str, Tag] = field(default_factory=dict)
    regions: Mapping[str, Indices] = field(default_factory=dict)
    tag_aliases: Mapping[str, str] = field(default_factory=dict)
    region_aliases: Mapping[str, str] = field(default_factory=dict)
    curvature: Curvature | None = None
    remarks: tuple[str, ...] = ()


class Mesh:
    """A conforming mesh of triangles or tetrahedra that never changes.

    points: (vertex, axis). cells: (cell, corner), in either orientation.
    source_vertices, source_cells: where cleaning dropped or split something, the number that each
    vertex or cell had in the input; else None.
    """

    points: Floats
    cells: Indices
    labels: Labels
    source_vertices: Indices | None = None
    source_cells: Indices | None = None

    @classmethod
    def trusted(cls, points: Floats, cells: Indices, labels: Labels | None = None) -> "Mesh":
        """A mesh of arrays that are known to be clean, with nothing checked or renumbered."""
        mesh = cls.__new__(cls)
        mesh.points = frozen(np.asfortranarray(points, dtype=float))
        mesh.cells = frozen(np.asfortranarray(cells, dtype=np.int32))
        mesh.labels = labels or Labels()
        return mesh

    def __repr__(self) -> str:
        return f"<Mesh in {self.dim}D: {len(self.points)} vertices, {len(self.cells)} cells>"

    @property
    def dim(self) -> int:
        """2 or 3."""
        return int(self.points.shape[1])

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
    def volumes(self) -> Floats:
        """The area or volume of each cell."""
        return frozen(np.abs(simplices.signed_volumes(self.points, self.cells)))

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
        key = str(name) if str(name) in self.tags else self.labels.tag_aliases.get(str(name))
        if key is not None:
            return self.tags[key]
        if name == "boundary":
            return Tag(self.facets.vertices[self.facets.boundary])
        raise unknown("tag", name, dict.fromkeys([*self.tags, "boundary"]))

    def region(self, name: str | int) -> Indices:
        """The cells of the region of this name or number."""
        key = str(name) if str(name) in self.regions else self.labels.region_aliases.get(str(name))
        if key is None:
            raise unknown("region", name, self.regions)
        return self.regions[key]
