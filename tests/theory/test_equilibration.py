"""Marini's flux on single cells."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pkac
from pkac.problem.quadrature import rule
from pkac.support.arrays import inner, norm, times
from pkac.testing.harness import assert_at_most, assert_close, effort
from pkac.testing.reference import Reference
from pkac.testing.strategies import components, magnitudes, meshes, seeds, values
from pkac.theory.equilibration import control_values, dual_density_bound, flux_bulges, mean_square
from pkac.theory.integrand import Integrand
from tests.theory.marini import correction
from tests.theory.pointwise import exponents


def drawn(mesh, count, seed, is_constant):
    """The corners, a source, and on each cell the size of the flux that it drives."""
    source = values(np.random.default_rng(seed), (*mesh.cells.shape, count), orders=20)
    source = source[:, :1] + 0 * source if is_constant else source
    return mesh.points[mesh.cells], source, mesh.diameters * np.abs(source).max(axis=(1, 2))


@effort(0.3)
@given(meshes(), components, seeds)
def test_a_constant_source_gives_marinis_formula(mesh, count, seed):
    corners, source, size = drawn(mesh, count, seed, is_constant=True)
    coefficients, d = control_values(corners, source), mesh.dim
    local = corners - corners[:, :1]
    local -= local.mean(axis=1, keepdims=True)
    for point in rule(d + 1)[0]:
        expected = -source[:, 0, :, None] / d * (point @ local)[:, None]
        assert_close(correction(coefficients, point), expected, size[:, None, None])
    spread = (local**2).sum(axis=(1, 2)) / ((d + 1) * (d + 2))
    assert_close(
        mean_square(coefficients), (source[:, 0] ** 2).sum(axis=1) / d**2 * spread, size**2
    )


@effort(0.3)
@given(meshes(), components, seeds)
def test_the_correction_has_mean_zero_and_its_mean_square_is_exact(mesh, count, seed):
    corners, source, size = drawn(mesh, count, seed, is_constant=False)
    coefficients, (points, weights) = control_values(corners, source), rule(mesh.dim + 1)
    fields = [correction(coefficients, point) for point in points]
    assert_close(np.tensordot(weights, fields, 1), 0, size[:, None, None])
    assert_close(mean_square(coefficients), weights @ [inner(x, x) for x in fields], size**2)


@effort(0.6)
@given(meshes(), components, seeds, st.booleans(), exponents, st.just(0.0) | magnitudes(-3, 9))
def test_the_quadrature_errs_on_the_safe_side_and_little(mesh, count, seed, is_constant, p, ratio):
    corners, source, size = drawn(mesh, count, seed, is_constant)
    source, dual = times(1 / size, source), Integrand.dual(p)
    coefficients, (points, weights) = control_values(corners, source), rule(mesh.dim + 1)
    flux = ratio * values(np.random.default_rng(seed + 1), coefficients[0, 0].shape)
    bound = dual_density_bound(dual, flux, coefficients)
    lengths = np.array([norm(flux + correction(coefficients, point)) for point in points])
    assert_at_most(weights @ dual(lengths), bound, dual.exponent * bound)
    if p >= 2:
        assert_close(bound, dual(np.sqrt(weights @ lengths**2)), bound)
    elif is_constant:
        at_corners = [norm(flux + correction(coefficients, x)) for x in np.eye(mesh.dim + 1)]
        assert_at_most(bound, dual(np.array(at_corners)).mean(axis=0), dual.exponent * bound)


@effort(0.2)
@given(meshes(), components, seeds)
def test_below_p_2_a_linear_field_is_bounded_at_the_corners_and_edges(mesh, count, seed):
    corners, source, size = drawn(mesh, count, seed, is_constant=True)
    coefficients, dual = control_values(corners, times(1 / size, source)), Integrand.dual(1.25)
    flux = values(np.random.default_rng(seed + 1), coefficients[0, 0].shape)
    places = [np.eye(mesh.dim + 1)[list(pair)].mean(axis=0) for pair in coefficients]
    expected = np.mean([dual(norm(flux + correction(coefficients, x))) for x in places], axis=0)
    assert_close(dual_density_bound(dual, flux, coefficients), expected, dual.exponent * expected)


@pytest.mark.parametrize("name", ["square", "cube"])
def test_the_bulges_supply_the_divergence_that_a_linear_field_lacks(name):
    mesh = pkac.domain(name, grid=1)
    source = np.random.default_rng(0).normal(size=(*mesh.cells.shape, 2))
    assert flux_bulges(mesh.points, mesh.cells, source[:, :1] + 0 * source) is None
    bulges = flux_bulges(mesh.points, mesh.cells, source)
    hats = np.take_along_axis(Reference(mesh).gradients, mesh.cells[:, None], axis=2)
    # At the corner i, the bubble 4 λᵢ λⱼ has the gradient 4 ∇λⱼ.
    rest = source.copy()
    for (i, j), bulge in zip(combinations(range(mesh.dim + 1), 2), bulges, strict=True):
        for own, other in ((i, j), (j, i)):
            rest[:, own] += 4 * np.einsum("cmd,cd->cm", bulge, hats[:, :, other])
    assert np.ptp(rest, axis=1).max() < 1e-13
