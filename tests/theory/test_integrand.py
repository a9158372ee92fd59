"""The relaxed integrand κ*_ε (κ_ε for p < 2), its conjugate and the shifted functions."""

from dataclasses import replace
from math import inf, log

import numpy as np
import pytest
from hypothesis import assume, example, given

from pkac.testing.harness import assert_at_most, assert_close, effort
from pkac.theory.integrand import Integrand
from tests.theory.oracle import Oracle, at, legendre, mp
from tests.theory.pointwise import exponents, integrands_at, shares, sizes


def condition(integrand, *numbers):
    """How far the conjugate's powers magnify the rounding of their bases and exponents."""
    numbers = (*numbers, integrand.lower, integrand.upper)
    return 1 / integrand.growth + max((abs(log(x)) for x in numbers if 0 < x < inf), default=0)


@given(exponents)
def test_the_exponents_are_conjugate(p):
    primal, dual = Integrand.primal(p), Integrand.dual(p)
    assert_close(primal.exponent, p, p)
    assert_close(1 / p + 1 / dual.exponent, 1, 1)
    assert_close(dual.growth, float(1 / (mp.mpf(p) - 1)), dual.growth)
    assert (primal.lower, primal.upper) == (dual.lower, dual.upper) == (0, inf)


@effort(3)
@given(integrands_at(1))
@example((Integrand.dual(2, 1.0, 1.0), 1e-9))
def test_values_and_derivatives_match_the_oracle(case):
    integrand, t = case
    exact = Oracle(integrand)
    assert_close(at(integrand, t), float(exact(t)), exact.size(t))
    slope = float(exact.derivative(t))
    assert_close(at(integrand.derivative, t), slope, slope)
    if a := at(integrand.clip, t):
        coefficient = float(exact.coefficient(t))
        assert_close(at(integrand.coefficient, t), coefficient, coefficient * (1 + abs(log(a))))
    excess = float(exact(t) - Oracle(replace(integrand, lower=0, upper=inf))(t))
    assert_close(at(integrand.excess, t), excess, exact.size(t))
    assert at(integrand.excess, t) >= 0


@pytest.mark.parametrize(("t", "value"), [(0, 0), (0.5, 0), (1, 1e-4), (2, inf)])
def test_a_power_that_leaves_the_doubles_saturates_without_a_warning(t, value):
    assert at(Integrand.primal(1e4), t) == value


@given(integrands_at(4), shares)
def test_the_energy_of_flux_and_weight_is_jointly_convex(case, share):
    integrand, *numbers = case
    t, a = np.array(numbers[:2]), np.array(numbers[2:])
    assume(a.min() > 0)
    mix = np.array([share, 1 - share])
    chord = mix @ integrand.joint(t, a)
    assert_at_most(at(integrand.joint, mix @ t, mix @ a), chord, chord)


@given(integrands_at(2))
def test_the_clip_is_the_best_weight(case):
    integrand, t, other = case
    best, other = at(integrand.clip, t), at(integrand.clip, other)
    assert best == sorted([integrand.lower, t, integrand.upper])[1]
    least = at(integrand.joint, t, best)
    assert_close(least, at(integrand, t), least)
    if other > 0:
        assert_at_most(least, at(integrand.joint, t, other), least)


@given(integrands_at(2))
def test_the_integrand_lies_between_its_tangent_and_its_parabola(case):
    """The tangent shows convexity. With the parabola it shows that κ′ is the derivative."""
    integrand, t, s = case
    value, slope = at(integrand, t), at(integrand.derivative, t)
    size = value + at(integrand, s) + slope * (s + t)
    above_tangent = at(integrand, s) - value - slope * (s - t)
    assert_at_most(0, above_tangent, size)
    if max(t, integrand.lower) > 0:
        parabola = at(integrand.coefficient, t) * (s - t) ** 2 / 2
        assert_at_most(above_tangent, parabola, size + parabola)


@given(integrands_at(0))
def test_value_and_derivative_are_continuous_at_the_ends(case):
    (integrand,) = case
    for end in {integrand.lower, integrand.upper} - {0, inf}:
        for function in (integrand, integrand.derivative):
            assert_close(
                function(np.nextafter(end, [0, inf])), at(function, end), at(function, end)
            )


