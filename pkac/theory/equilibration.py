"""Marini's flux: from a feasible Crouzeix–Raviart flux to a field with divergence −f.

On a cell with corners xᵢ, centroid x_T and barycentric coordinates λᵢ, for a linear f with corner
values fᵢ and mean f_T,

    τ = σ − (f_T/d) ⊗ (x − x_T) − Σ_{i<j} (fᵢ − fⱼ)/(d+1) ⊗ (xⱼ − xᵢ) (λᵢλⱼ − mean of λᵢλⱼ).

The sum vanishes for constant f. Otherwise it supplies the divergence f_T − f, and its normal
component is constant on each facet. So τ − σ has mean zero and depends on the data alone.
"""

from itertools import combinations

import numpy as np

from pkac.support.arrays import Floats, Indices, inner, norm
from pkac.theory.integrand import Integrand

Pair = tuple[int, int]


def control_values(corners: Floats, source: Floats) -> dict[Pair, Floats]:
    """The Bernstein coefficients of the quadratic field τ − σ, for each pair of corners i ≤ j.

    corners: (cell, corner, axis). source: (cell, corner, component).
    τ − σ = Σᵢ λᵢ² b[i, i] + Σ_{i<j} 2 λᵢλⱼ b[i, j].
    """
    count = corners.shape[1]
    local = corners - corners[:, :1]
    local = local - local.mean(axis=1, keepdims=True)
    mean_source = source.mean(axis=1)
    bubbles = {
        (i, j): _outer((source[:, j] - source[:, i]) / count, local[:, j] - local[:, i])
        for i, j in combinations(range(count), 2)
    }
    mean_bubble = sum(bubbles.values()) / (count * (count + 1))
    values = {
        (i, i): _outer(mean_source / (1 - count), local[:, i]) - mean_bubble for i in range(count)
    }
    for (i, j), bubble in bubbles.items():
        values[i, j] = (values[i, i] + values[j, j] + bubble) / 2
    return values


def flux_bulges(points: Floats, cells: Indices, source: Floats) -> Floats | None:
    """By how much a Raviart–Thomas field of order 1 exceeds the linear one in each edge's middle.

    It follows from the divergence −f, and has the shape (pair, cell, component, axis). If f is
    constant on each cell, the field is linear.
    """
    if not (source != source[:, :1]).any():
        return None
    count = cells.shape[1]
    return np.array(
        [
            _outer(
                (source[:, j] - source[:, i]) / (4 * count),
                points[cells[:, j]] - points[cells[:, i]],
            )
            for i, j in combinations(range(count), 2)
        ]
    )


def mean_square(values: dict[Pair, Floats]) -> Floats:
    """The exact mean of |τ − σ|² on each cell, from its Bernstein coefficients."""
    count = max(j for _, j in values) + 1
    total = np.zeros(len(values[0, 0]))
    for first in values:
        for second in (pair for pair in values if pair >= first):
            # The mean of Π λᵢ^kᵢ over a simplex is d! Π kᵢ! / (d + Σ kᵢ)!.
            moment = np.prod([(1, 1, 2, 6, 24)[k] for k in np.bincount([*first, *second])])
            repeats = len(set(first)) * len(set(second)) * len({first, second})
            total += moment * repeats * inner(values[first], values[second])
    return total / (count * (count + 1) * (count + 2) * (count + 3))


def dual_density_bound(dual: Integrand, flux: Floats, values: dict[Pair, Floats]) -> Floats:
    """An upper bound of the mean of |τ|^q/q on each cell.

    For q ≤ 2 it is Jensen's inequality for the concave s^(q/2). Otherwise it is convexity: τ is a
    convex combination of its Bernstein coefficients, whose weights all have the same mean.
    """
    if dual.exponent <= 2:
        return dual(np.sqrt(inner(flux, flux) + mean_square(values)))
    bound: Floats = np.mean([dual(norm(flux + value)) for value in values.values()], axis=0)
    return bound


def _outer(vector: Floats, direction: Floats) -> Floats:
    return np.multiply(vector[:, :, None], direction[:, None, :], order="F")
