"""Sums over the points of any discretization."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pkac.discretization.protocol import Discretization
from pkac.support import blocks
from pkac.support.arrays import Floats, Mask


def integrals(
    space: Discretization, formula: Callable[..., tuple[Any, ...]], *fields: Any
) -> list[float]:
    """Σ w·v for each array v, with one value a point, that the formula makes of the fields."""
    weights = space.weights

    def partial_sums(block: slice) -> list[float]:
        return [(weights[block] * each).sum() for each in formula(*blocks.part(fields, block))]

    return [
        space.sum(sums) for sums in np.transpose(list(blocks.mapped(partial_sums, len(weights))))
    ]


def integral(space: Discretization, values: Floats) -> float:
    """Σ w·v for one value at each point."""
    return integrals(space, lambda each: (each,), values)[0]


def mean(space: Discretization, values: Floats) -> float:
    """The weighted mean of one value at each point."""
    return integral(space, values) / space.sum(space.weights)


def anywhere(space: Discretization, mask: Mask) -> bool:
    """Whether a mask is true somewhere on the whole mesh."""
    return space.max(np.array([mask.any()], dtype=float)) > 0
