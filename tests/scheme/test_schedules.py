"""The schedules of ε, and their constants."""

import numpy as np
import pytest

import pkac

PROBLEM = pkac.Problem(pkac.domain("lshape", grid=4), 5, 2)


def history(**options):
    return pkac.solve(PROBLEM, max_steps=25, check=False, **options).history


@pytest.mark.parametrize(("given", "alpha", "beta"), [({}, 2 / 3, 2 / 3), ({"alpha": 1}, 1, 1 / 3)])
def test_the_algebraic_schedule(given, alpha, beta):
    rows = history(method="kacanov", schedule="algebraic", **given)
    np.testing.assert_allclose(rows.eps_lower, (rows.step + 1.0) ** -alpha)
    np.testing.assert_allclose(rows.eps_upper, (rows.step + 1.0) ** beta)


def test_too_fast_an_algebraic_schedule_is_refused():
    with pytest.raises(pkac.InputError, match=r"alpha \+ beta ≤ 1\.333"):
        pkac.iterate(PROBLEM, schedule="algebraic", alpha=1, beta=1)


@pytest.mark.parametrize("method", ["accelerated", "kacanov"])
def test_a_fixed_interval_stops_on_the_relaxed_gap_and_says_so(method):
    result = pkac.solve(PROBLEM, method=method, schedule="fixed", eps=(0.3, 0.6))
    rows = result.history
    assert (set(rows.eps_lower.values), set(rows.eps_upper.values)) == ({0.3}, {0.6})
    assert rows.relaxed_gap[-1] <= 1e-8 < 1e-4 < result.gap
    assert "relaxed gap" in result.remarks[0]
    assert result.discrete_bounds[0] < pkac.solve(PROBLEM).energy < result.discrete_bounds[1]


def test_the_factors_are_options():
    rows = history(method="kacanov", eps=(0.25, 0.5), raise_factor=2, lower_factor=0.5)
    assert set(np.diff(np.log2(rows.eps_lower))) == {0, -1}
    assert set(np.diff(np.log2(rows.eps_upper))) == {0, 1}


def test_the_accelerated_rule():
    rows = history(u_tol=np.inf).isel(step=slice(-1))
    lowers = rows.eta2_eps_lower > 0.1 * rows.eta2_iteration
    assert np.array_equal(rows.action == "lower_eps", lowers)
    np.testing.assert_allclose(rows.eps_lower[1:] / rows.eps_lower.values[:-1], 0.1 ** lowers[:-1])
