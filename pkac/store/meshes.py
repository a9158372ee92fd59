"""A mesh as the variables and attributes of a group, and back."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pkac.mesh.labels import Curvature, Labels, Tag
from pkac.mesh.mesh import Mesh
from pkac.mesh.plane import Plane
from pkac.store.hierarchy import Variable
from pkac.support.arrays import Indices, frozen

# The values of a group's variable, by its name.
Read: TypeAlias = Callable[[str], NDArray[Any]]


def mesh_attrs(mesh: Mesh) -> dict[str, Any]:
    """The names, which may be any text, and where the rows of each lie in the variables."""
    labels = mesh.labels
    facets = _ranges(tag.facets for tag in labels.tags.values())
    vertices = _ranges(tag.vertices for tag in labels.tags.values())
    cells = _ranges(labels.regions.values())
    return {
        "tags": [
            {"name": name, "facets": of_facets, "vertices": of_vertices}
            for name, of_facets, of_vertices in zip(labels.tags, facets, vertices, strict=True)
        ],
        "regions": [
            {"name": name, "cells": rows} for name, rows in zip(labels.regions, cells, strict=True)
        ],
        "tag_aliases": dict(labels.tag_aliases),
        "region_aliases": dict(labels.region_aliases),
        "curvature": None if labels.curvature is None else {"radii": dict(labels.curvature.radii)},
        "plane": labels.plane and {name: list(row) for name, row in vars(labels.plane).items()},
        "remarks": list(labels.remarks),
        "source_counts": mesh.source_counts,
        "name": labels.name,
    }


def mesh_variables(mesh: Mesh) -> dict[str, Variable]:
    """The arrays of a mesh, without the empty ones."""
    tags, curvature = mesh.tags.values(), mesh.labels.curvature or Curvature()
    none = np.empty(0, dtype=np.int32)
    facets = [none.reshape(0, mesh.dim), *(tag.facets.reshape(-1, mesh.dim) for tag in tags)]
    variables = {
        "points": Variable(("vertex", "axis"), mesh.points, "coordinates of the vertices"),
        "cells": Variable(("cell", "corner"), mesh.cells, "vertices of each cell"),
        "tag_facets": Variable(
            ("tag_facet", "facet_corner"), _joined(facets), "vertices of each tagged facet"
        ),
        "tag_vertices": Variable(
            ("tag_vertex",),
            _joined([none, *(tag.vertices for tag in tags)]),
            "tagged vertices that lie on no facet of their tag",
        ),
        "region_cells": Variable(
            ("region_cell",), _joined([none, *mesh.regions.values()]), "cells of the regions"
        ),
        "netgen": Variable(
            ("netgen_byte",),
            np.frombuffer(curvature.netgen.encode(errors="surrogatepass"), dtype=np.uint8),
            "the mesh with its geometry, as the UTF-8 text of a Netgen file",
        ),
        "source_vertices": Variable(
            ("vertex",),
            none if mesh.source_vertices is None else mesh.source_vertices,
            "number of each vertex in the input, or −1 if it was added",
        ),
        "source_cells": Variable(
            ("cell",),
            none if mesh.source_cells is None else mesh.source_cells,
            "number of each cell in the input",
        ),
    }
    return {name: variable for name, variable in variables.items() if variable.values.size}


def mesh_from(attrs: Mapping[str, Any], read: Read, names: Iterable[str]) -> Mesh:
    """The mesh of a group that has variables of these names."""
    points, corners, names = read("points"), read("cells"), set(names)
    facets, vertices, cells = (
        frozen(read(name) if name in names else np.empty(0, dtype=np.int32))
        for name in ("tag_facets", "tag_vertices", "region_cells")
    )
    facets, plane = facets.reshape(-1, corners.shape[1] - 1), attrs.get("plane")
    curvature = None
    if attrs["curvature"] is not None:
        text = read("netgen").tobytes() if "netgen" in names else b""
        curvature = Curvature(attrs["curvature"]["radii"], text.decode(errors="surrogatepass"))
    labels = Labels(
        tags={
            tag["name"]: Tag(facets[slice(*tag["facets"])], vertices[slice(*tag["vertices"])])
            for tag in attrs["tags"]
        },
        regions={region["name"]: cells[slice(*region["cells"])] for region in attrs["regions"]},
        tag_aliases=attrs["tag_aliases"],
        region_aliases=attrs["region_aliases"],
        curvature=curvature,
        remarks=tuple(attrs["remarks"]),
        plane=plane and Plane(**{name: tuple(row) for name, row in plane.items()}),
        name=attrs.get("name", ""),
    )
    mesh = Mesh.trusted(points, corners, labels)
    mesh.source_counts = attrs["source_counts"] and tuple(attrs["source_counts"])
    for name in names & {"source_vertices", "source_cells"}:
        setattr(mesh, name, frozen(read(name)))
    return mesh


def _ranges(parts: Iterable[Indices]) -> list[list[int]]:
    ends = np.cumsum([0, *(len(part) for part in parts)])
    return np.column_stack([ends[:-1], ends[1:]]).tolist()  # type: ignore[no-any-return]


def _joined(parts: list[Indices]) -> Indices:
    return np.concatenate(parts).astype(np.int32)
