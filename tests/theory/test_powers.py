"""The proven bounds of the mean of a power, against fine quadrature."""

from itertools import combinations

import numpy as np
import pytest

import pkac
from pkac.discretization.elements import rule
from pkac.discretization.table import gauss
from pkac.mesh.edges import bubbles
from pkac.theory.integrand import Integrand
from pkac.theory.powers import longest, mean_powers, upper_means


def random_fields(dim, degree, count=40):
    """From nearly constant ones to some that vanish in the cell."""
    rng = np.random.default_rng(dim + degree)
    sizes = np.geomspace(1e-9, 3, count)[:, None]
    corners = np.eye(dim)[0] + sizes * rng.normal(size=(dim + 1, count, dim))
    bulges = sizes * rng.normal(size=(dim * (dim + 1) // 2, count, dim)) / 4
    largest = np.linalg.norm(corners, axis=2).max(axis=0)[:, None]
    return corners / largest, bulges / largest if degree == 2 else None


def means(corners, bulges, exponent, places, weights):
    values = np.tensordot(places, corners, 1)
    if bulges is not None:
        values += np.tensordot(bubbles(places), bulges, 1)
    return weights @ np.linalg.norm(values, axis=2) ** exponent


@pytest.mark.parametrize("exponent", [1.001, 1.5, 2, 3, 5, 20])
@pytest.mark.parametrize(("dim", "degree"), [(2, 1), (2, 2), (3, 1), (3, 2)])
def test_the_bounds_hold_and_close(dim, degree, exponent):
    """The fine rule is exact for even powers, and far better than the bounds for the others."""
    corners, bulges = random_fields(dim, degree)
    exact = means(corners, bulges, exponent, *gauss(dim, 22))
    for allowed in (np.inf, 1e-3):
        low, high = mean_powers(corners, bulges, exponent, allowed * exact)
        slack = 1e-13 + (exponent % 2 > 0) * 1e-2 * np.minimum((high - low) / exact, 1)
        assert np.all(low <= exact * (1 + slack))
        assert np.all(high >= exact * (1 - slack))
    assert np.all(high - low <= 0.02 * exact)


@pytest.mark.parametrize(("p", "expected"), [(4, [1 / 120, 1 / 24]), (np.inf, [0, 0])])
def test_the_means_of_an_integrand_on_a_mesh(p, expected):
    """For F = (x, 0): ∫x⁴ is 1/30 on the square's upper triangle, and 1/6 on its lower one."""
    mesh = pkac.Mesh(np.array([[0, 0], [1, 0], [0, 1], [1, 1]]), np.array([[0, 3, 2], [0, 1, 3]]))
    x = (rule("P2", 2)[0] @ mesh.points[mesh.cells, 0].T).ravel()
    field = np.stack([x, 0 * x], axis=1)[:, None]
    means = upper_means(mesh, Integrand.primal(p), field, None, np.zeros(2))
    assert means * mesh.volumes == pytest.approx(expected, rel=1e-9)


def test_the_distance_is_of_fourth_order():
    slope = np.array([[0.0, 0.0], [1.0, 0.3], [-0.4, 0.8]])[:, None]
    low, high = np.transpose(
        [mean_powers([1, 0] + h * slope, None, 1.01, np.full(1, np.inf)) for h in (0.1, 0.05)]
    )[0]
    assert (high - low)[0] / (high - low)[1] == pytest.approx(16, rel=0.2)


@pytest.mark.parametrize("value", [0.0, 1e-200, 0.7, 1.0])
def test_a_constant_field_is_exact(value):
    corners = np.broadcast_to([0.6 * value, 0.8 * value], (3, 1, 2))
    for bound in mean_powers(corners, None, 1.3, np.zeros(1)):
        assert bound == pytest.approx(value**1.3, rel=1e-12, abs=0)


@pytest.mark.parametrize(("dim", "factor"), [(2, 20 / 3), (3, 10)])
def test_no_slope_hides_from_the_rule(dim, factor):
    """By convexity the mean is at most that of the corners, and the rule holds them."""
    places, shares = rule("P2", dim)
    assert shares.min() > 0
    assert np.array_equal(places[: dim + 1], np.eye(dim + 1))
    inside, weights = gauss(dim, 2)
    for corners in [*combinations([*range(dim + 1)] * 3, 3)]:
        assert shares @ places[:, corners].prod(1) == pytest.approx(
            weights @ inside[:, corners].prod(1)
        )
    gradients = random_fields(dim, 1, 200)[0]
    for p in (1.05, 3, 100, 1000):
        seen = means(gradients, None, p, places, shares)
        assert np.all(means(gradients, None, p, *gauss(dim, 22)) <= factor * seen)


def test_the_longest_value_is_that_of_the_longest_bernstein_coefficient():
    """On an edge from 1 to 3, a bulge of 4 is the parabola (1 − t)² + 20 t (1 − t) + 3 t²."""
    corners, bulges = np.zeros((2, 3, 1, 1, 2))
    corners[:2, 0, 0, 0], bulges[0, 0, 0, 0] = (1, 3), 4
    assert longest(corners, None) == pytest.approx([3])
    assert longest(corners, bulges) == pytest.approx([10])
