"""The bracket does not depend on the units that its two solves happen to work in."""

from dataclasses import replace

import numpy as np
import pytest

import pkac
from pkac.options import Options
from pkac.scheme.bracket import Bracket, solve_bracket
from pkac.scheme.descent import Descent
from pkac.scheme.level import Effort, Level
from pkac.support.plugins import load_backend


def bracketed(grid, f=1, dirichlet=0):
    problem = pkac.Problem(pkac.domain("square", grid=grid), 3, f, dirichlet)
    p1, cr = (load_backend("ngsolve")(problem.mesh, each, "direct", 1) for each in ("P1", "CR"))
    level = Level(problem, p1, Effort())
    progress = Descent(Options(), 3).begin(level)
    return level, progress.certificate, *solve_bracket(level, cr, progress, 1e-10)


def assert_same(level, one, other):
    unit = np.exp(level.energy_log(other.log_scale - one.log_scale))
    for name in ("total", "lower", "upper"):
        assert getattr(other, name) * unit == pytest.approx(getattr(one, name), rel=1e-12)
    assert (other.error, other.as_gap) == pytest.approx((one.error, one.as_gap), rel=1e-12)


@pytest.mark.parametrize("shift", [-3, 3])
def test_the_estimate_is_the_same_in_other_units(shift):
    level, certificate, bracket, estimate = bracketed(4)
    other = Bracket.of(level, bracket.flux * np.exp(-shift), bracket.log_scale + shift, 0.0)
    assert_same(level, estimate, other.estimate(level, certificate))
    size = certificate.dual_size * np.exp(
        level.energy_log(certificate.log_scale - estimate.log_scale)
    )
    assert estimate.as_gap == pytest.approx(estimate.total / size, rel=1e-12)


def test_the_units_of_a_zero_solution_do_not_count():
    level, certificate, bracket, estimate = bracketed(1)
    assert estimate.total > 0
    assert bracket.estimate(level, replace(certificate, log_scale=2000.0)).total == estimate.total


def test_rounding_counts_against_an_exact_solution():
    *_, estimate = bracketed(2, 0, "x")
    assert 1e-15 < estimate.error < 1e-12