@given(integrands_at(1), shares, sizes)
def test_a_wider_interval_lowers_the_integrand(case, share, more):
    integrand, t = case
    wider = replace(integrand, lower=share * integrand.lower, upper=integrand.upper + more)
    assert_at_most(at(wider, t), at(integrand, t), at(integrand, t))
    assert_at_most(at(integrand.unrelaxed, t), at(wider, t), at(wider, t))


@given(integrands_at(1))
def test_the_relaxation_error_is_bounded_at_each_point(case):
    integrand, t = case
    r, lower, upper = integrand.exponent, integrand.lower, integrand.upper
    bound = lower**r / r if t < lower else upper ** (r - 2) * t**2 / r if t > upper else 0
    assert_at_most(at(integrand.excess, t), bound, at(integrand, t))


@given(integrands_at(1))
def test_the_conjugate_is_the_legendre_transform(case):
    integrand, t = case
    exact = Oracle(integrand)
    s = float(exact.derivative(t))
    size = (s * t + exact.sensitivity(t)) * condition(integrand, t)
    assert_close(at(integrand.conjugate, s), float(legendre(exact, s, 3 * t)), size)
    assert_close(at(integrand.conjugate.derivative, s), t, t * condition(integrand, t))


@given(integrands_at(2))
def test_fenchel_young_is_an_equality_only_at_the_derivative(case):
    integrand, t, other = case
    s = at(integrand.derivative, other)
    size = s * (t + other) + at(integrand, t) + Oracle(integrand).sensitivity(other)
    size *= condition(integrand, other)
    conjugate = at(integrand.conjugate, s)
    assert_close(at(integrand, other) + conjugate, s * other, size)
    if t != other:
        least = integrand.growth * at(integrand.coefficient, max(t, other)) * (t - other) ** 2 / 2
        assert_at_most(least, at(integrand, t) + conjugate - s * t, size)


@given(integrands_at(2))
def test_the_shifted_function_is_its_integral(case):
    integrand, shift, t = case
    exact = Oracle(integrand)
    value = float(exact.shifted(shift, t))
    assert_close(at(integrand.shifted, shift, t), value, value + (t >= shift) * exact.size(t))


@given(integrands_at(2))
def test_the_shifted_conjugate_is_the_legendre_transform_of_the_shifted_function(case):
    """The estimator needs it for the primal integrand, whose exponent is on either side of 2."""
    relaxed, *numbers = case
    slopes = [at(relaxed.derivative, number) for number in numbers]
    for integrand, (shift, t) in [(relaxed, numbers), (relaxed.conjugate, slopes)]:
        exact = Oracle(integrand)
        s = float(t * exact.coefficient(max(shift, t))) if t else 0.0
        value = float(legendre(lambda x: exact.shifted(shift, x), s, 3 * t))  # noqa: B023
        size = (s * t + (t >= shift) * exact.sensitivity(t)) * condition(relaxed, *numbers)
        assert_close(at(integrand.shifted_conjugate, shift, s), value, size)


def test_value_and_derivative_follow_from_the_unrelaxed_slope():
    """For r = 3 on [1, 2], below, inside and above the interval."""
    t = np.array([0.5, 1.5, 4])
    value, derivative = Integrand(2, 1, 2).with_derivative(t, t**2)
    np.testing.assert_allclose(value, [1 / 8 - 1 / 6, 1.5**3 / 3, 16 - 8 / 6])
    np.testing.assert_allclose(derivative, [0.5, 1.5**2, 8])


def test_at_the_ends_of_p_the_integrand_is_that_of_the_unit_ball():
    t = np.array([0, 1, 1 + 1e-13, 1 + 1e-11, 3])
    for ball in (Integrand.primal(np.inf), Integrand.dual(1)):
        np.testing.assert_array_equal(ball(t), [0, 0, 0, np.inf, np.inf])
        np.testing.assert_array_equal(ball.derivative(t), [0, 0, 0, *t[3:]])
