"""Quadratic functions, and the fluxes of their bracket, written apart from every backend."""

from itertools import combinations
from math import factorial, prod

import numpy as np

from pkac.discretization.elements import rule
from pkac.mesh.edges import Edges, bubbles
from pkac.mesh.simplices import facet_measures
from pkac.problem.problem import Problem
from pkac.support.arrays import Floats, Indices, norm
from pkac.verification.elements import Elements, moments


class Quadratic(Elements):
    """The functions λᵢ(2λᵢ − 1) and 4λᵢλⱼ. Points take the place of the cells."""

    def __init__(self, problem: Problem) -> None:
        self._edges = Edges.of(problem.mesh.cells)
        super().__init__(problem, "P2")

    def _number(self) -> None:
        mesh, data, edges = self.problem.mesh, self.problem.data, self._edges
        places, shares = rule("P2", mesh.dim)
        self._of_cell = np.hstack([mesh.cells, len(mesh.points) + edges.of_cell.T])
        self.nodes = np.tile(self._of_cell, (len(shares), 1))
        self.volumes = np.outer(shares, mesh.volumes).ravel()
        derivatives = 2 * np.einsum("kij,qj->qki", _forms(mesh.dim + 1), places)
        self.slopes = np.concatenate(list(derivatives[:, None] @ self.slopes))
        if self.metric is not None:
            self.metric = np.concatenate([self.metric] * len(shares))
        fixed = np.zeros((len(edges), data.components), dtype=bool)
        for column, facets in zip(fixed.T, data.fixed_facets.T, strict=True):
            column[edges.around(mesh.facets.vertices[facets])] = True
        self.fixed = np.concatenate([data.fixed, fixed])
        middles = data.dirichlet[edges.vertices].mean(axis=1) + data.bulges
        self.dirichlet = np.concatenate([data.dirichlet, middles])
        self.pieces = np.concatenate([self.pieces, self.pieces[edges.vertices[:, 0]]])

    def of_solution(self, u: Floats) -> Floats:
        return u[self._of_cell]

    def at_corners(self, v: Floats) -> Floats:
        """Here with the middles of the edges too."""
        return self.of_solution(v)

    def mean_squares(self, values: Floats) -> Floats:
        products = _products(self.problem.mesh.dim + 1)
        return np.asarray(np.sum(values * (products @ values), axis=(1, 2)))

    def source_load(self, f: Floats) -> Floats:
        mesh = self.problem.mesh
        return self._assembled(self._of_cell, _moments(f, mesh.dim + 1, mesh.volumes))

    def _facet_load(self, h: Floats) -> Floats:
        mesh = self.problem.mesh
        vertices = mesh.facets.vertices[self.problem.data.neumann_facets]
        nodes = np.hstack([vertices, len(mesh.points) + self._edges.around(vertices)])
        return self._assembled(nodes, _moments(h, mesh.dim, facet_measures(mesh.points, vertices)))


class RaviartThomas(Quadratic):
    """What a field must meet whose values at the corners are those of a flux.

    Its normal part is tested with each λᵢ on a facet, and its divergence with 1 on each cell. The
    rest of the divergence is met by ``completed``. A w is given at the corners, corner by corner.
    """

    def _number(self) -> None:
        mesh, self._hats = self.problem.mesh, self.slopes
        super()._number()
        on_facets = np.repeat(self.problem.data.fixed_facets, mesh.dim, axis=0)
        self.fixed = np.pad(on_facets, ((0, len(mesh.cells)), (0, 0)))
        self._own = len(on_facets) + np.arange(len(mesh.cells))[:, None]

    @property
    def dual_shape(self) -> tuple[int, ...]:
        return self.problem.mesh.cells.size, self.problem.components

    def at_corners(self, v: Floats) -> Floats:
        mesh = self.problem.mesh
        return _with_middles(v.reshape(mesh.dim + 1, len(mesh.cells), -1).swapaxes(0, 1))

    def completed(self, flux: Floats, bulges: Floats | None) -> Floats:
        """At all points, the field of these bulges that has the flux's values at the corners."""
        places = rule("P2", self.problem.mesh.dim)[0]
        field = np.tensordot(places, self.corners(flux), 1)
        if bulges is not None:
            field += np.tensordot(bubbles(places), bulges, 1)
        return np.concatenate(list(field))

    def corners(self, field: Floats) -> Floats:
        """(corner, cell, component, axis)."""
        cells = self.problem.mesh.cells
        return field[: cells.size].reshape(*cells.T.shape, *field.shape[1:])

    def flux_load(self, flux: Floats) -> Floats:
        mesh, corners = self.problem.mesh, self.corners(flux).swapaxes(0, 1)
        load = np.zeros(self.fixed.shape)
        for opposite in range(mesh.dim + 1):
            others = np.argsort(np.delete(mesh.cells, opposite, axis=1), axis=1)
            values = np.take_along_axis(np.delete(corners, opposite, 1), others[..., None, None], 1)
            outward = np.einsum("ckmd,cd->ckm", values, -mesh.dim * self._hats[:, opposite])
            through = moments(outward, mesh.volumes)
            load += self._assembled(self._on(mesh.facets.of_cell[:, opposite]), through)
            load -= self._assembled(self._own, through.sum(axis=1, keepdims=True))
        return load

    def flux_load_size(self, flux: Floats) -> float:
        return 3 * float(self.volumes * norm(flux) @ self.steepness.sum(axis=1))

    def source_load(self, f: Floats) -> Floats:
        mesh = self.problem.mesh
        means = f[:, : mesh.dim + 1].mean(axis=1, keepdims=True)
        return self._assembled(self._own, mesh.volumes[:, None, None] * means)

    def _facet_load(self, h: Floats) -> Floats:
        mesh, facets = self.problem.mesh, self.problem.data.neumann_facets
        measures = facet_measures(mesh.points, mesh.facets.vertices[facets])
        return self._assembled(self._on(facets), moments(h, measures))

    def _on(self, facets: Indices) -> Indices:
        dim = self.problem.mesh.dim
        return np.add.outer(dim * facets.astype(np.intp), np.arange(dim))


def _forms(corners: int) -> Floats:
    """Each basis function as a symmetric form in the λ: (node, corner, corner)."""
    unit, ones = np.eye(corners), np.ones(corners)
    forms = [np.outer(each, 2 * each - ones) for each in unit]
    forms += [4 * np.outer(one, other) for one, other in combinations(unit, 2)]
    return np.array([(form + form.T) / 2 for form in forms])


def _products(corners: int) -> Floats:
    """The means of φₖφₗ, from those of Π λᵢ^kᵢ, which are d! Π kᵢ! / (d + Σ kᵢ)!."""
    means = np.empty(4 * (corners,))
    for index in np.ndindex(means.shape):
        means[index] = prod(map(factorial, np.bincount(index)))
    means *= factorial(corners - 1) / factorial(corners + 3)
    return np.asarray(np.einsum("kab,lcd,abcd->kl", _forms(corners), _forms(corners), means))


def _with_middles(values: Floats) -> Floats:
    """A linear function (k, corner, component) at all nodes."""
    pairs = list(combinations(range(values.shape[1]), 2))
    return np.concatenate([values, values[:, pairs].mean(axis=2)], axis=1)


def _moments(values: Floats, corners: int, measures: Floats) -> Floats:
    """∫ v φₖ on simplices, for a v that is given at the corners or at all nodes."""
    values = _with_middles(values) if values.shape[1] == corners else values
    return np.asarray(measures[:, None, None] * (_products(corners) @ values))
