"""The error of u against the exact solution: refining for it, and being told of it."""

import json
import re

import numpy as np
import pytest
import zarr

import pkac
from pkac.cli.app import main
from studies import pointwise as study
from tests.test_walls import HEIGHTS, around_ellipse

ANGLE = "atan2(y + .2, x + .2)"
SQUARE = pkac.domain("square", 0.25)


def told(result):
    """The error that a remark names, or None."""
    found = re.findall(r"off by about (\d+) %.*--adapt-u", "\n".join(result.remarks))
    return int(*found) / 100 if found else None


def half_wall(mesh):
    problem = pkac.Problem(mesh.with_tag("wall", "y == 0 and x < 0.51"), 1000, 1, {"wall": 0})
    return study.Case("", problem, lambda x: np.hypot(np.maximum(x[:, 0] - 0.5, 0), x[:, 1]))


@pytest.mark.parametrize(
    ("case", "options"),
    [
        (study.angle(30), {"adapt_u": 2e-2}),
        (study.angle(300), {"adapt_u": 1e-2, "max_steps": 250}),
        (study.cone(1.5, "square", 0.2), {"adapt_u": 1e-2, "backend": "skfem"}),
        (study.cone(20, "square", 0.2, (1, -2)), {"adapt_u": 1e-2}),
        (study.radial(1000, "square", 0.2), {"adapt_u": 2e-2}),
        (study.radial(10, "cube", 1), {"adapt_u": 1e-2}),
        (study.slab(3, "square"), {"adapt_u": 2e-2, "method": "kacanov"}),
        (study.channel(5), {"adapt_u": 2e-2, "adapt": 3e-3}),
        (half_wall(pkac.domain("square", grid=4)), {"adapt_u": 5e-2}),
    ],
)
def test_the_estimate_is_met_and_near_the_error(case, options):
    result = pkac.solve(case.problem, threads=1, **options)
    error = study.error(case, result.mesh, result.u)
    assert error / 3 < result.u_error < options["adapt_u"]
    assert error < 2 * options["adapt_u"]
    assert told(result) is None
    assert result.history.mesh_error[-1] < options.get("adapt", np.inf)


def test_quadratic_elements():
    case, at = study.angle(10), pkac.domain("square", grid=40).points
    result = pkac.solve(case.problem, order=2, adapt_u=3e-3)
    error = np.abs(result.at(at)[:, 0] - case.exact(at)).max() / np.ptp(result.u)
    assert error / 3 < result.u_error < 3e-3


@pytest.mark.slow
def test_all_closed_forms():
    assert len(list(study.cases())) >= 20
    assert study.main([]) == 0


def test_a_solution_that_the_mesh_holds_is_checked_on_one_more():
    mesh = pkac.domain("square", grid=4).with_region("soft", "x < 0.5")
    problem = pkac.Problem(mesh, 10, 0, {"left": 0, "right": 1}, slope={"soft": 5})
    result = pkac.solve(problem, adapt_u=1e-3)
    assert result.history.mesh_level[-1] == 1
    assert told(pkac.solve(problem)) is None


def test_data_that_the_first_mesh_misses_is_found():
    problem = pkac.Problem(pkac.domain("square", grid=2), 2, 0, "x + sin(2*pi*x) * (1 - y)^4 / 4")
    assert told(pkac.solve(problem)) == pytest.approx(0.25, abs=0.1)
    assert pkac.solve(problem, adapt_u=1e-2).at([0.3, 0])[0] == pytest.approx(0.5378, abs=0.02)


def test_a_jump_in_the_data_stops_short_and_is_named():
    problem = pkac.Problem(pkac.domain("square", grid=2), 2, 0, {None: 0, "top": 1})
    result = pkac.solve(problem, adapt_u=1e-2, check=False)
    assert result.status == "precision_limit"
    assert any("u jumps" in remark for remark in result.remarks)


