"""How far the elements miss u in each cell, judged by its kinks and by the data."""

import numpy as np

from pkac.discretization import Discretization
from pkac.mesh.normals import jumps
from pkac.mesh.simplices import centres, edge_vectors, facet_measures
from pkac.mesh.wording import spelled
from pkac.scheme.bounds.certificate import Certificate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.schedules.resolution import span_of
from pkac.support.arrays import Floats, Mask, norm


def cell_errors(problem: DiscreteProblem, best: Certificate, caution: float = 1.0) -> Floats:
    """The estimated error of u in each cell, over its range. ``caution`` weighs the kinks."""
    errors = np.maximum(caution * _kinks(problem, best.u), _fans(problem, best.u))
    errors = np.maximum(errors, best.scale.inverse.u(_misfits(problem)))
    return np.asarray(errors / (span_of(problem.space, best.u) or problem.space.max(errors) or 1.0))


def _kinks(problem: DiscreteProblem, u: Floats) -> Floats:
    """η_T = ¼ max |⟦∇u⟧| · height over the facets of T, as (cell,), in the units of u.

    The height is that of T over the facet, so thin cells along a layer do not count as coarse.
    Quadratic elements take |⟦∇²u⟧| · height²/16. No flux enters, so small slopes count in full.
    """
    mesh, field = problem.mesh, problem.metric(problem.space.gradient(u))
    order, factor = (2, 1 / 16) if problem.space.nodes.element == "P2" else (1, 1 / 4)
    sizes = norm(jumps(mesh, field if order == 1 else _hessians(problem.space, field)))
    sizes = np.where(_is_smooth(problem), sizes, 0.0)
    sizes /= facet_measures(mesh.points, mesh.facets.vertices) ** order
    largest = sizes[mesh.facets.of_cell.T].max(axis=0)
    return np.asarray(factor * largest * (mesh.dim * mesh.volumes) ** order)


def _fans(problem: DiscreteProblem, u: Floats) -> Floats:
    """What kinks miss where u bends against its load, as behind the end of a wall; (cell,).

    There linear elements lock as p grows, and carry their error downstream. Behind such ends it
    was measured as about (1 − 2/p) · h² · Δu at the worst vertex, and half of that in 3D.
    """
    space, mesh, load = problem.space, problem.mesh, problem.data.load.values
    if space.nodes.element != "P1" or problem.metric.values is not None or problem.p <= 2:
        return np.zeros(len(mesh.cells))
    bends = -(np.sign(load) * space.flux_load(space.gradient(u))).sum(axis=1)
    if mesh.dim == 3:
        bends /= 2 * np.cbrt(space.mass_load(np.ones(len(mesh.cells)), np.ones((len(u), 1)))[:, 0])
    return np.asarray((1 - 2 / problem.p) * bends[space.nodes.of_cell].max(axis=0, initial=0))


def _misfits(problem: DiscreteProblem) -> Floats:
    """The largest |g − interpolant| on each cell's facets, were it a parabola; in user's units."""
    mesh, data = problem.mesh, problem.stated.data
    errors = 1.5 * data.dirichlet_error
    cells = np.flatnonzero(errors)
    facets = mesh.facets.of_cell[cells]
    measures = facet_measures(mesh.points, mesh.facets.vertices[facets.ravel()])
    errors[cells] /= (measures.reshape(facets.shape) * data.fixed_facets[facets].any(axis=2)).sum(1)
    return errors


def worst_place(space: Discretization, values: Floats) -> str:
    """The centre of the cell with the largest value, as text. Rounding does not break ties."""
    mesh, place = space.mesh, []
    worst = np.flatnonzero(values >= 0.99 * space.max(values))
    candidates = centres(mesh.points, mesh.cells[worst])
    for axis in range(mesh.points.shape[1]):
        place.append(space.max(np.append(candidates[:, axis], -np.inf)))
        candidates = candidates[candidates[:, axis] == place[-1]]
    return spelled(np.array(place))


def _is_smooth(problem: DiscreteProblem) -> Mask:
    """The facets on which no datum asks for a kink."""
    data = problem.stated.data
    is_smooth: Mask = (problem.mesh.facets.cells[:, 1] >= 0) & ~data.fixed_facets.all(axis=1)
    is_smooth[data.neumann_facets] = False
    if problem.metric.values is not None:
        for cells in problem.mesh.regions.values():
            is_inside, part = 1.0 * np.isin(problem.mesh.facets.cells, cells), problem.mesh.part
            is_inside[part.cut, 1] = part.across(is_inside[part.cut, 1])
            is_smooth &= is_inside[:, 0] == is_inside[:, 1]
    return is_smooth


def _hessians(space: Discretization, gradient: Floats) -> Floats:
    """(cell, component · axis, axis), from the gradient at a cell's first points, its corners."""
    mesh = space.mesh
    at_points = gradient.reshape(-1, len(mesh.cells), gradient[0].size)
    inverse = np.linalg.pinv(np.stack(edge_vectors(mesh.points, mesh.cells), axis=1))
    return np.asarray(
        np.einsum("kcg,cdk->cgd", at_points[1 : mesh.dim + 1] - at_points[0], inverse)
    )
