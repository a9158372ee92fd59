"""A, V and the curvature, with the constants that the page on the theory derives."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pkac.support.arrays import inner, norm, times
from pkac.testing.harness import ULPS, assert_at_most, assert_close, effort
from pkac.theory.curvature import Curvature
from tests.theory.oracle import Oracle, mp
from tests.theory.pointwise import integrands_at_fields

# a^(r−2) magnifies the rounding of its exponent by ln a. This is its bound beside ``ULPS``.
POWER = 3


def matrices(weight, field):
    """A weight as one square matrix on each cell."""
    return weight.dense(*field.shape[1:]).reshape(len(field), field[0].size, -1)


@given(integrands_at_fields())
def test_a_and_v_point_along_the_field_with_the_right_length(case):
    integrand, field, _ = case
    t = norm(field)
    slope = np.array([float(Oracle(integrand).derivative(each)) for each in t])
    direction = times(1 / np.where(t > 0, t, 1), field)
    for function, length in [(integrand.stress, slope), (integrand.natural, np.sqrt(slope * t))]:
        assert_close(function(field), times(length, direction), POWER * length[:, None, None])


@effort(2)
@given(integrands_at_fields())
def test_the_distances_are_equivalent_whatever_the_interval(case):
    integrand, one, other = case
    r, longer = integrand.exponent, np.maximum(norm(one), norm(other))
    coefficient = np.where(longer > 0, integrand.coefficient(longer), 0)
    plain = coefficient * inner(one - other, one - other)
    size = POWER * coefficient * longer * (norm(one - other) + ULPS * longer)
    monotone = inner(integrand.stress(one) - integrand.stress(other), one - other)
    assert_at_most(integrand.growth * plain, monotone, size)
    assert_at_most(monotone, 2 * plain, size)
    natural = norm(integrand.natural(one) - integrand.natural(other)) ** 2
    assert_at_most(r**2 / 4 * plain, natural, size)
    assert_at_most(natural, 4 * plain, size)


@effort(0.3)
@given(integrands_at_fields(open_ended=False))
def test_with_the_exact_derivative_the_curvature_is_the_hessian(case):
    integrand, x, direction = case
    exact, t = Oracle(integrand), norm(x)
    hessian = Curvature.at(integrand, x, integrand.stress(x)).hessian()
    smooth = ~np.isclose(t, integrand.lower, atol=0) & ~np.isclose(t, integrand.upper, atol=0)
    for cell in np.flatnonzero(smooth & (t > 0) & (norm(direction) > 0)):
        point, along = (mp.matrix(field[cell].ravel()) for field in (x, direction))
        step = mp.mpf(1e-20) * t[cell] / mp.norm(along)
        ahead, behind = (y * exact.coefficient(mp.norm(y)) for y in (point + step * along, point))
        expected = np.array(((ahead - behind) / step).tolist(), dtype=float).reshape(x.shape[1:])
        size = POWER * hessian.scalar[cell] * norm(direction)[cell]
        assert_close(hessian(direction)[cell], expected, size)


@given(integrands_at_fields(open_ended=False))
def test_without_an_estimate_the_curvature_is_kacanovs_weight(case):
    integrand, x, field = case
    curvature, coefficient = Curvature.at(integrand, x, 0 * x), integrand.coefficient(norm(x))
    for weight, scalar in [
        (curvature.hessian(), coefficient),
        (curvature.inverse(), 1 / coefficient),
    ]:
        expected = times(scalar, field)
        assert_close(weight(field), expected, POWER * np.abs(expected))


@given(integrands_at_fields(open_ended=False))
def test_the_curvature_is_symmetric_and_definite_and_has_its_inverse(case):
    integrand, x, other = case
    curvature = Curvature.at(integrand, x, integrand.stress(other))
    scalar = curvature.coefficient[:, None, None]
    hessian = matrices(curvature.hessian(), x) / scalar
    assert_close(hessian, hessian.transpose(0, 2, 1), 1)
    assert_at_most(integrand.growth, np.linalg.eigvalsh(hessian), 1)
    assert_at_most(np.linalg.eigvalsh(hessian), 2 - integrand.growth, 1)
    product = scalar * matrices(curvature.inverse(), x) @ hessian
    assert_close(product - np.eye(x[0].size), 0, 1 / integrand.growth)


@given(integrands_at_fields(open_ended=False), st.sampled_from([0.0, 0.1]))
def test_the_curvature_has_its_formula_for_any_estimate(case, damping):
    integrand, x, other = case
    t, z = norm(x), integrand.stress(other)
    inside = (integrand.lower < t) & (t < integrand.upper)
    n = times(inside / np.where(inside, t, 1), x).reshape(len(t), -1, 1)
    z = times(1 / np.maximum(norm(z), integrand.clip(t) ** integrand.growth), z).reshape(n.shape)
    beta = (1 - max(integrand.growth, damping)) / 2
    expected = np.eye(x[0].size) - beta * (z * n.mT + n * z.mT)
    hessian = matrices(Curvature.at(integrand, x, integrand.stress(other), damping).hessian(), x)
    assert_close(hessian / integrand.coefficient(t)[:, None, None], expected, POWER)
