"""The benchmark's contenders solve the same problems. Counts and energies only, never times."""

import os
import sys
from dataclasses import replace

import pytest

from studies.benchmark import tables
from studies.benchmark.__main__ import main
from studies.benchmark.cases import cases
from studies.benchmark.contenders import CONTENDERS, Report
from studies.benchmark.race import Pythons, race, run

pytest.importorskip("clarabel")

QUICK = cases(quick=True)


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setattr("pkac.support.machine.cores", lambda: 1)


def finished(case):
    return {
        name: list(CONTENDERS[name](case))[-1] for name in case.contenders if name in CONTENDERS
    }


@pytest.mark.parametrize(
    "case",
    [
        *map(QUICK.get, ["2d-small-p10", "2d-small-vector-p10", "3d-small-vector-p10", "3d-p100"]),
        replace(QUICK["2d-p1000"], contenders=("pkac", "newton", "newton-tuned")),
    ],
)
def test_all_contenders_reach_the_certified_minimum(case):
    reports = finished(case)
    assert {report.status for report in reports.values()} == {"converged"}
    assert len({report.vertices for report in reports.values()}) == 1
    # Newton's decrement and Clarabel's gap only estimate the error.
    assert all(0 <= error < 10 * case.tol for error in tables.errors(reports).values())
    assert reports["pkac"].solves < reports.get("newton", reports.get("newton-amg")).solves


def test_the_last_mesh_is_the_adaptive_runs_own():
    adaptive, fixed = finished(QUICK["adaptive"]).values()
    assert adaptive.vertices == fixed.vertices > len(QUICK["adaptive"].mesh().points)
    assert adaptive.energy == pytest.approx(fixed.energy, rel=1e-7)
    assert adaptive.solves > fixed.solves


def test_a_run_past_its_limit_is_cut_off_and_shown_as_a_bound():
    report = run(QUICK["2d-p100"], "kacanov", Pythons(), limit=0)
    assert (report.status, report.vertices) == ("cut off", 225)
    assert report.peak > 1e7
    first = Report("converged", 225, 12, 2.0, 1.5, -0.999, -1.0, 1e8)
    reports = {"pkac": first, "newton": replace(report, seconds=50.0)}
    own, rival = tables.rows("2d-p100", reports)
    assert own == "| 2d-p100 | 225 | pkac | 12 | 2.00 | 1.00 | 100 | 1e-03 | converged |"
    assert "| > 25.00 |" in rival
    assert rival.endswith("| cut off |")
    assert [figure for _, figure in tables.figures({"2d-p100": reports})] == ["25%"]


def test_the_command_prints_a_row_for_each_run(capsys):
    main(["--quick", "3d-vector-*"])
    printed = capsys.readouterr()
    *_, row = printed.out.splitlines()
    assert "skipped fenicsx: give its Python with --fenicsx" in printed.err
    assert row.startswith("| 3d-vector-p100 | 316 | pkac |")
    assert row.endswith("| converged |")


def test_an_unknown_case_is_refused_with_the_known_ones(capsys):
    with pytest.raises(SystemExit):
        main(["4d"])
    assert "2d-p100" in capsys.readouterr().err


@pytest.mark.slow
def test_the_baseline_is_the_pkac_of_another_python():
    case = replace(QUICK["2d-p10"], contenders=("pkac", "baseline"))
    own, other = race(case, Pythons(baseline=sys.executable)).values()
    assert other.status == "converged"
    assert other.energy == pytest.approx(own.energy, rel=case.tol)


@pytest.mark.slow
@pytest.mark.skipif("FENICSX_PYTHON" not in os.environ, reason="FENICSX_PYTHON is not set")
@pytest.mark.parametrize("name", ["2d-p2", "2d-p100", "3d-vector-p100"])
def test_fenicsx_reaches_the_certified_minimum(name):
    case = replace(QUICK[name], contenders=("pkac", "fenicsx"))
    reports = race(case, Pythons(fenicsx=os.environ["FENICSX_PYTHON"]))
    assert reports["fenicsx"].status == "converged"
    assert 0 <= tables.errors(reports)["fenicsx"] < 10 * case.tol
