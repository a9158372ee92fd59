"""One scalar scikit-fem basis, and the forms that are assembled on it."""

from functools import cached_property
from math import factorial
from typing import Any

import numpy as np
import skfem
from scipy.sparse import block_array, csr_array
from skfem.helpers import dot, mul
from skfem.quadrature import get_quadrature
from skfem.refdom import RefLine, RefTet, RefTri

from pkac.discretization import Element, Weight
from pkac.discretization.elements import rule
from pkac.support.arrays import Floats, Indices

_ELEMENTS = {
    ("P1", 2): skfem.ElementTriP1,
    ("P1", 3): skfem.ElementTetP1,
    ("CR", 2): skfem.ElementTriCR,
    ("CR", 3): skfem.ElementTetCR,
    ("P2", 2): skfem.ElementTriP2,
    ("P2", 3): skfem.ElementTetP2,
}
_TRACES = {
    ("P1", 2): skfem.ElementLineP1,
    ("P1", 3): skfem.ElementTriP1,
    ("CR", 2): skfem.ElementLineP0,
    ("CR", 3): skfem.ElementTriP0,
    ("P2", 2): skfem.ElementLineP2,
    ("P2", 3): skfem.ElementTriP2,
}

_SOURCE = skfem.LinearForm(lambda v, w: w.f * v)
_FLUX = skfem.LinearForm(lambda v, w: dot(w.flux, v.grad))
_MASS = skfem.BilinearForm(lambda u, v, w: w.m * u * v)
_ISOTROPIC = skfem.BilinearForm(lambda u, v, w: w.weight * dot(u.grad, v.grad))
_ANISOTROPIC = skfem.BilinearForm(lambda u, v, w: dot(mul(w.weight, u.grad), v.grad))


def library_mesh(points: Floats, cells: Indices) -> Any:
    """A scikit-fem mesh that keeps the order of the corners."""
    kind = skfem.MeshTri if points.shape[1] == 2 else skfem.MeshTet
    return kind(np.array(points.T, order="C"), np.array(cells.T, order="C"), sort_t=False)


def barycentric(reference: Floats) -> Floats:
    """Coordinates (axis, …) on the reference simplex as barycentric ones (corner, …)."""
    return np.concatenate([1 - reference.sum(axis=0, keepdims=True), reference])


def _gauss(dim: int) -> tuple[Floats, Floats]:
    """The library's rule of degree 4 or more on the reference simplex."""
    cell = {1: RefLine, 2: RefTri, 3: RefTet}[dim]
    points, weights = get_quadrature(cell, 5)
    return points, weights


class Forms:
    """The operators of a space. scikit-fem numbers facets and edges as pkac does."""

    def __init__(self, points: Floats, cells: Indices, element: Element) -> None:
        self._mesh, self._element, self.dim = library_mesh(points, cells), element, points.shape[1]
        places, shares = rule(element, self.dim)
        self._basis = self._new_basis(quadrature=(places.T[1:], shares / factorial(self.dim)))
        self.weights: Floats = self._basis.dx.T.ravel()
        self._gradients = np.stack([shape.grad for (shape,) in self._basis.basis])

    def gradient(self, u: Floats) -> Floats:
        """∇u, from differences of nodal values, so that it vanishes exactly where u is flat."""
        local = u[self._basis.element_dofs]
        field = np.einsum("kcm,kdcq->dmqc", local[1:] - local[0], self._gradients[1:], order="C")
        return np.asarray(field.reshape(self.dim, u.shape[1], -1).T)

    def flux_load(self, flux: Floats) -> Floats:
        """∫ flux:∇φᵢ."""
        return np.stack(
            [
                _FLUX.assemble(self._basis, flux=self._at_points(each))
                for each in flux.swapaxes(0, 1)
            ]
        ).T

    def mass_matrix(self, mass: Floats) -> Any:
        """The matrix of ∫ m u v for one component."""
        return csr_array(_MASS.assemble(self._exact, m=mass[:, None]))

    def source_load(self, source: Floats) -> Floats:
        """∫ f φᵢ for a linear f on each cell, given as (cell, corner, component)."""
        basis = self._exact
        values = np.einsum("ckm,kq->mcq", source, barycentric(basis.X))
        return np.stack([_SOURCE.assemble(basis, f=f) for f in values]).T

    def add_facet_load(
        self, load: Floats, nodes: Indices, facets: Indices, neumann: Floats
    ) -> None:
        """Add ∫ h φᵢ at the nodes (facet, k), for a linear h given as (facet, corner, component).

        ``skfem.FacetBasis`` maps points back into cells, which costs digits far from the origin.
        """
        reference, weights = _gauss(self.dim - 1)
        element = _TRACES[self._element, self.dim]()
        shapes = [element.lbasis(reference, i)[0] for i in range(nodes.shape[1])]
        if (self._element, self.dim) == ("P2", 3):  # Its edges go round, and pkac's are sorted.
            shapes[4:] = shapes[:3:-1]
        measures = np.abs(self._basis.mapping.detDG(reference, find=facets)) * weights
        moments = np.einsum("fkm,kq,fq,jq->fjm", neumann, barycentric(reference), measures, shapes)
        np.add.at(load, nodes, moments)

    def scalar_stiffness(self, weight: Floats) -> Any:
        """The matrix of ∫ w ∇u·∇v for one component."""
        return csr_array(_ISOTROPIC.assemble(self._basis, weight=self._at_points(weight)))

    def coupled_stiffness(self, weight: Weight, components: int) -> Any:
        """The matrix of ∫ W∇u:∇v, with the components one after the other."""
        tensor = self._at_points(weight.dense(components, self.dim)).swapaxes(1, 2)
        blocks = [[_ANISOTROPIC.assemble(self._basis, weight=w) for w in row] for row in tensor]
        return block_array(blocks, format="csr")

    def _at_points(self, values: Floats) -> Floats:
        """Values (point, …) as the library takes them: (…, cell, point of a cell)."""
        return np.moveaxis(
            values.reshape(*self._basis.dx.shape[::-1], *values.shape[1:]), (1, 0), (-2, -1)
        )

    @cached_property
    def _exact(self) -> Any:
        """The basis with a rule that integrates products of its functions."""
        return self._new_basis(quadrature=_gauss(self.dim))

    def _new_basis(self, **rule: Any) -> Any:
        element = _ELEMENTS[self._element, self.dim]()
        return skfem.CellBasis(self._mesh, element, disable_doflocs=True, **rule)
