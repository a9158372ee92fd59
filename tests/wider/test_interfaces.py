"""The further terms through the command, the store, files, sweeps, analysis and the report."""

import json
import shutil
from math import inf

import meshio
import numpy as np
import pytest
import zarr
from matplotlib.figure import Figure

import pkac
from pkac import analysis, plots, theory
from tests.cli.running import refused, run, solved

SQUARE = pkac.domain("square", grid=6).with_region("west", "x < 0.5")
ALL = {
    "coefficient": {"west": 3},
    "slope": [[1, 0.2], [0.2, 0.7]],
    "mass": 2,
    "lower": "-0.02 - 0.01*x",
    "upper": 0.05,
}
SOURCE = {None: -4, "west": 4}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder, results = tmp_path_factory.mktemp("stored"), {}
    for name, problem in {
        "all": pkac.Problem(SQUARE, 4, SOURCE, **ALL),
        "inf": pkac.Problem(SQUARE, inf, 1, slope={"west": 2}),
        "one": pkac.Problem(SQUARE, 1, {"west": 20}, mass=10),
    }.items():
        results[name] = pkac.solve(problem, bracket=True, store=folder / name)
    return folder, results


def test_the_command_has_the_result_of_python_and_writes_the_contact(stored, tmp_path):
    result = stored[1]["all"]
    record = solved(
        "square --grid 6 -p 4 --region 'west:x<0.5' -f -4 -f west:4 --coefficient west:3 --mass 2 "
        "--slope '[[1, 0.2], [0.2, 0.7]]' --lower '-0.02 - 0.01*x' --upper 0.05 -o",
        tmp_path / "u.vtu",
    )
    assert record["energy"] == pytest.approx(result.energy, rel=1e-7)
    fields, u = meshio.read(tmp_path / "u.vtu").point_data, result.u[:, 0]
    at_upper, at_lower = u > 0.05 - 1e-6, u < result.problem.terms.lower + 1e-6
    assert at_upper.any()
    assert at_lower.any()
    assert np.array_equal(fields["contact"], at_upper | at_lower)
    assert record["contact_vertices"] == fields["contact"].sum()
    assert np.all(fields["force"][at_upper] < 0)
    assert np.all(fields["force"][at_lower] > 0)
    assert (
        abs(theory.residual(result.problem, result.flux, w=result.w, force=result.force)).max()
        < 1e-13
    )


@pytest.mark.parametrize("name", ["all", "inf", "one"])
def test_a_store_gives_the_result_back_and_verifies(stored, name):
    path, result = stored[0] / name, stored[1][name]
    loaded = pkac.load_result(path)
    assert loaded.guaranteed
    assert run("show --json", path).json == loaded.to_dict() == result.to_dict()
    for array in ("u", "flux", "w", "force", "contact"):
        assert np.array_equal(getattr(loaded, array), getattr(result, array))
    assert pkac.verify(path).status == "converged"
    json.loads((path / "zarr.json").read_text(), parse_constant=pytest.fail)
    assert pkac.open_run(path)["levels/0000"].best_u.shape == result.u.shape


@pytest.mark.parametrize(
    ("name", "array", "factor", "message"),
    [
        ("all", "w", 1.000001, "best_flux is not feasible"),
        ("all", "force", 1.000001, "best_flux is not feasible"),
        ("all", "bracket_w", 1.000001, "bracket_flux is not feasible"),
        ("all", "bracket_force", 1.000001, "bracket_flux is not feasible"),
        ("all", "upper", 0.999, "best_u crosses an obstacle"),
        ("all", "lower", 1.000001, "discrete_lower"),
        ("all", "metric", 1.000001, "primal_energy_relaxed"),
        ("inf", "best_u", 1.0001, "the slope of best_u exceeds its limit"),
        ("one", "best_u", 1.0001, "energy"),
    ],
)
def test_verify_names_what_was_altered(stored, tmp_path, name, array, factor, message):
    path = shutil.copytree(stored[0] / name, tmp_path / "run.zarr")
    values = zarr.open_array(path / "levels/0000" / array, mode="r+")
    values[:] = values[:] * factor
    with pytest.raises(pkac.VerificationError, match=message):
        pkac.verify(path)


@pytest.mark.parametrize("name", ["all", "inf", "one"])
def test_a_resumed_run_is_the_unbroken_one(stored, tmp_path, name):
    problem, path = stored[1][name].problem, tmp_path / "run.zarr"
    whole = pkac.solve(problem, threads=1)
    pkac.solve(problem, threads=1, store=path, max_steps=3, check=False)
    assert pkac.verify(path).status == "step_limit"
    resumed = pkac.resume(path, max_steps=300)
    assert np.array_equal(resumed.u, whole.u)
    assert np.array_equal(resumed.history.gap, whole.history.gap)


def test_resume_notices_another_term(stored):
    other = pkac.Problem(SQUARE, 4, SOURCE, **ALL | {"mass": 3})
    with pytest.raises(pkac.InputError, match="its data differs"):
        pkac.resume(stored[0] / "all", problem=other)


def test_analysis_takes_the_metric_and_refuses_the_ends(stored):
    path, result = stored[0] / "all", stored[1]["all"]
    expected = theory.natural_distance(result.problem, analysis.state(path, 1).u, result.u)
    assert analysis.natural_distance(path, 1, of="gradient") == pytest.approx(expected, rel=1e-9)
    with pytest.raises(pkac.InputError, match="no natural distance at p = inf"):
        analysis.natural_distance(stored[0] / "inf")
    assert analysis.join([stored[0] / name for name in stored[1]]).p.values.tolist() == [1, 4, inf]


def test_the_contact_set_is_hatched(stored):
    def hatches(name):
        ax = plots.solution(stored[0] / name, Figure().add_subplot())
        return [each for each in ax.collections if any(getattr(each, "hatches", ()))]

    assert (len(hatches("all")), len(hatches("inf"))) == (1, 0)


@pytest.mark.slow
def test_a_report_names_the_terms(stored, tmp_path):
    assert run("report -o", tmp_path / "all.html", *stored[0].iterdir()).status == 0
    page = (tmp_path / "all.html").read_text(encoding="utf-8")
    for words in ("p = inf", "3.0 on west", "contact set is hatched", "-0.02 - 0.01*x"):
        assert words in page


@pytest.mark.slow
def test_a_sweep_runs_from_end_to_end_of_p(tmp_path):
    study = (
        'mesh = "square"\ngrid = 6\nf = 20\nmass = 10\n[sweep]\np = [1, 3, inf]\nupper = [0.1, inf]'
    )
    (tmp_path / "study.toml").write_text(study)
    outcome = run("sweep --json --workers 1", tmp_path / "study.toml", "-o", tmp_path / "runs")
    assert [each["p"] for each in outcome.json["runs"]] == [1, 1, 3, 3, "inf", "inf"]
    summary = pkac.open_run(tmp_path / "runs")
    assert np.all(summary.energy.sel(upper=inf) < summary.energy.sel(upper=0.1))
    assert summary.contact_vertices.sel(p=inf, upper=0.1) == 25
    assert pkac.verify(tmp_path / "runs").status == "converged"
    assert len(run("show --json", tmp_path / "runs").json) > 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("-p inf -f 1 --dirichlet 2*x", "no u with |∇u| ≤ c"), ("-p 1 -f 10", "unbounded below")],
)
def test_a_problem_without_a_minimum_is_refused(flags, cause):
    assert cause in refused(f"solve square --grid 6 -q {flags}")
