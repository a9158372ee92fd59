"""What a mesh carries beside its points and cells."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from pkac.mesh.plane import Plane
from pkac.support.arrays import Indices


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
    netgen: the facets that a Netgen geometry curves, as the text of ``Patches``, or "".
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
    plane: where a planar mesh lay in space, unless that was z = 0.
    remarks: what a user should know about how the mesh was read.
    name: the built-in domain or the file that the mesh came from, or "".
    """

    tags: Mapping[str, Tag] = field(default_factory=dict)
    regions: Mapping[str, Indices] = field(default_factory=dict)
    tag_aliases: Mapping[str, str] = field(default_factory=dict)
    region_aliases: Mapping[str, str] = field(default_factory=dict)
    curvature: Curvature | None = None
    remarks: tuple[str, ...] = ()
    plane: Plane | None = None
    name: str = ""
