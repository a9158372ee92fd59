"""Work in blocks and threads gives what one pass gives."""

import numpy as np
import pytest

import pkac
from pkac.support import blocks


def test_nested_arguments_and_results_keep_their_shape():
    field = np.random.default_rng(0).normal(size=(2 * blocks.LENGTH + 5, 2, 3))
    weight = pkac.Weight(field[:, 0, 0], ((field, field[::-1]),))
    with blocks.threads(2):
        same, (image, mask) = blocks.rowwise(lambda w, x: (w, (w(x), w.scalar > 0)), weight, field)
    np.testing.assert_array_equal(same.dyads[0][1], field[::-1])
    np.testing.assert_allclose(image, weight(field), rtol=1e-13, atol=1e-13)
    np.testing.assert_array_equal(mask, weight.scalar > 0)


def test_threads_share_numpys_error_state_and_pass_errors_on():
    zeros = np.zeros(3 * blocks.LENGTH)
    with blocks.threads(2), np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        blocks.each(lambda block: 1 / zeros[block], len(zeros))


def test_a_step_on_several_blocks_does_not_depend_on_the_threads():
    problem = pkac.Problem(pkac.domain("square", grid=130), 10, "[1, x]", "[x*y, 0]")
    assert len(problem.mesh.cells) > blocks.LENGTH
    one, two = (next(pkac.iterate(problem, threads=count, linear_solver="amg")) for count in (1, 2))
    assert (one.energy, one.gap) == (two.energy, two.gap)
    assert one.energy == pytest.approx(
        pkac.theory.primal_energy(problem, one.solution.u), rel=1e-12
    )
