import shutil

import numpy as np
import pytest
import xarray as xr

import pkac
from pkac import InputError
from pkac.analysis import history, natural_distance, state
from pkac.analysis.states import gradient
from pkac.mesh.simplices import centres
from pkac.store.reader import Run
from tests.analysis.stores import store


def test_each_state_is_the_step_that_the_run_made(tmp_path):
    problem = pkac.Problem(pkac.domain("lshape", grid=2), 4, "[1, x]")
    steps = list(pkac.iterate(problem, adapt=0.1, store=tmp_path / "run.zarr"))
    assert steps[-1].mesh_level > 0
    for run in (tmp_path / "run.zarr", pkac.open_run(tmp_path / "run.zarr")):
        for step in (steps[0], steps[-2]):
            found = state(run, step.step)
            assert np.array_equal(found.u, step.u)
            assert np.array_equal(found.flux, step.flux)
            assert np.array_equal(found.mesh.cells, step.mesh.cells)
            assert set(found.mesh.tags) == set(step.mesh.tags)
            assert (found.row["eps_lower"], found.row["action"]) == (step.eps_lower, step.action)
        assert state(run, -1).step == steps[-1].step
        assert np.array_equal(state(run).u, steps[-1].solution.u)


@pytest.mark.parametrize("keep", ["levels", "last"])
def test_the_best_pairs_do_not_depend_on_what_was_kept(keep):
    for run in (store(keep), pkac.open_run(store(keep))):
        for level in (0, 1, -1):
            found, expected = state(run, level=level), state(store("adaptive"), level=level)
            assert found.step == expected.step
            assert np.array_equal(found.u, expected.u)
        with pytest.raises(InputError, match=f"no iterate of step 0: keep was '{keep}'"):
            state(run, 0)


def test_a_loaded_tree_needs_no_folder(tmp_path):
    path = shutil.copytree(store("low"), tmp_path / "run.zarr")
    tree = xr.open_datatree(path, engine="zarr").load()
    shutil.rmtree(path)
    assert np.array_equal(state(tree, 1).u, state(store("low"), 1).u)


def test_only_what_is_asked_for_is_read(tmp_path):
    path = shutil.copytree(store("adaptive"), tmp_path / "run.zarr")
    shutil.rmtree(path / "levels" / "0000")
    assert np.array_equal(state(path).u, state(store("adaptive")).u)
    shutil.rmtree(path / "levels")
    assert history(path).identical(history(store("adaptive")))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run: state(run, 10_000), "no step 10000"),
        (lambda run: state(run, 1.5), "no step 1.5"),
        (lambda run: state(run, level=3), "no level 3"),
        (lambda run: state(run, 0, level=0), "not both"),
        (lambda run: state(pkac.load_result(run)), "needs a stored run"),
        (lambda run: state(pkac.open_run(run)["history"]), "the whole tree"),
        (lambda run: state(run / "history"), "not a pkac run"),
        (lambda run: natural_distance(run, of="u"), "choose from: flux, gradient"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(store("low"))


def test_a_tree_of_a_newer_format_is_refused():
    tree = pkac.open_run(store("zero"))
    tree.attrs["format_version"] += 1
    with pytest.raises(InputError, match="upgrade pkac"):
        state(tree)


@pytest.mark.parametrize("domain", ["lshape", "cube"])
def test_the_gradient_of_an_affine_function(domain):
    mesh = pkac.domain(domain, grid=2)
    slopes = np.arange(2.0 * mesh.dim).reshape(2, -1)
    assert np.allclose(gradient(mesh.points, mesh.cells, mesh.points @ slopes.T), slopes)


@pytest.mark.parametrize(("of", "exponent"), [("flux", 4 / 3), ("gradient", 4)])
def test_the_distance_across_meshes_agrees_with_locating_each_cell(of, exponent):
    run = store("adaptive")
    coarse, fine = state(run, 1), state(run, -1)
    assert fine.row["mesh_level"] - coarse.row["mesh_level"] > 2

    def natural(one):
        field = one.flux if of == "flux" else gradient(one.mesh.points, one.mesh.cells, one.u)
        size = np.linalg.norm(field, axis=(1, 2), keepdims=True)
        return field * np.maximum(size, 1e-100) ** (exponent / 2 - 1)

    hosts, _ = coarse.mesh.locate(centres(fine.mesh.points, fine.mesh.cells))
    expected = fine.mesh.volumes @ ((natural(coarse)[hosts] - natural(fine)) ** 2).sum(axis=(1, 2))
    assert natural_distance(run, 1, to=-1, of=of).item() == pytest.approx(expected, rel=1e-11)
    assert natural_distance(run, -1, to=1, of=of).item() == pytest.approx(expected, rel=1e-11)


def test_for_p_2_the_distance_is_twice_the_excess_of_energy():
    levels = history(store("poisson"), "levels")
    distances = natural_distance(store("poisson"), levels.step)
    assert len(distances) > 2
    assert np.allclose(distances, 2 * (levels.energy - levels.energy[-1]).values, atol=1e-12)


@pytest.mark.parametrize("keep", ["levels", "last"])
def test_distances_are_given_for_the_steps_that_were_kept(keep):
    kept = natural_distance(pkac.open_run(store(keep)))
    assert np.array_equal(kept.step, np.atleast_1d(history(store(keep), keep).step)[:-1])
    assert np.allclose(kept, natural_distance(store("adaptive")).sel(step=kept.step), rtol=1e-12)


def test_distances_beyond_a_double_scale_like_energies(tmp_path):
    """For p = 1.05, f times 1e-30 multiplies the energy by 1e-630."""
    problem = Run(store("tiny")).problem()
    pkac.solve(pkac.Problem(problem.mesh, 1.05, 1), store=tmp_path / "unit.zarr", threads=1)
    for of in ("flux", "gradient"):
        tiny, unit = (
            natural_distance(r, 2, of=of) for r in (store("tiny"), tmp_path / "unit.zarr")
        )
        shift = np.log10(tiny.item() / unit.item()) + tiny.log10_energy_scale
        assert shift == pytest.approx(-630, abs=1e-4)
