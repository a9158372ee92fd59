"""The bracket of order 2 holds closed forms, at every step and on random meshes."""

import numpy as np
import pytest

import pkac
from tests.quadratic.known import Known, draw
from tests.wider import drawn

# The closed forms are integrals, which are known to this share.
KNOWN_TO = 1e-11


def check(known, **options):
    """The last step, once all brackets up to it have held."""
    steps = list(pkac.iterate(known.problem, order=2, bracket=True, threads=1, **options))
    assert not steps[-1].problem.caveats
    assert not np.isnan(steps[-1].continuous_lower)
    for step in steps:
        unit, slack = 10.0**step.log10_energy_scale, KNOWN_TO * known.size
        assert not step.continuous_lower * unit > known.energy + slack
        assert not step.continuous_upper * unit < known.energy - slack
    return steps[-1]


def is_narrow(step, known):
    return step.continuous_upper - step.continuous_lower < 0.15 * known.size


@pytest.mark.parametrize(("seed", "p"), list(enumerate([1.05, 1000, 1.5, 3, 100, 2, 1.05, 10])))
def test_a_closed_form_lies_in_the_bracket(seed, p):
    last = check(known := draw(seed, p))
    assert last.status == "converged"
    assert is_narrow(last, known)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8, 300))
def test_it_does_at_any_exponent(seed):
    last = check(known := draw(seed))
    assert last.status == "converged"
    assert is_narrow(last, known)


@pytest.mark.parametrize(("seed", "p"), [(0, 1.1), (1, 30), (4, 1000)])
def test_it_does_before_the_iteration_has_converged(seed, p):
    assert check(draw(seed, p), max_steps=2).status == "step_limit"


@pytest.mark.parametrize(("seed", "p"), [(1, 1.1), (6, 100)])
def test_it_does_on_each_adapted_mesh(seed, p):
    last = check(known := draw(seed, p), adapt=2e-4)
    assert last.status == "converged"
    assert last.mesh_level > 0
    assert last.continuous_upper - last.continuous_lower < 2e-4 * known.size


def test_it_does_at_p_inf(tmp_path):
    known = draw(6, np.inf)
    assert is_narrow(check(known, store=tmp_path / "run.zarr", keep="last"), known)
    pkac.verify(tmp_path / "run.zarr")


def test_it_does_at_p_1(tmp_path):
    """Denoising a step from 0 to 1 gives one from 0.2 to 0.8."""
    mesh = pkac.domain("square", grid=4).with_region("right", "x > 0.5")
    known = Known(pkac.Problem(mesh, 1, {"right": 10}, "free", mass=10), -1.7, 1.7)
    last = check(known, adapt=0.07, store=tmp_path / "run.zarr", keep="last")
    assert (last.status, last.mesh_level > 0) == ("converged", True)
    assert is_narrow(last, known)
    pkac.verify(tmp_path / "run.zarr")


@pytest.mark.slow
def test_with_a_mass_and_a_matrix_it_lies_in_that_of_order_1():
    mesh = pkac.domain("lshape", grid=4)
    mass = pkac.PerCell(20.0 * (mesh.points[mesh.cells].mean(axis=1)[:, 0] < 0))
    problem = pkac.Problem(mesh, 6, "[1, 3*x]", {"left": "y/2"}, mass=mass, slope=[[2, 1], [1, 3]])
    fine = pkac.solve(problem, adapt=3e-3).continuous_bounds
    lower, upper = pkac.solve(problem, order=2, adapt=3e-4).continuous_bounds
    assert fine[0] < lower < upper < fine[1]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(150))
def test_it_meets_that_of_order_1_with_any_terms(seed):
    problem = drawn.draw(seed, wild=False).problem()
    if problem.lower or problem.upper:
        with pytest.raises(pkac.InputError, match="order 2 does not take"):
            pkac.solve(problem, order=2)
        return
    try:
        one = list(pkac.iterate(problem, bracket=True))[-1]
    except pkac.InputError:
        pytest.skip("the energy has no minimum")
    two = list(pkac.iterate(problem, order=2, bracket=True))[-1]
    assert two.status == "converged"
    assert one.continuous_lower <= two.continuous_upper
    assert two.continuous_lower <= one.continuous_upper


@pytest.mark.parametrize(
    ("domain", "data", "cause"),
    [
        ("disk", {"f": 1}, "curved"),
        ("square", {"f": "x*y"}, "f is not linear"),
        ("square", {"dirichlet": "x^3"}, "Dirichlet"),
        ("square", {"dirichlet": {"left": 0}, "neumann": {"top": "x^2"}}, "Neumann"),
        ("square", {"dirichlet": {"left": 0, "top": 1}}, "Dirichlet"),
        ("square", {"f": 1, "coefficient": "1 + x"}, "coefficient"),
    ],
)
def test_data_that_is_not_met_exactly_gives_an_estimate(domain, data, cause):
    result = pkac.solve(pkac.Problem(pkac.domain(domain, 0.4), 1.7, **data), order=2, bracket=True)
    assert not result.guaranteed
    assert any("an estimate" in remark and cause in remark for remark in result.remarks)


@pytest.mark.slow
def test_the_l_shape_to_five_digits():
    result = pkac.solve(pkac.Problem(pkac.domain("lshape"), 100, 2), order=2, adapt=1e-5)
    lower, upper = result.continuous_bounds
    assert result.guaranteed
    assert result.u_settled
    assert -1.33397084 < lower < upper < -1.33388684
    assert upper - lower < 1e-5 * abs(upper)
    assert len(result.mesh.points) <= 30_000
