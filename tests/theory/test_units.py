"""The bracket does not depend on the units that its two solves happen to work in."""

from dataclasses import replace

import numpy as np
import pytest

import pkac
from pkac.options import Options
from pkac.scheme.bounds.bracket import Bracket
from pkac.scheme.discrete.linear import Effort
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.parts import bracketing_for, iteration_for
from pkac.scheme.units.scale import Scale
from pkac.support.plugins import load_backend


def bracketed(grid, f=1, dirichlet=0):
    problem = pkac.Problem(pkac.domain("square", grid=grid), 3, f, dirichlet)
    backend = load_backend("ngsolve")
    level = DiscreteProblem.of(problem, backend(problem.mesh, "P1", "direct", 1), Effort())
    state = iteration_for(Options(), 3).first(level)
    return level, state.certificate, *bracketing_for(Options(tol=1e-10), 3, backend)(level, state)


def assert_same(one, other):
    unit = np.exp((other.scale / one.scale).log_energy)
    for name in ("total", "lower", "upper"):
        assert getattr(other, name) * unit == pytest.approx(getattr(one, name), rel=1e-12)
    assert (other.error, other.as_gap) == pytest.approx((one.error, one.as_gap), rel=1e-12)


@pytest.mark.parametrize("shift", [-3, 3])
def test_the_estimate_is_the_same_in_other_units(shift):
    level, certificate, bracket, estimate = bracketed(4)
    shifted = level.at(Scale.of_flux(bracket.scale.log_flux + shift, 3))
    other = Bracket.of(shifted, bracket.flux * np.exp(-shift), 0.0)
    assert_same(estimate, other.estimate(level, certificate))
    size = certificate.dual_size * np.exp((certificate.scale / estimate.scale).log_energy)
    assert estimate.as_gap == pytest.approx(estimate.total / size, rel=1e-12)


def test_the_units_of_a_zero_solution_do_not_count():
    level, certificate, bracket, estimate = bracketed(1)
    assert estimate.total > 0
    assert (
        bracket.estimate(level, replace(certificate, scale=Scale.of_flux(2000.0, 3))).total
        == estimate.total
    )


def test_rounding_counts_against_an_exact_solution():
    *_, estimate = bracketed(2, 0, "x")
    assert 1e-15 < estimate.error < 1e-12
