"""The paper's residual estimator, and its place in the paper's loop."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import pkac
from pkac.scheme.estimators.marking import doerfler
from pkac.support.arrays import norm
from pkac.testing.harness import assert_close, effort
from pkac.testing.reference import measures
from pkac.testing.strategies import magnitudes
from tests.theory.discrete import Discrete, density_size, shifted
from tests.theory.problems import backends, first_steps, intervals, last_step, methods, problems


def residual_terms(step, exact):
    """η²_T/ρ, facet by facet, and the size of its terms."""
    mesh, data, relaxed = step.mesh, step.problem.data, exact.relaxed(step)
    if relaxed.upper == np.inf:
        relaxed = replace(relaxed, upper=max(norm(exact.field(step)).max(), relaxed.lower))
    primal = exact.integrands(relaxed)[0]
    gradient, flux = exact.space.gradient(exact.u(step)), exact.flux(step)
    slopes, natural = norm(gradient), primal.natural(gradient)
    source = np.linalg.norm(shifted(data.source[:, 0], -exact.decades), axis=1)
    terms = exact.volumes * primal.shifted_conjugate(slopes, mesh.diameters * source)
    loads = dict(zip(data.neumann_facets, shifted(data.neumann[:, 0], -exact.decades), strict=True))
    for facet, (vertices, (cell, other)) in enumerate(
        zip(mesh.facets.vertices, mesh.facets.cells, strict=True)
    ):
        weight = pdist(mesh.points[vertices]).max() * measures(mesh, vertices[None])[0]
        if other >= 0:
            terms[[cell, other]] += weight * np.sum((natural[cell] - natural[other]) ** 2)
        else:
            (apex,) = set(mesh.cells[cell]) - set(vertices)
            inward = exact.space.gradients[cell, :, apex]
            misfit = loads.get(facet, 0) + flux[cell] @ inward / np.linalg.norm(inward)
            misfit = np.linalg.norm(misfit[~data.fixed_facets[facet]])
            terms[cell] += weight * primal.shifted_conjugate(slopes[cell], misfit)
    noise = exact.space.gradient_size(exact.u(step)).sum(axis=(1, 2))
    size = mesh.diameters**mesh.dim @ (
        primal.derivative(slopes) * noise + density_size(primal, slopes)
    )
    return terms, exact.blur * (size + terms.sum()) / relaxed.growth


@effort(0.5)
@given(
    problems(sources=("constant", "cells", "one cell", "zero")),
    methods,
    st.none() | intervals,
    st.integers(1, 8),
    st.none() | magnitudes(-3, 3),
    backends,
)
def test_the_residual_estimator_is_its_formula(problem, method, eps, count, rho, backend):
    options = {"method": method, "eps": eps, "rho": rho, "backend": backend}
    step = last_step(problem, estimator="residual", max_steps=count, **options)
    exact, rho = Discrete.around(step), rho or 1e-3
    terms, size = residual_terms(step, exact)
    assert step.eta2_cell.min() >= 0
    assert_close(exact.energy(step, step.eta2_cell), rho * terms, rho * size)
    assert_close(exact.energy(step, step.eta2_mesh), rho * terms.sum(), rho * size)
    stored = exact.volumes @ exact.dual(norm(exact.flux(step, step.solution.flux)))
    assert_close(step.mesh_error * stored, rho * terms.sum(), rho * size)


@effort(0.2)
@given(problems(), magnitudes(-2, 2), st.floats(0.1, 0.9), backends)
def test_the_papers_loop_refines_when_the_mesh_has_the_largest_indicator(
    problem, rho, theta, backend
):
    options = {"adapt": 1e-30, "rho": rho, "theta": theta, "backend": backend}
    for before, after in pairwise(first_steps(problem, 5, method="kacanov", **options)):
        others = max(before.eta2_eps_lower, before.eta2_eps_upper, before.eta2_iteration)
        if before.action != "refine":
            assert before.eta2_mesh <= others
            continue
        assert before.eta2_mesh >= others or before.gap <= before.options.tol
        assert (after.eps_lower, after.eps_upper) == (before.eps_lower, before.eps_upper)
        assert np.bincount(after.parent_cell)[doerfler(before.eta2_cell, theta)].min() > 1


@pytest.mark.parametrize("p", [1.5, 3])
def test_a_mesh_without_unknowns_is_refined(p):
    problem = pkac.Problem(pkac.domain("square", grid=1), p, f=1)
    first, second = first_steps(problem, 2, method="kacanov", adapt=1e-4)
    # With ∇u = 0 only the term |T| (h_T |f|)^q / q is left.
    q = p / (p - 1)
    assert_close(first.eta2_cell, 1e-3 * 0.5 * 2 ** (q / 2) / q, 1e-3)
    assert second.dofs > 0


def test_a_term_that_overflows_in_the_units_of_the_flux_is_infinite():
    """The load lies in cells without unknowns, and until they are split the flux is 0.3⁹⁹⁹⁹."""
    mesh = pkac.domain("square", grid=3)
    f = pkac.PerCell(np.isin(mesh.points[mesh.cells], (0, 1)).any(axis=2).all(axis=1))
    problem = pkac.Problem(mesh, 1e4, f, "0.3*x")
    step = last_step(problem, estimator="residual", adapt=0.1)
    assert step.status == "precision_limit"
    assert np.array_equal(step.eta2_cell == np.inf, f.values.ravel() > 0)
    assert last_step(problem, adapt=0.5).status == "converged"
