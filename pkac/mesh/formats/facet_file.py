"""Tags from a second file, which is how FEniCS and meshio users keep them."""

from dataclasses import replace

import numpy as np

from pkac.mesh.draft import Block, Draft
from pkac.mesh.wording import spelled
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError

# A point may miss its vertex by this share of the way to the next vertex.
_NEAR = 0.05


def with_facets(draft: Draft, second: Draft) -> Draft:
    """A draft with the groups of lower dimension of another, whose points may be numbered anew."""
    dim = max((block.shape.dim for block in draft.blocks if len(block.nodes)), default=0)
    blocks = [block for block in second.blocks if block.shape.dim < dim and block.groups]
    if not blocks and not second.node_sets:
        raise InputError("it has no groups of facets, so it gives no tags")
    if len(second.points) == 0:  # DOLFINx leaves the points to the mesh's file.
        second = replace(second, points=draft.points)
    listed = [block.corners.ravel() for block in blocks] + list(second.node_sets.values())
    used = np.unique(np.concatenate(listed))
    if np.any((used < 0) | (used >= len(second.points))):
        raise InputError(f"an element uses a vertex that is not among the {len(second.points)}")
    rows = np.arange(len(second.points))
    if not np.array_equal(_in_space(draft.points), _in_space(second.points)):
        rows[used] = _vertices(draft, dim, second.points[used])
    added = [Block(block.shape, rows[block.corners], block.groups) for block in blocks]
    sets = dict(draft.node_sets)
    for name, nodes in second.node_sets.items():
        sets[name] = np.union1d(sets.get(name, rows[nodes]), rows[nodes])
    names = {key: name for key, name in second.names.items() if key[0] < dim}
    return replace(
        draft,
        blocks=[*draft.blocks, *added],
        names={**draft.names, **names},
        node_sets=sets,
        remarks=tuple(dict.fromkeys([*draft.remarks, *second.remarks])),
    )


def _in_space(points: Floats) -> Floats:
    return np.pad(points.astype(float), ((0, 0), (0, 3 - points.shape[1])))


def _vertices(draft: Draft, dim: int, points: Floats) -> Indices:
    """The corner of the draft's cells at each point."""
    from scipy.spatial import KDTree

    cells = [block.corners.ravel() for block in draft.blocks if block.shape.dim == dim]
    corners = np.unique(np.concatenate(cells))
    places, first = np.unique(_in_space(draft.points[corners]), axis=0, return_index=True)
    distances, nearest = KDTree(places).query(_in_space(points), k=2)
    if np.any(missed := distances[:, 0] > _NEAR * distances[:, 1]):
        where = spelled(points[np.argmax(missed)])
        raise InputError(f"it belongs to another mesh: its point {where} is no vertex of this one")
    vertices: Indices = corners[first[nearest[:, 0]]]
    return vertices
