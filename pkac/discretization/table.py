"""An element on the reference cell, tabulated from a library's shape functions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pkac.discretization.elements import Element, centres, faces, faces_of_facet, rule
from pkac.support.arrays import Floats

# From a point (λ₁, …, λ_d) to the values (k,) of any basis there, and its derivatives (k, d).
Shapes = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Table:
    """The nodal basis φₖ of an element. Integrals are means over the cell or the facet.

    shares: (point,). derivatives: (point, k, d), of φₖ by the barycentric coordinates λ₁, …, λ_d.
    moments: (k, corner), of φₖ λᵢ. facet_moments: the same on a facet. mass: (k, k), of φₖ φₗ.
    """

    shares: Floats
    derivatives: Floats
    moments: Floats
    facet_moments: Floats
    mass: Floats

    @classmethod
    def of(cls, element: Element, dim: int, shapes: Shapes) -> "Table":
        """The table of the space that these shape functions span."""
        nodes = faces(element, dim)
        to_nodal = np.linalg.inv([shapes(node[1:])[0] for node in centres(nodes, dim)])

        def values(points: Floats) -> Floats:
            return np.array([shapes(point[1:])[0] for point in points]) @ to_nodal

        points, shares = rule(element, dim)
        derivatives = np.array([to_nodal.T @ shapes(point[1:])[1] for point in points])
        inside, weights = gauss(dim, 3)
        on_facet, facet_weights = gauss(dim - 1, 3)
        traces = values(np.pad(on_facet, ((0, 0), (0, 1))))
        traces = traces[:, [nodes.index(face) for face in faces_of_facet(element, dim)]]
        phi = values(inside)
        tables = (
            derivatives,
            phi.T * weights @ inside,
            traces.T * facet_weights @ on_facet,
            phi.T * weights @ phi,
        )
        return cls(shares, *map(_exact, tables))


def gauss(dim: int, count: int) -> tuple[Floats, Floats]:
    """Barycentric points and positive weights of degree 2·count − 1, on a collapsed cube."""
    points, weights = np.ones((1, 1)), np.ones(1)
    for collapsed in range(dim):
        # Gauss–Jacobi for the weight xᵏ on [0, 1], from the three-term recurrence.
        n = np.arange(count)
        steps = 2.0 * n + collapsed
        diagonal = collapsed**2 / np.maximum(steps * (steps + 2), 1)
        beside = 2 * (n * (n + collapsed))[1:] / (steps[1:] * np.sqrt(steps[1:] ** 2 - 1))
        roots, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
        x = np.repeat((1 + roots) / 2, len(points))[:, None]
        points = np.hstack([x * np.tile(points, (count, 1)), 1 - x])
        weights = np.outer(vectors[0] ** 2, weights).ravel()
    return points, weights


def _exact(table: Floats) -> Floats:
    """The entries are fractions of this denominator. Rounded to them, zeros are exactly zero."""
    denominator = 2**5 * 3**3 * 5 * 7
    rounded: Floats = np.round(table * denominator) / denominator
    if not np.allclose(rounded, table, rtol=0, atol=1e-12):
        raise RuntimeError("the library's shape functions do not span the element's space")
    return rounded
