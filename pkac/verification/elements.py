"""Piecewise linear functions on a problem's mesh, written apart from every backend."""

from functools import cached_property

import numpy as np

from pkac.discretization import Element
from pkac.mesh.simplices import facet_measures
from pkac.problem.problem import Problem
from pkac.scheme.units.logs import normalized
from pkac.support.arrays import Floats, Indices, norm


class Elements:
    """The basis functions φᵢ of P1 or Crouzeix–Raviart, and the problem's load on them.

    nodes: (cell, corner), the node of each corner's function. slopes: (cell, corner, axis), its ∇φ.
    load, load_size: (node, component), ℓ(φᵢ) and the same of |f| and |h|, over e^log_load.
    dirichlet, pieces: (node, …), the prescribed values, and the piece of the mesh.
    """

    def __init__(self, problem: Problem, element: Element = "P1") -> None:
        mesh, data, dim = problem.mesh, problem.data, problem.mesh.dim
        self.problem, self.element, self.volumes = problem, element, mesh.volumes
        corners = mesh.points[mesh.cells]
        frame = corners[:, 1:] - corners[:, :1]
        if mesh.is_surface:  # The normal completes the frame, and no φ changes along it.
            normals = np.cross(frame[:, :1], frame[:, 1:]) / mesh.diameters[:, None, None]
            frame = np.concatenate([frame, normals], axis=1)
        others = np.linalg.inv(frame).transpose(0, 2, 1)[:, :dim]
        self.slopes = np.concatenate([-others.sum(axis=1, keepdims=True), others], axis=1)
        self.nodes, self.fixed = mesh.cells, data.fixed
        self.dirichlet, self.pieces = data.dirichlet, problem.pieces.of_vertex
        self.metric = problem.terms.metric
        self._number()
        self.steepness = np.linalg.norm(self.slopes, axis=2)
        largest = max(np.abs(data.source).max(), np.abs(data.neumann).max(initial=0)) or 1.0
        (f, self.log_load), (h, _) = (normalized(x, largest) for x in (data.source, data.neumann))
        self.load = self.source_load(f) + self._facet_load(h)
        self.load_size = np.abs(self.source_load(np.abs(f)) + self._facet_load(np.abs(h)))

    def _number(self) -> None:
        """Turn what has been set up for P1 into this element."""
        mesh = self.problem.mesh
        if self.element == "CR":  # The function of the facet opposite a corner is 1 − d λ.
            self.nodes, self.fixed = mesh.facets.of_cell, self.problem.data.fixed_facets
            self.slopes *= -mesh.dim

    @property
    def dual_shape(self) -> tuple[int, ...]:
        """That of a mass term's w."""
        return self.fixed.shape

    def of_solution(self, u: Floats) -> Floats:
        """The run's u, in the form of ``at_corners``."""
        return u[self.problem.mesh.cells]

    def mean_squares(self, values: Floats) -> Floats:
        """The mean of |v|² on each cell, for a v in that form."""
        count = values.shape[1]
        squares = np.sum(values * values, axis=(1, 2)) + np.sum(values.sum(axis=1) ** 2, axis=1)
        return np.asarray(squares / (count**2 + count))

    def gradient(self, u: Floats) -> Floats:
        """∇u. Differences come first, so that a large constant in u costs no digits."""
        values = u[self.nodes]
        gradient: Floats = (values[:, 1:] - values[:, :1]).transpose(0, 2, 1) @ self.slopes[:, 1:]
        return gradient

    def gradient_size(self, u: Floats) -> Floats:
        """Σ |uᵢ| |∇φᵢ| on each cell: the most that ∇u changes if each uᵢ changes by its size."""
        size: Floats = (np.abs(u).sum(axis=1)[self.nodes] * self.steepness).sum(axis=1)
        return size

    def in_metric(self, field: Floats, power: int) -> Floats:
        """A field times the metric M, or with the power −1 times its inverse."""
        metric = self.metric
        if metric is None:
            return field
        metric = metric[: len(field)]
        if metric.ndim == 1:
            return field * metric[:, None, None] ** power
        product: Floats = field @ np.linalg.matrix_power(metric, power)
        return product

    @cached_property
    def stretches(self) -> tuple[Floats, Floats]:
        """The smallest and the largest eigenvalue of the metric, on each cell or for all."""
        metric = np.ones(1) if self.metric is None else self.metric
        if metric.ndim == 1:
            return metric, metric
        values = np.linalg.eigvalsh(metric)
        return values[:, 0], values[:, -1]

    def flux_load(self, flux: Floats) -> Floats:
        """∫ flux:∇φᵢ, as (node, component)."""
        terms = self.slopes @ flux.transpose(0, 2, 1)
        return self._assembled(self.nodes, self.volumes[:, None, None] * terms)

    def flux_load_size(self, flux: Floats) -> float:
        """Σᵢ ∫ |flux| |∇φᵢ|."""
        return float(self.volumes * norm(flux) @ self.steepness.sum(axis=1))

    def at_corners(self, v: Floats) -> Floats:
        """A function (node, component) as (cell, corner, component)."""
        values = v[self.nodes]
        return values if self.element == "P1" else self._opposite(values)

    def source_load(self, f: Floats) -> Floats:
        """∫ f φᵢ, for a linear f with these corner values."""
        terms = moments(f, self.volumes)
        return self._assembled(self.nodes, terms if self.element == "P1" else self._opposite(terms))

    def _opposite(self, values: Floats) -> Floats:
        """What 1 − d λ makes of values at the corners."""
        found: Floats = values.sum(axis=1, keepdims=True) - self.problem.mesh.dim * values
        return found

    def _facet_load(self, h: Floats) -> Floats:
        mesh, facets = self.problem.mesh, self.problem.data.neumann_facets
        vertices = mesh.facets.vertices[facets]
        on_facets = moments(h, facet_measures(mesh.points, vertices))
        if self.element == "CR":
            vertices, on_facets = facets[:, None], on_facets.sum(axis=1, keepdims=True)
        return self._assembled(vertices, on_facets)

    def _assembled(self, nodes: Indices, terms: Floats) -> Floats:
        columns = terms.reshape(-1, terms.shape[2]).T
        sums = [np.bincount(nodes.ravel(), column, len(self.fixed)) for column in columns]
        return np.stack(sums, axis=1)


def moments(values: Floats, measures: Floats) -> Floats:
    """∫ v λᵢ on simplices, for a linear v with these corner values (k, corner, component)."""
    count = values.shape[1]
    weights = measures[:, None, None] / (count * (count + 1))
    return np.asarray(weights * (values + values.sum(axis=1, keepdims=True)))
