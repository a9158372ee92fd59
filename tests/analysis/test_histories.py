import numpy as np
import pytest
import xarray as xr
from scipy.stats import linregress

import pkac
from pkac import InputError
from pkac.analysis import contraction_factor, convergence_rate, history, join
from tests.analysis.stores import store


def test_a_path_a_tree_and_a_result_give_the_stored_history():
    path = store("adaptive")
    stored = pkac.open_run(path)["history"].to_dataset()
    for run in (path, str(path), pkac.open_run(path), pkac.load_result(path)):
        found = history(run)
        assert found.accumulated_dofs[-1] == stored.dofs.sum()
        assert found.drop_vars("accumulated_dofs").equals(stored)


def test_a_level_is_its_last_step():
    levels, last = history(store("adaptive"), "levels"), history(store("adaptive"), "last")
    assert list(levels.action.values) == ["refine"] * (len(levels.mesh_level) - 1) + ["stop"]
    assert last.energy.item() == levels.energy[-1] == pkac.load_result(store("adaptive")).energy


def test_runs_are_joined_in_the_order_of_a_parameter():
    joined = join([store("kacanov"), store("low"), pkac.load_result(store("interrupted"))])
    assert list(joined.p) == [1.5, 4, 6]
    assert list(joined.status.values) == ["converged", "interrupted", "converged"]
    low = history(store("low"))
    assert np.array_equal(joined.gap.sel(p=1.5).dropna("step"), low.gap)
    assert set(joined.action.sel(p=1.5).values[len(low.step) :]) == {""}
    assert list(joined.gap.where(joined.action == "stop").count("step")) == [1, 0, 1]


def test_last_rows_and_levels_are_joined_along_labels_or_options(tmp_path):
    runs = {"fine": store("adaptive"), "coarse": store("low")}
    last = join(runs, "mesh", "last")
    assert last.sizes == {"mesh": 2}
    assert last.energy.sel(mesh="coarse") == pkac.load_result(store("low")).energy
    assert join(runs, "mesh", "levels").dofs.sel(mesh="coarse").count() == 1
    by_option = join([store("low"), store("poisson"), store("adaptive")], "adapt", "last")
    assert list(by_option.adapt.values) == [0.02, 0.05, None]
    join(runs, "mesh").to_zarr(tmp_path / "joined.zarr", consolidated=False)
    assert xr.open_zarr(tmp_path / "joined.zarr", consolidated=False).sizes["mesh"] == 2


def test_rates_recover_exact_laws():
    run = store("adaptive")
    assert convergence_rate(run, lambda h: 7 * h.dofs**-0.75).value == pytest.approx(-0.75)
    assert convergence_rate(run, lambda h: (h.step + 1.0) ** -2, "step").value == pytest.approx(-2)
    halving = 0.5 ** history(run).step
    fit = contraction_factor(run, halving, last=1000)
    assert fit.value == pytest.approx(0.5)
    assert fit.steps[0] == history(run, "levels").step[-2] + 1


def test_the_rate_of_an_adaptive_run_is_that_of_a_regression_over_its_meshes():
    levels = history(store("adaptive"), "levels").tail(4)
    expected = linregress(np.log(levels.dofs), np.log(levels.mesh_error))
    fit = convergence_rate(store("adaptive"), last=4)
    assert (fit.value, fit.error) == pytest.approx((expected.slope, expected.stderr))
    assert fit.steps == tuple(levels.step.values)
    assert -1.2 < fit.value < -0.7


def test_rates_take_in_each_steps_scale():
    rows = history(store("huge"))
    assert rows.log10_flux_scale[0] != rows.log10_flux_scale[-1]
    expected = linregress(rows.step, np.log10(rows.eps_lower) + rows.log10_flux_scale).slope
    fit = contraction_factor(store("huge"), "eps_lower", last=len(rows.step))
    assert np.log10(fit.value) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run: convergence_rate(run), "needs two points .* has 1"),
        (lambda run: contraction_factor(run, "continuous_lower"), "needs two points .* has 0"),
        (lambda run: convergence_rate(run, "gapp"), "did you mean 'gap'"),
        (lambda run: convergence_rate(run, against="action"), "unknown variable 'action'"),
        (lambda run: convergence_rate(run, [1, 2]), "a quantity is"),
        (lambda run: contraction_factor(run, last=1), "at least 2"),
        (lambda run: history(run, "level"), "did you mean 'levels'"),
        (lambda run: join([run, run]), "two runs have p = 1.5"),
        (lambda run: join([run], "size"), "unknown parameter 'size'"),
        (lambda run: join({1: run}, "gap"), "has a variable 'gap'"),
        (lambda run: join([]), "no run"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(store("low"))
