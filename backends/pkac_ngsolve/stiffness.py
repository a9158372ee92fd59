"""The entries of the matrix of ∫ W∇u:∇v, summed through a precomputed pattern."""

import numpy as np

from pkac.support.arrays import Floats
from pkac.weight import Weight
from pkac_ngsolve.basis import Basis
from pkac_ngsolve.edges import Edges

# Cells are taken so many at a time, which keeps their local matrices small and in the cache.
_BATCH = 32_768


def stiffness(basis: Basis, edges: Edges, weight: Weight) -> Floats:
    """The blocks (component, component, entry). A scalar weight gives blocks of one number.

    Only entries between different nodes are computed. The diagonal is minus their sum, so constants
    stay in the kernel to the last digit, however much the weight varies.
    """
    size, count = weight.dyads[0][0].shape[1] if weight.dyads else 1, edges.count
    sums = np.zeros((size, size, len(edges.rows)))
    for start in range(0, len(weight.scalar), _BATCH):
        cells = slice(start, start + _BATCH)
        for entries, local in zip(
            edges.of_cell[:, cells], _local(basis, edges, weight, cells), strict=True
        ):
            for block in np.ndindex(size, size):
                np.add.at(sums[block], entries, local[block])
    for a, b in np.ndindex(size, size):
        sums[a, b, :count] += sums[b, a, count : 2 * count]
        sums[b, a, count : 2 * count] = sums[a, b, :count]
    for values in sums.reshape(size * size, -1):
        values[2 * count :] = -np.bincount(edges.rows, values)
    return sums


def _local(basis: Basis, edges: Edges, weight: Weight, cells: slice) -> list[Floats]:
    """For each pair of corners (i, j), |T| W∇φⱼ·∇φᵢ as (component, component, cell)."""
    gradients, volumes = basis.gradients[..., cells], basis.mesh.volumes[cells]
    scalar = volumes * weight.scalar[cells]
    plain = [scalar * np.einsum("dc,dc->c", gradients[i], gradients[j]) for i, j in edges.pairs]
    if not weight.dyads:
        return [each[None, None] for each in plain]
    lefts = np.stack([left[cells].T * volumes for left, _ in weight.dyads])
    rights = np.stack([right[cells].T for _, right in weight.dyads])
    lefts = np.einsum("kdc,ndmc->knmc", gradients[:-1], lefts)
    rights = np.einsum("kdc,ndmc->knmc", gradients[1:], rights)
    blocks = [np.einsum("nac,nbc->abc", lefts[i], rights[j - 1]) for i, j in edges.pairs]
    for block, each in zip(blocks, plain, strict=True):
        for component in range(len(block)):
            block[component, component] += each
    return blocks
