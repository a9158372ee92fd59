"""The kernel that forms Bᵀ W B + M + D on a precomputed pattern."""

import numpy as np

from pkac.discretization.operator import Operator, scattered
from pkac.discretization.weight import Weight
from pkac.linear.pattern import Pattern
from pkac.support.arrays import Floats
from pkac.support.blocks import shared


def stiffness(operator: Operator, pattern: Pattern, weight: Weight) -> Floats:
    """Bᵀ W B as blocks (component, component, entry). A scalar weight gives blocks of one number.

    Only entries between different nodes are computed. The diagonal is minus their sum, so constants
    stay in the kernel to the last digit, however much the weight varies.
    """
    size = weight.dyads[0][0].shape[1] if weight.dyads else 1
    scalar = operator.by_cell(weight.scalar)
    dyads = [(operator.by_cell(a), operator.by_cell(b)) for a, b in weight.dyads]

    def local(cells: slice) -> Floats:
        """Σ w W∇φⱼ·∇φᵢ for each pair of nodes, as (component, component, pair, cell)."""
        others, w = operator.gradients[..., cells], operator.weights[:, cells]
        gradients = [-others.sum(axis=0), *others]
        entries = np.zeros((size, size, len(pattern.pairs), w.shape[1]))
        for a, b in dyads:
            left, right = (_along(others, each) for each in (w * a[..., cells], b[..., cells]))
            for pair, (i, j) in enumerate(pattern.pairs):
                entries[:, :, pair] += np.einsum("aqc,bqc->abc", left[i], right[j])
                entries[:, :, pair] += np.einsum("aqc,bqc->abc", right[i], left[j])
        scaled = [each * (w * scalar[:, cells]) for each in gradients[:-1]]
        for pair, (i, j) in enumerate(pattern.pairs):
            plain = np.einsum("dqc,dqc->c", scaled[i], gradients[j])
            for component in range(size):
                entries[component, component, pair] += plain
        return entries

    blocks = _symmetric(pattern, scattered(pattern.of_cell, local, (size, size, len(pattern))))

    def fill_diagonal(values: Floats) -> None:
        values[2 * pattern.edges :] = -np.bincount(pattern.rows, values)

    shared(fill_diagonal, list(blocks.reshape(size * size, -1)))
    return blocks


def mass_entries(operator: Operator, pattern: Pattern, mass: Floats) -> Floats:
    """The entries of the matrix of ∫ m u v, for one m on each cell."""
    table, amounts = operator.table.mass, mass * operator.nodes.mesh.volumes
    between = np.array([table[pair] for pair in pattern.pairs])
    sums = scattered(
        pattern.of_cell, lambda cells: np.outer(between, amounts[cells]), (1, 1, len(pattern))
    )
    entries: Floats = _symmetric(pattern, sums)[0, 0]
    own = operator.assembled(lambda cells: np.outer(table.diagonal(), amounts[cells]), 1)
    entries[2 * pattern.edges :] = own[:, 0]
    return entries


def _along(gradients: Floats, field: Floats) -> list[Floats]:
    """field·∇φₖ for each node of a cell, as (component, point of a cell, cell)."""
    others = np.einsum("kdqc,dmqc->kmqc", gradients, field)
    return [-others.sum(axis=0), *others]


def _symmetric(pattern: Pattern, sums: Floats) -> Floats:
    """Each cell adds to an edge in one direction only. Join the two."""
    count = pattern.edges
    for a, b in np.ndindex(sums.shape[:2]):
        sums[a, b, :count] += sums[b, a, count : 2 * count]
        sums[b, a, count : 2 * count] = sums[a, b, :count]
    return sums
