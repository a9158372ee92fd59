"""Splitting hexahedra, prisms and pyramids into tetrahedra that fit together.

Each solid is taken as a hexahedron, some of whose corners may be one vertex. The vertices get
ranks. A face is cut through its vertex of least rank, so the solids on its two sides agree. A solid
becomes the cone from its own such vertex over the triangles of its far faces. For convex solids any
ranks will do; they are chosen for the sake of thin layers and of solids that are not convex.
"""

import numpy as np

from pkac.mesh import simplices
from pkac.mesh.defects import pieces
from pkac.mesh.facets import have_repeats
from pkac.support.arrays import Floats, Indices

# All faces turn the same way.
_FACES = np.array(
    [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
)
_FAR_FACES = np.array([[face for face in _FACES if corner not in face] for corner in range(8)])
# (direction, edge, end)
_EDGES = np.array(
    [
        [[0, 1], [3, 2], [4, 5], [7, 6]],
        [[0, 3], [1, 2], [4, 7], [5, 6]],
        [[0, 4], [1, 5], [2, 6], [3, 7]],
    ]
)
# No face of a usual grid is perpendicular to this direction.
_SWEEP = np.array([1.0, 0.7548776662, 0.5698402910])
# A solid is a layer if it is this thin beside its width.
_THIN = 0.3
# A tetrahedron with less than these shares of its solid's volume is poor, or of no use.
_POOR, _USELESS = 0.02, 1e-6
_USELESS_COST = 16
# The search for better ranks ends after this many rounds without a gain.
_PATIENCE = 100
_BATCH = 2**14


def tetrahedra(points: Floats, solids: Indices) -> tuple[Floats, Indices, Indices]:
    """The vertices that had to be added, the tetrahedra (k, 4), and the solid of each.

    solids: (solid, 8), in the order of a hexahedron.
    """
    points = np.asfortranarray(points)
    rank = _swept_ranks(points, solids)
    shares = _least_shares(points, solids, rank)
    if np.any(shares < _POOR):
        _improve(points, solids, rank, shares)
    # A solid that no corner sees whole is seen from its centre, if that does better.
    hard = np.flatnonzero(shares < _USELESS)
    own, copy_of = np.unique(np.sort(solids[hard], axis=1), axis=0, return_inverse=True)
    distinct = np.diff(own, axis=1, prepend=-1) != 0
    centres = np.einsum("kc,kcd->kd", distinct / distinct.sum(axis=1)[:, None], points[own])
    stars = _cones(len(points) + copy_of, solids[hard][:, _FACES], rank)
    better = _least_share(np.concatenate([points, centres]), stars) > np.maximum(shares[hard], 0)
    added, number = np.unique(copy_of[better], return_inverse=True)
    stars = stars[better]
    stars[:, :, 0] = len(points) + number[:, None]
    plain = np.delete(np.arange(len(solids)), hard[better])
    cones = [_corner_cones(solids[batch], rank) for batch in _batches(plain)]
    cells, owners = zip(
        _proper(np.concatenate(cones), plain), _proper(stars, hard[better]), strict=True
    )
    return centres[added], np.concatenate(cells), np.concatenate(owners)


def _swept_ranks(points: Floats, solids: Indices) -> Floats:
    """Ranks along one direction, in which a column of vertices across thin layers stays together.

    The top and the bottom of a thin hexahedron are then cut alike. Cut crosswise, they would have
    slivers between them, or pass through each other where the layer is curved.
    """
    links = [np.array([[len(points) - 1] * 2])]
    for batch in _batches(solids):
        ends = batch[:, _EDGES]
        squares = sum(np.square(axis[ends[..., 0]] - axis[ends[..., 1]]) for axis in points.T)
        lengths = np.max(squares, axis=2)
        least, middle, _ = np.sort(lengths, axis=1).T
        thin = np.flatnonzero(least < _THIN**2 * middle)
        links.append(ends[thin, lengths[thin].argmin(axis=1)].reshape(-1, 2))
    column = pieces(np.concatenate(links))[1]
    along = (points - points.min(axis=0)) @ _SWEEP
    middles = np.bincount(column, along) / np.bincount(column)
    rank = np.empty(len(points))
    rank[np.lexsort((along, column, middles[column]))] = np.arange(len(points))
    return rank


def _improve(points: Floats, solids: Indices, rank: Floats, shares: Floats) -> None:
    """Try other ranks for corners of badly split solids; keep those that help the solids around.

    Changes ``rank`` and ``shares``. The work is bounded by a multiple of the number of solids.
    """
    from scipy.sparse import csr_array

    incidence = solids.ravel(), np.repeat(np.arange(len(solids)), 8)
    around = csr_array((np.ones(solids.size, dtype=bool), incidence))
    random, budget, idle = np.random.default_rng(0), 4 * len(solids) + 500_000, 0
    bad = np.flatnonzero(shares < _POOR)
    while len(bad) and budget > 0 and idle < _PATIENCE:
        useless = bad[shares[bad] < _USELESS]
        chosen = useless if len(useless) and (idle % 2 == 0 or budget < 2 * len(solids)) else bad
        corner, other = random.integers(8, size=(2, len(chosen)))
        # Moves must not share a solid: the earlier in a random order goes ahead.
        first = random.permutation(np.unique(solids[chosen, corner], return_index=True)[1])
        movers, chosen, other = solids[chosen, corner][first], chosen[first], other[first]
        move, touched = around[movers].nonzero()
        blocked = np.delete(move, np.unique(touched, return_index=True)[1])
        free = ~np.isin(move, blocked)
        move, touched = move[free], touched[free]
        old, going = rank[movers], np.unique(move)
        ranks = rank[solids[chosen, other]] + random.normal(size=len(movers)) * np.ptp(
            rank[solids[chosen]], axis=1
        ).clip(1, len(rank))
        rank[movers[going]] = ranks[going]
        tried = _least_shares(points, solids[touched], rank)
        gain = np.bincount(move, _cost(shares[touched]) - _cost(tried), minlength=len(movers))
        # A move without a gain may hand a useless split to a neighbour that can get rid of it.
        kept = (gain > 0) | ((gain == 0) & (shares[chosen] < _USELESS))
        rank[movers[~kept]] = old[~kept]
        shares[touched[kept[move]]] = tried[kept[move]]
        budget, idle = budget - len(free) - 200, 0 if gain.max() > 0 else idle + 1
        bad = np.union1d(bad, touched)
        bad = bad[shares[bad] < _POOR]


def _cost(shares: Floats) -> Indices:
    return np.where(shares < _USELESS, _USELESS_COST, shares < _POOR)


def _least_shares(points: Floats, solids: Indices, rank: Floats) -> Floats:
    return np.concatenate(
        [_least_share(points, _corner_cones(batch, rank)) for batch in _batches(solids)]
    )


def _least_share(points: Floats, cones: Indices) -> Floats:
    """The least share that a tetrahedron has of its solid's volume; negative if it is inverted."""
    cells = np.asfortranarray(cones.reshape(-1, 4))
    volumes = simplices.signed_volumes(points, cells).reshape(cones.shape[:2])
    whole = volumes.sum(axis=1, keepdims=True)
    shares = np.divide(volumes, whole, out=np.zeros_like(volumes), where=whole != 0)
    least: Floats = np.where(have_repeats(cells).reshape(shares.shape), 1, shares).min(axis=1)
    return least


def _corner_cones(solids: Indices, rank: Floats) -> Indices:
    """(solid, 6, 4): the cone from each solid's corner of least rank."""
    each, corner = np.arange(len(solids)), rank[solids].argmin(axis=1)
    return _cones(solids[each, corner], solids[each[:, None, None], _FAR_FACES[corner]], rank)


def _cones(apexes: Indices, faces: Indices, rank: Floats) -> Indices:
    """(solid, 2·face, 4): an apex with each half of some faces (solid, face, 4)."""
    a, b, c, d = np.moveaxis(rank[faces], 2, 0)
    turned = np.minimum(b, d) < np.minimum(a, c)
    faces = np.where(turned[:, :, None], np.roll(faces, 1, axis=2), faces)
    cones = np.empty((len(faces), 2 * faces.shape[1], 4), dtype=np.int32)
    cones[:, :, 0] = apexes[:, None]
    cones[:, ::2, 1:], cones[:, 1::2, 1:] = faces[:, :, :3], faces[:, :, [0, 2, 3]]
    return cones


def _proper(cones: Indices, owners: Indices) -> tuple[Indices, Indices]:
    """The tetrahedra of four vertices. A solid that has none keeps one, and is refused for it."""
    keep = ~have_repeats(cones.reshape(-1, 4)).reshape(cones.shape[:2])
    keep[:, 0] |= ~keep.any(axis=1)
    return cones[keep], np.repeat(owners, keep.sum(axis=1))


def _batches(array: Indices) -> list[Indices]:
    """Parts that fit the cache; at least one."""
    return np.array_split(array, 1 + len(array) // _BATCH)
