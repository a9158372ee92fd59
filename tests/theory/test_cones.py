"""The algebra of the cone |x₁| ≤ x₀, against dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkac.theory.cones import Cone, Scaling

POINTS, SHAPE = 30, (2, 3)


def flat(x):
    return np.column_stack([x.height, x.field.reshape(POINTS, -1)])


def cone(rows):
    return Cone(rows[:, 0], rows[:, 1:].reshape(POINTS, *SHAPE))


def margin(rows):
    return rows[:, 0] - np.linalg.norm(rows[:, 1:], axis=1)


@pytest.fixture
def vectors():
    """Two points inside the cone, and any third one."""
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(3, POINTS, 7))
    rows[:2, :, 0] = np.linalg.norm(rows[:2, :, 1:], axis=2) * rng.uniform(1.1, 3, (2, POINTS))
    return [cone(each) for each in rows]


def test_the_product_is_that_with_the_arrow_matrix_and_division_undoes_it(vectors):
    x, _, z = vectors
    arrow = x.height[:, None, None] * np.eye(7)
    arrow[:, 0] = arrow[:, :, 0] = flat(x)
    assert_allclose(flat(x.product(z)), np.einsum("nij,nj->ni", arrow, flat(z)), atol=1e-13)
    assert_allclose(flat(x.divides(x.product(z))), flat(z), atol=1e-12)
    assert_allclose(x.determinant, np.linalg.det(arrow) / x.height**5)


def test_the_longest_step_ends_on_the_cone(vectors):
    x, y, z = vectors
    assert (x.approach(y) <= 0).all()
    leaves = x.approach(z) > 0
    assert leaves.tolist() == (margin(flat(z)) < 0).tolist()
    assert_allclose(margin(flat(x) + flat(z) / x.approach(z)[:, None])[leaves], 0, atol=1e-11)
    assert_allclose(flat(x.plus(0.3, z)), flat(x) + 0.3 * flat(z))


def test_the_scaling_takes_both_points_to_one_and_has_its_blocks(vectors):
    x, y, z = vectors
    scaling = Scaling.of(x, y)
    assert_allclose(flat(scaling(y)), flat(scaling(x, -1)), atol=1e-12)
    assert_allclose(flat(scaling(scaling(z), -1)), flat(z), atol=1e-12)
    twice = scaling(scaling(Cone(np.zeros(POINTS), z.field), -1), -1)
    assert_allclose(scaling.curvature()(z.field), twice.field, atol=1e-12)
    assert_allclose(scaling.coupling(z.field), twice.height, atol=1e-12)
    assert_allclose(scaling.compliance()(twice.field), z.field, atol=1e-12)
