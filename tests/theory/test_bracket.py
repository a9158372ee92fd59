"""The bounds of the exact energy, for iterates that are far from converged."""

import numpy as np
from hypothesis import assume, example, given
from hypothesis import strategies as st

import pkac
from pkac.problem.quadrature import rule
from pkac.support.arrays import inner, norm
from pkac.testing.harness import assert_at_most, assert_close, effort
from pkac.testing.reference import Reference, measures
from pkac.theory.equilibration import control_values, dual_density_bound
from tests.theory.discrete import Discrete, shifted
from tests.theory.marini import correction
from tests.theory.problems import (
    CONDITIONS,
    SOURCES,
    backends,
    last_step,
    methods,
    problems,
    solvers,
)
from tests.theory.problems import problem as drawn

runs = st.fixed_dictionaries(
    {
        "method": methods,
        "backend": backends,
        "max_steps": st.sampled_from([1, 2, 3, 8]),
        "linear_solver": solvers,
        "estimator": st.just("gap"),
    }
)


def marini_flux(step, exact):
    """σ_CR, the source, and the Bernstein coefficients of τ − σ_CR."""
    mesh, source = step.mesh, shifted(step.problem.data.source, -exact.decades)
    # At large p, an early iterate's units can be too far from the solution's for doubles.
    assume(step.solution.bracket_flux is not None)
    flux = exact.flux(step, step.solution.bracket_flux)
    assume(1e-100 < np.abs(flux).max() < 1e100)
    return flux, source, control_values(mesh.points[mesh.cells], source)


@effort(0.5)
@given(problems(), runs)
def test_marinis_flux_has_the_divergence_and_the_normal_components_of_the_data(problem, options):
    step, mesh, data = last_step(problem, bracket=True, **options), problem.mesh, problem.data
    exact, corners, facets = Discrete.around(step), np.eye(mesh.dim + 1), mesh.facets
    flux, source, coefficients = marini_flux(step, exact)
    space = exact.space
    slopes = np.take_along_axis(space.gradients, mesh.cells[:, None], axis=2)
    terms = mesh.diameters[:, None] * np.abs(source).max(axis=1)
    for i, corner in enumerate(corners):
        # Central differences of a quadratic field are exact.
        along = [
            correction(coefficients, corner + x) - correction(coefficients, corner - x)
            for x in corners
        ]
        divergence = np.einsum("kcmd,cdk->cm", along, slopes) / 2
        assert_close(divergence, -source[:, i], terms * space.sizes.max(axis=1)[:, None])

    load = np.zeros(data.fixed_facets.shape)
    load[data.neumann_facets] = shifted(data.neumann.mean(axis=1), -exact.decades)
    load *= measures(mesh, facets.vertices)[:, None]
    size = exact.blur * Reference(mesh, "CR").flux_load_size(np.abs(flux) + terms[:, :, None]).sum()
    for point in rule(mesh.dim)[0]:
        outflow = np.zeros_like(load)
        for corner in range(mesh.dim + 1):
            vertices = facets.vertices[facets.of_cell[:, corner]]
            place = (mesh.cells.T[:, :, None] == vertices) @ point
            tau = flux + correction(coefficients, place[:, :, None, None])
            normals = -mesh.dim * space.volumes[:, None] * slopes[:, :, corner]
            np.add.at(outflow, facets.of_cell[:, corner], np.einsum("cmd,cd->cm", tau, normals))
        assert_close((outflow - load)[~data.fixed_facets], 0, size)


@effort(0.5)
@given(problems(), runs)
def test_the_cell_terms_are_not_negative_and_add_up_to_the_width(problem, options):
    step = last_step(problem, bracket=True, **options)
    assert step.eta2_cell.min() >= 0
    assume(step.gap < 1e100)
    exact = Discrete.around(step)
    flux, _, coefficients = marini_flux(step, exact)
    u, density = exact.u(step, step.solution.u), dual_density_bound(exact.dual, flux, coefficients)
    gradient = exact.space.gradient(u)
    terms = exact.volumes * (exact.primal(norm(gradient)) + density - inner(flux, gradient))
    energy, size = exact.primal_energy(u)
    size += exact.dual_energy(flux)[1] + exact.blur * exact.dual.exponent * exact.volumes @ density
    size += exact.residual_size(flux).sum() * np.abs(u).max()
    reported = step.continuous_lower, step.continuous_upper, step.eta2_mesh
    assert_close(exact.energy(step, step.eta2_cell), terms, size)
    expected = [energy - terms.sum(), energy, terms.sum()]
    assert_close(exact.energy(step, np.array(reported)), expected, size)


@effort(0.2)
@given(problems(wild=True), st.lists(runs, min_size=2, max_size=2), backends)
@example(drawn(508, True, SOURCES, CONDITIONS), [], "ngsolve")
def test_all_brackets_of_one_problem_overlap(problem, early, backend):
    """Of either method, after a few steps or on refined meshes, with no allowance for rounding."""
    limit = 3 * len(problem.mesh.points)
    steps = list(
        pkac.iterate(problem, adapt=1e-9, max_vertices=limit, u_tol=np.inf, backend=backend)
    )
    assert steps[-1].status in ("converged", "vertex_limit")
    if np.isnan(steps[-1].continuous_lower):
        assert any("no continuous bounds" in remark for remark in steps[-1].remarks)
        return
    steps += [last_step(problem, bracket=True, **options) for options in early]
    steps = [step for step in steps if not np.isnan(step.continuous_lower)]
    unit = steps[0].log10_energy_scale
    lower, upper = np.transpose(
        [
            shifted(np.array([s.continuous_lower, s.continuous_upper]), s.log10_energy_scale - unit)
            for s in steps
        ]
    )
    assert not problem.caveats
    assert_at_most(lower.max(), upper.min())
