"""The kernel that forms Bᵀ W B + M + D on a precomputed pattern."""

import numpy as np

from pkac.discretization.operator import Operator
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
    # Each field's partner in its dyad stands as far from the end as the field from the start.
    fields = [a for a, _ in weight.dyads] + [b for _, b in reversed(weight.dyads)]

    def local(cells: slice) -> Floats:
        """Σ w W∇φⱼ·∇φᵢ for each pair of nodes i < j, as (component, component, pair, cell)."""
        others, w = operator.gradients[..., cells], operator.weights[:, cells]
        along = np.empty((len(others), len(fields), size, *w.shape))
        for number, field in enumerate(map(operator.by_cell, fields)):
            np.einsum("kdqc,dmqc->kmqc", others, field[..., cells], out=along[:, number])
        entries, start = np.zeros((size, size, len(pattern.pairs), w.shape[1])), 0
        scaled = w * scalar[:, cells]
        for i in range(len(others)):
            pairs, start = entries[:, :, start : start + len(others) - i], start + len(others) - i
            if fields:
                np.einsum("taqc,jtbqc->abjc", _at_node(along, i, w)[::-1], along[i:], out=pairs)
            plain = np.einsum("dqc,jdqc->jc", _at_node(others, i, scaled), others[i:])
            for component in range(size):
                pairs[component, component] += plain
        return entries

    blocks = _symmetric(pattern, pattern.scatter(local, size, size))

    def fill_diagonal(values: Floats) -> None:
        values[2 * pattern.edges :] = -pattern.off_diagonal_sums(values)

    shared(fill_diagonal, list(blocks.reshape(size * size, -1)))
    return blocks


def mass_entries(operator: Operator, pattern: Pattern, mass: Floats) -> Floats:
    """The entries of the matrix of ∫ m u v, for one m on each cell."""
    table, amounts = operator.table.mass, mass * operator.nodes.mesh.volumes
    between = np.array([table[pair] for pair in pattern.pairs])
    sums = pattern.scatter(lambda cells: np.outer(between, amounts[cells]), 1, 1)
    entries: Floats = _symmetric(pattern, sums)[0, 0]
    own = operator.assembled(lambda cells: np.outer(table.diagonal(), amounts[cells]), 1)
    entries[2 * pattern.edges :] = own[:, 0]
    return entries


def _at_node(others: Floats, node: int, factor: Floats) -> Floats:
    """A multiple of a node's values, where the first node's are minus the sum of the others'."""
    return np.asarray(factor * others[node - 1] if node else -factor * others.sum(axis=0))


def _symmetric(pattern: Pattern, sums: Floats) -> Floats:
    """Each cell adds to an edge in one direction only. Join the two."""
    count = pattern.edges
    for a, b in np.ndindex(sums.shape[:2]):
        sums[a, b, :count] += sums[b, a, count : 2 * count]
        sums[b, a, count : 2 * count] = sums[a, b, :count]
    return sums
