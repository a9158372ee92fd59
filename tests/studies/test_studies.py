"""Each study at its quick size shows what it is about."""

from itertools import islice

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import pkac
from studies import experiment1, experiment2, experiment3, three_dimensions, vector_valued
from studies.steepest_descent import WEIGHTS, descend, line_search
from studies.study import record


def findings(module, folder):
    found = module.STUDY.run(folder, quick=True)
    assert (folder / f"{module.STUDY.name}-quick.png").read_bytes().startswith(b"\x89PNG")
    return found


@pytest.mark.slow
def test_the_adaptive_schedule_beats_the_algebraic_one(tmp_path, capsys):
    found = {
        row["quantity"]: row["value"] for row in findings(experiment1, tmp_path)["Experiment 1"]
    }
    # The relaxation costs ε₋^(q+2) on the disk, where |σ| = r/2, and ε₋ = n^(−9/16).
    assert found["algebraic: rate"] == pytest.approx(-1.75, abs=0.2)
    assert found["adaptive: steps to the last algebraic error"] < found["algebraic: steps"] / 5
    assert found["adaptive: factor a step"] < 0.9
    assert found["adaptive: first steps that lower ε₋"] >= 10
    assert (
        found["accelerated: steps to a gap of 1e-8"] < found["adaptive: steps to a gap of 1e-8"] / 5
    )
    assert 0 < found["relative error of the minimum on the mesh"] < 2 / found["vertices"]

    capsys.readouterr()
    experiment1.STUDY.main(None, ["--quick", "-o", str(tmp_path)])
    printed = capsys.readouterr()
    assert "computing" not in printed.err
    assert "| algebraic: steps | 100 |" in printed.out


@pytest.mark.slow
def test_the_gap_estimator_has_the_optimal_slope_and_the_papers_loop_has_not(tmp_path):
    found = findings(experiment2, tmp_path)
    slopes = {(row["method"], row["of"]): row["vertices"] for row in found["Slopes"]}
    assert slopes["kacanov", "eta2_mesh"] == pytest.approx(-2 / 3, abs=0.15)
    assert slopes["accelerated", "eta2_mesh"] == pytest.approx(-1, abs=0.1)
    lower, extrapolated, upper = map(float, found["Exact energy"][0].values())
    assert lower < extrapolated < upper
    jumps = {
        row["of"]: row["median factor"] for row in found["Across a refinement of the paper's loop"]
    }
    assert jumps["primal"] > 5 * jumps["dual"]


@pytest.mark.slow
def test_steepest_descent_depends_on_the_mesh_and_the_kacanov_scheme_does_not(tmp_path):
    rows = findings(experiment3, tmp_path)["Steps to 1e-7"]
    small_coarse, small_fine, coarse, fine = rows
    assert [row["p"] for row in rows] == [5, 5, 20, 20]
    assert fine["vertices"] > 8 * coarse["vertices"]
    assert all(row["dual energy falls"] for row in rows)
    assert small_fine["Kačanov, gap"] <= small_coarse["Kačanov, gap"] + 1
    assert 3 * small_fine["Kačanov, gap"] < fine["Kačanov, gap"] <= coarse["Kačanov, gap"]
    assert small_coarse["steepest descent"] < small_coarse["Kačanov, primal"]
    assert coarse["steepest descent"] < coarse["Kačanov, gap"]
    assert fine["steepest descent"].startswith("error")


@pytest.mark.slow
def test_3d_has_the_rate_of_linear_elements_and_tends_to_the_distance(tmp_path):
    found = findings(three_dimensions, tmp_path)
    (ball,) = found["Ball"]
    assert max(ball["slope, energy"], ball["slope, u"]) < -0.6
    small, large, vector = found["Adaptive corner"]
    assert large["mean |u − dist|"] < small["mean |u − dist|"] / 5
    assert max(row["slope"] for row in (small, large, vector)) < -0.3
    for row in found["Solves on uniform meshes"]:
        _, coarse, fine = row.values()
        assert fine <= coarse + 2 <= 16


@pytest.mark.slow
def test_vector_problems_converge_and_take_the_steps_of_scalar_ones(tmp_path):
    found = findings(vector_valued, tmp_path)
    for row in found["Manufactured solution"]:
        assert row["slope, energy"] == pytest.approx(-1, abs=0.1)
        assert row["slope, outer u"] == pytest.approx(-1, abs=0.1)
        assert row["slope, u"] < -0.5
    counts = found["Linear solves to a gap of 1e-8"]
    assert {row["domain"] for row in counts} == {"lshape", "fichera"}
    for row in counts:
        assert row["kacanov, vector"] < 1.25 * row["kacanov, scalar"]
        assert abs(row["accelerated, vector"] - row["accelerated, scalar"]) <= 2


@pytest.mark.parametrize("weight", WEIGHTS)
def test_steepest_descent_falls_to_the_minimum(weight):
    mesh = pkac.domain("lshape", size=0.2)
    energies = list(islice(descend(pkac.Problem(mesh, 4, 3), weight), 12))
    assert np.all(np.diff(energies[:8]) < 0)
    assert energies[-1] == pytest.approx(pkac.solve(pkac.Problem(mesh, 4, 3)).energy, rel=1e-8)


def test_the_line_search_is_exact_and_finds_no_step_uphill():
    field, change = np.random.default_rng(0).normal(size=(2, 2, 30))
    volumes, work = np.full(30, 1 / 30), 500.0

    def energy(length):
        return volumes @ np.hypot(*(field + length * change)) ** 6 / 6 - length * work

    best = minimize_scalar(energy, bounds=(0, 9), options={"xatol": 1e-10}).x
    assert line_search(field, change, volumes, work, 6) == pytest.approx(best, rel=1e-6)
    assert line_search(field, -change, volumes, -work, 6) is None


def test_a_run_that_ends_early_never_becomes_a_store(tmp_path):
    mesh, store = pkac.domain("square", grid=3), tmp_path / "run.zarr"
    with pytest.raises(RuntimeError, match="ended early"):
        record(store, mesh, 5, 1, until=lambda step: step.vertices > 100)
    assert not store.exists()
    assert pkac.load_result(record(store, mesh, 5, 1)).converged
