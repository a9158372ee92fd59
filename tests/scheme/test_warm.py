"""Starting from an earlier result."""

import numpy as np
import pytest

import pkac

MESH = pkac.domain("lshape", grid=10)
G = "x*x - y"


def compared(before, problem, **options):
    options = {"u_tol": np.inf, **options}
    cold = pkac.solve(problem, **options)
    warm = pkac.solve(problem, start=pkac.solve(before, **options), **options)
    assert warm.log10_abs_energy == pytest.approx(cold.log10_abs_energy, abs=1e-8 * problem.p)
    return warm.linear_solves / cold.linear_solves


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ((100, 2), (110, 2)),
        ((100, 2), (1000, 2)),
        ((100, 2), (100, -2e30)),
        ((100, 2), (100, "2 + 0.1*x")),
        ((100, 0, G), (105, 0, G)),
    ],
)
def test_a_near_start_saves_solves(before, after):
    assert compared(pkac.Problem(MESH, *before), pkac.Problem(MESH, *after)) < 0.7


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ((100, 2), (1.5, 2)),
        ((1.5, 2), (100, 2)),
        ((100, 0), (100, 1)),
        ((100, 1), (100, 1, "0.3*x")),
        ((1000, 0, G), (1000, 1, "sin(5*x) + y")),
    ],
)
def test_a_far_start_does_little_harm(before, after):
    assert compared(pkac.Problem(MESH, *before), pkac.Problem(MESH, *after)) < 1.6


def test_a_start_from_a_coarser_mesh_of_the_same_run():
    problem = pkac.Problem(pkac.domain("lshape", 0.3), 10, 2)
    steps = pkac.iterate(problem, adapt=2e-2)
    *_, coarse, fine = {step.mesh_level: step.problem for step in steps}.values()
    assert compared(coarse, fine) < 1
    assert compared(coarse, fine, method="kacanov") < 1


def test_a_start_from_a_mesh_that_does_not_cover_this_one():
    coarse, fine = (pkac.Problem(pkac.domain("disk", size), 10, 2) for size in (0.25, 0.12))
    assert compared(coarse, fine) < 1.6


def test_a_start_of_another_shape_is_refused():
    start = pkac.solve(pkac.Problem(MESH, 3, 1))
    with pytest.raises(pkac.InputError, match=r"1 component.* has 2"):
        pkac.solve(pkac.Problem(MESH, 3, [1, 2]), start=start)
