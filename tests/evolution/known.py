"""Closed forms in time, and distances from them."""

import numpy as np


def barenblatt(p, dim, start, constant):
    """The formula of Barenblatt's solution around the origin, with t = 0 at the time ``start``."""
    k, q = 1 / (p - 2 + p / dim), p / (p - 1)
    gamma = (1 - 2 / p) * (k / dim) ** (1 / (p - 1))
    time, radius = f"(t + {start})", f"sqrt({' + '.join(f'{x}^2' for x in 'xyz'[:dim])})"
    inner = f"{constant} - {gamma} * ({radius} * {time}^({-k / dim}))^{q}"
    return f"{time}^({-k}) * max({inner}, 0)^{(p - 1) / (p - 2)}"


def distance(mesh, u, exact):
    """The L² distance of a scalar u on triangles from a function, by a rule of degree 4."""
    total = 0.0
    for a, weight in (
        (0.445948490915965, 0.223381589678011),
        (0.091576213509771, 0.109951743655322),
    ):
        for point in a + (1 - 3 * a) * np.eye(3):
            errors = u[mesh.cells, 0] @ point - exact(point @ mesh.points[mesh.cells])[:, 0]
            total += weight * mesh.volumes @ errors**2
    return np.sqrt(total)