def test_commands_case_files_and_the_store(tmp_path, capfd):
    def run(words, status=0):
        assert main(words.split()) == status
        return capfd.readouterr()

    case, store = tmp_path / "case.toml", tmp_path / "run.zarr"
    keys = f'mesh = "square"\nsize = 0.25\np = 10\ndirichlet = "{ANGLE}"\nthreads = 1\n'
    case.write_text(keys + "adapt_u = 3e-2")
    whole = json.loads(run(f"solve {case} --json").out)
    short = run(f"solve {case} --max-steps {whole['steps'] - 2} --store {store} --keep levels", 3)
    assert "--max-steps" in short.err
    again = json.loads(run(f"resume {store} --max-steps 999 --json").out)
    assert again["u_error"] == whole["u_error"] == pkac.load_result(store).u_error < 3e-2
    full = run(f"resume {store} --adapt-u 1e-2 --max-vertices {whole['vertices']}", 3)
    assert "a larger --adapt-u" in full.err
    assert "of its range, an estimate" in run(f"resume {store} --max-vertices 9999").out
    assert pkac.open_run(store)["history"].u_error[-1] < 1e-2
    assert "u error" in run(f"show {store}").out
    run(f"verify {store}")
    zarr.open_array(store / "history" / "u_error")[-1] = 2e-2
    with pytest.raises(pkac.PkacError, match="above adapt_u"):
        pkac.verify(store)


def test_a_finished_run_is_taken_further(tmp_path):
    case, store = study.cone(4, "square", 0.2), tmp_path / "run.zarr"
    assert pkac.solve(case.problem, store=store, u_tol=np.inf).u_error is None
    with pytest.raises(pkac.InputError, match="refining needs the Python function"):
        pkac.resume(store, adapt_u=1e-2)
    result = pkac.resume(store, problem=case.problem, adapt_u=1e-2)
    assert study.error(case, result.mesh, result.u) < 1e-2


@pytest.mark.parametrize("option", ["adapt_u", "u_tol"])
@pytest.mark.parametrize(
    ("p", "terms", "name"),
    [
        (5, {"mass": 1}, "mass"),
        (5, {"upper": 1}, "upper"),
        (1, {}, "p = 1"),
        (np.inf, {}, "p = inf"),
    ],
)
def test_where_u_is_not_settled_nothing_is_claimed(p, terms, name, option):
    problem = pkac.Problem(SQUARE, p, 1, **terms)
    assert pkac.solve(problem).u_settled is None
    with pytest.raises(pkac.InputError, match=f"{option} .* {name}"):
        pkac.solve(problem, **{option: 1e-2})


def test_a_fixed_interval_is_refused():
    with pytest.raises(pkac.InputError, match="adapt_u does not take the fixed schedule"):
        pkac.solve(pkac.Problem(SQUARE, 5, 1), schedule="fixed", adapt_u=1e-2)


@pytest.mark.parametrize(
    ("case", "options"),
    [(study.angle(50), {"adapt": 3e-2}), (half_wall(pkac.domain("square", 0.1)), {})],
)
def test_a_run_that_does_not_ask_is_told(case, options):
    result = pkac.solve(case.problem, **options)
    assert result.u_settled
    assert 0.5 < told(result) / study.error(case, result.mesh, result.u) < 2


@pytest.mark.parametrize(("p", "f", "g"), [(2, 1, 0), (100, 1, 0), (1.5, 1, 0), (10, 0, ANGLE)])
def test_good_runs_get_no_remark(p, f, g):
    assert pkac.solve(pkac.Problem(pkac.domain("square", 0.04), p, f, g)).remarks == ()


def test_u_that_an_obstacle_leaves_harmonic_gets_a_remark():
    mesh = pkac.domain("square", grid=12)
    spot = pkac.Problem(mesh, 100, "(x - .4)^2 + (y - .5)^2 < .01", lower=-1)
    assert any("only harmonic" in remark for remark in pkac.solve(spot).remarks)
    assert pkac.solve(pkac.Problem(mesh, 100, 1, upper=0.3)).remarks == ()


@pytest.mark.parametrize(("p", "f"), [(2, 1), (1000, 1), (1000, -1)])
def test_a_broken_maximum_principle_is_named(p, f):
    mesh = around_ellipse(0.1, 24, 10 * HEIGHTS)
    result = pkac.solve(pkac.Problem(mesh, p, f, {"wall": 0}))
    remarks = [each for each in result.remarks if "maximum principle" in each]
    assert len(remarks) == ((f * result.u).min() < 0) == (p > 2)
    assert all(("falls below" if f > 0 else "rises above") in each for each in remarks)
