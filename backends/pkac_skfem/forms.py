"""One scalar scikit-fem basis, and the forms that are assembled on it."""

from typing import Any

import numpy as np
import skfem
from scipy.sparse import block_array, csr_array
from skfem.helpers import dot, mul
from skfem.quadrature import get_quadrature

from pkac.discretization import Element
from pkac.support.arrays import Floats, Indices
from pkac.weight import Weight

_ELEMENTS = {
    ("P1", 2): skfem.ElementTriP1,
    ("P1", 3): skfem.ElementTetP1,
    ("CR", 2): skfem.ElementTriCR,
    ("CR", 3): skfem.ElementTetCR,
}
_CONSTANTS = {2: skfem.ElementTriP0, 3: skfem.ElementTetP0}

_SOURCE = skfem.LinearForm(lambda v, w: w.f * v)
_DERIVATIVE = skfem.BilinearForm(lambda constant, v, w: constant * v.grad[w.axis])
_ISOTROPIC = skfem.BilinearForm(lambda u, v, w: w.weight * dot(u.grad, v.grad))
_ANISOTROPIC = skfem.BilinearForm(lambda u, v, w: dot(mul(w.weight, u.grad), v.grad))


def library_mesh(points: Floats, cells: Indices) -> Any:
    """A scikit-fem mesh that keeps the order of the corners."""
    kind = skfem.MeshTri if points.shape[1] == 2 else skfem.MeshTet
    return kind(np.array(points.T, order="C"), np.array(cells.T, order="C"), sort_t=False)


def barycentric(reference: Floats) -> Floats:
    """Coordinates (axis, …) on the reference simplex as barycentric ones (corner, …)."""
    return np.concatenate([1 - reference.sum(axis=0, keepdims=True), reference])


class Forms:
    """The operators of a space. scikit-fem numbers facets as pkac does, lexicographically."""

    def __init__(self, points: Floats, cells: Indices, element: Element) -> None:
        self._mesh, self._element, self.dim = library_mesh(points, cells), element, points.shape[1]
        # Gradients are constant on each cell, so its centroid integrates them exactly.
        centroid = np.full((self.dim, 1), 1 / (self.dim + 1))
        rule = centroid, np.array([1 / 2 if self.dim == 2 else 1 / 6])
        self._basis = self._new_basis(quadrature=rule)
        self.volumes: Floats = self._basis.dx[:, 0]
        self._gradients = np.stack([shape.grad[..., 0] for (shape,) in self._basis.basis])
        constants = self._basis.with_element(_CONSTANTS[self.dim]())
        self._derivatives = [
            _DERIVATIVE.assemble(constants, self._basis, axis=axis) for axis in range(self.dim)
        ]

    def gradient(self, u: Floats) -> Floats:
        """∇u, from differences of nodal values, so that it vanishes exactly where u is flat."""
        local = u[self._basis.element_dofs]
        field: Floats = np.einsum(
            "kcm,kdc->cmd", local[1:] - local[0], self._gradients[1:], order="F"
        )
        return field

    def flux_load(self, flux: Floats) -> Floats:
        """∫ flux:∇φᵢ."""
        return np.asfortranarray(
            sum(matrix @ flux[:, :, axis] for axis, matrix in enumerate(self._derivatives))
        )

    def source_load(self, source: Floats) -> Floats:
        """∫ f φᵢ for a linear f on each cell, given as (cell, corner, component)."""
        basis = self._new_basis(intorder=2)
        values = np.einsum("ckm,kq->mcq", source, barycentric(basis.X))
        return np.stack([_SOURCE.assemble(basis, f=f) for f in values]).T

    def add_facet_load(self, load: Floats, facets: Indices, neumann: Floats) -> None:
        """Add ∫ h φᵢ for a linear h on each facet, given as (facet, corner, component).

        ``skfem.FacetBasis`` maps points back into cells, which costs digits far from the origin.
        """
        reference, weights = get_quadrature(self._mesh.brefdom, 2)
        shapes = barycentric(reference)
        measures = np.abs(self._basis.mapping.detDG(reference, find=facets)) * weights
        moments = np.einsum("fkm,kq,fq,jq->jfm", neumann, shapes, measures, shapes)
        nodes = self._mesh.facets[:, facets] if self._element == "P1" else facets[None]
        np.add.at(load, np.broadcast_to(nodes, moments.shape[:2]), moments)

    def scalar_stiffness(self, weight: Floats) -> Any:
        """The matrix of ∫ w ∇u·∇v for one component."""
        return csr_array(_ISOTROPIC.assemble(self._basis, weight=weight[:, None]))

    def coupled_stiffness(self, weight: Weight, components: int) -> Any:
        """The matrix of ∫ W∇u:∇v, with the components one after the other."""
        tensor = weight.dense(components, self.dim).transpose(1, 3, 2, 4, 0)[..., None]
        blocks = [[_ANISOTROPIC.assemble(self._basis, weight=w) for w in row] for row in tensor]
        return block_array(blocks, format="csr")

    def _new_basis(self, **rule: Any) -> Any:
        element = _ELEMENTS[self._element, self.dim]()
        return skfem.CellBasis(self._mesh, element, disable_doflocs=True, **rule)
