"""Structured meshes of boxes, with or without a corner cut out."""

from itertools import permutations

import numpy as np

from pkac.support.arrays import Floats, Indices


def grid(dim: int, per_unit: int, low: int, notched: bool) -> tuple[Floats, Indices]:
    """Points and cells of (low, 1)ᵈ, without [0, 1)ᵈ if notched.

    Each little box is cut into the d! simplices around its diagonal (1, …, 1).
    """
    boxes = (1 - low) * per_unit
    shape = (boxes + 1,) * dim
    origins = np.indices((boxes,) * dim).reshape(dim, -1)
    if notched:
        origins = origins[:, np.any(origins < -low * per_unit, axis=0)]
    strides = (boxes + 1) ** np.arange(dim)[::-1]
    paths = np.array([np.cumsum([0, *order]) for order in permutations(strides)])
    cells = ((strides @ origins)[:, None, None] + paths).reshape(-1, dim + 1)
    used = np.zeros(np.prod(shape), dtype=bool)
    used[cells] = True
    points = (np.indices(shape).reshape(dim, -1)[:, used].T + low * per_unit) / per_unit
    return points, (np.cumsum(used) - 1)[cells]
