"""What pkac understood of a mesh, as plain data."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pkac.mesh import quality
from pkac.mesh.defects import pieces
from pkac.mesh.mesh import Mesh, Tag
from pkac.mesh.simplices import facet_measures
from pkac.support.arrays import Floats


def describe(mesh: Mesh) -> dict[str, Any]:
    """Counts, measures, extents, tags, regions and remarks, ready for JSON."""
    labels, outer = mesh.labels, mesh.facets.vertices[mesh.facets.boundary]
    return {
        "dim": mesh.dim,
        "vertices": len(mesh.points),
        "cells": len(mesh.cells),
        "measure": mesh.measure,
        "boundary_facets": len(outer),
        "boundary_measure": float(facet_measures(mesh.points, outer).sum()),
        "pieces": pieces(mesh.cells)[0],
        "bounding_box": _box(mesh.points),
        "cell_diameters": [float(mesh.diameters.min()), float(mesh.diameters.max())],
        "worst_cells": quality.worst_cells(mesh),
        "slivers": len(quality.slivers(mesh)),
        "curved": labels.curvature is not None,
        "tags": {
            name: {"aliases": _aliases(name, labels.tag_aliases), **_tag(mesh, tag)}
            for name, tag in mesh.tags.items()
        },
        "regions": {
            name: {
                "aliases": _aliases(name, labels.region_aliases),
                "cells": len(cells),
                "measure": float(mesh.volumes[cells].sum()),
            }
            for name, cells in mesh.regions.items()
        },
        "remarks": [*quality.warnings(mesh), *labels.remarks],
    }


def _tag(mesh: Mesh, tag: Tag) -> dict[str, Any]:
    vertices = np.union1d(tag.facets, tag.vertices)
    return {
        "facets": len(tag.facets),
        "interior_facets": int(np.sum(mesh.facets.cells[mesh.facets.find(tag.facets), 1] >= 0)),
        "vertices": len(vertices),
        "measure": float(facet_measures(mesh.points, tag.facets).sum()),
        "bounding_box": _box(mesh.points[vertices]),
    }


def _aliases(name: str, aliases: Mapping[str, str]) -> list[str]:
    return [alias for alias, meant in aliases.items() if meant == name]


def _box(points: Floats) -> list[list[float]]:
    return [points.min(axis=0).tolist(), points.max(axis=0).tolist()]
