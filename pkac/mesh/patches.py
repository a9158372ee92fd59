"""Curved facets as polynomials, so that refinement follows a geometry that is no longer at hand."""

import base64
import io
from dataclasses import dataclass, replace
from itertools import product
from zipfile import BadZipFile

import numpy as np

from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError


def lattice(corners: int, order: int) -> Indices:
    """The Lagrange nodes of a simplex, (node, corner), as barycentric coordinates times order."""
    return np.array([at for at in product(range(order + 1), repeat=corners) if sum(at) == order])


@dataclass(frozen=True, eq=False)
class Patches:
    """A patch is a curved facet of the first mesh. Each refinement cuts it into more facets.

    vertices: (patch, d). nodes: (node, d), a ``lattice``.
    offsets: (patch, node, axis), from the flat patch to the true surface.
    facets: (facet, d), the vertices of the present mesh's facets that lie in a patch.
    patch, coordinates: (facet,) and (facet, d, d), that patch, and where in it each corner lies.
    """

    vertices: Indices
    nodes: Indices
    offsets: Floats
    facets: Indices
    patch: Indices
    coordinates: Floats

    @classmethod
    def whole(cls, vertices: Indices, nodes: Indices, offsets: Floats) -> "Patches":
        """Patches that have not been cut yet."""
        count, dim = vertices.shape
        corners = np.tile(np.eye(dim), (count, 1, 1))
        return cls(vertices, nodes, offsets, vertices, np.arange(count), corners)

    @classmethod
    def from_text(cls, text: str) -> "Patches":
        """The inverse of ``text``."""
        try:
            with np.load(io.BytesIO(base64.b64decode(text)), allow_pickle=False) as arrays:
                return cls(**arrays)
        except (ValueError, TypeError, EOFError, BadZipFile):
            raise InputError("the record of the mesh's curved boundary is damaged") from None

    def text(self) -> str:
        """All arrays, as an ``.npz`` file in Base64."""
        content = io.BytesIO()
        np.savez_compressed(content, **vars(self))
        return base64.b64encode(content.getvalue()).decode()

    def cut(self, facets: Indices, parent: Indices, weights: Floats) -> "Patches":
        """With finer facets, whose corners have the weights (facet, d, d) in their parents."""
        coordinates = weights @ self.coordinates[parent]
        return replace(self, facets=facets, patch=self.patch[parent], coordinates=coordinates)

    def placed(self, points: Floats, first: int) -> Floats:
        """The points, with those from the number ``first`` on moved to the true surface."""
        vertices, where = np.unique(self.facets, return_index=True)
        facet, corner = np.divmod(where[vertices >= first], self.facets.shape[1])
        patch, at = self.patch[facet], self.coordinates[facet, corner]
        # The basis function of the node n is the product of binomials (order·λᵢ choose nᵢ).
        order = int(self.nodes.max())
        steps = np.arange(order)[:, None, None]
        factors = np.concatenate([np.ones((1, *at.shape)), (order * at - steps) / (steps + 1)])
        binomials = np.cumprod(factors, axis=0)
        true = np.einsum("vc,vca->va", at, points[self.vertices[patch]])
        for index, node in enumerate(self.nodes):
            basis = binomials[node, :, np.arange(len(node))].prod(axis=0)
            true += basis[:, None] * self.offsets[patch, index]
        moved = points.copy()
        moved[vertices[vertices >= first]] = true
        return moved
