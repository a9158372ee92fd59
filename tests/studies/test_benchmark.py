"""The benchmark's contenders solve the same problems. Counts and energies only, never times."""

from dataclasses import replace

import pytest

from studies.benchmark import tables
from studies.benchmark.__main__ import main
from studies.benchmark.cases import cases
from studies.benchmark.contenders import CONTENDERS, Report
from studies.benchmark.race import run

pytest.importorskip("clarabel")

QUICK = cases(quick=True)


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setattr("pkac.support.machine.cores", lambda: 1)


def finished(case):
    return {name: list(CONTENDERS[name](case))[-1] for name in case.contenders}


@pytest.mark.parametrize(
    "name", ["2d-small-p10", "2d-small-vector-p10", "3d-small-vector-p10", "2d-p1000", "3d-p100"]
)
def test_all_contenders_reach_the_certified_minimum(name):
    case = QUICK[name]
    reports = finished(case)
    assert {report.status for report in reports.values()} == {"converged"}
    assert len({report.vertices for report in reports.values()}) == 1
    # Newton's decrement and Clarabel's gap only estimate the error.
    assert all(0 <= error < 10 * case.tol for error in tables.errors(reports).values())
    assert reports["pkac"].solves < reports["newton"].solves


def test_the_last_mesh_is_the_adaptive_runs_own():
    adaptive, fixed = finished(QUICK["adaptive"]).values()
    assert adaptive.vertices == fixed.vertices > len(QUICK["adaptive"].mesh().points)
    assert adaptive.energy == pytest.approx(fixed.energy, rel=1e-7)
    assert adaptive.solves > fixed.solves


def test_a_run_past_its_limit_is_cut_off_and_shown_as_a_bound():
    report = run(QUICK["2d-p100"], "kacanov", limit=0)
    assert (report.status, report.solves, report.vertices) == ("cut off", 0, 225)
    assert report.peak > 1e7
    first = Report("converged", 225, 12, 2.0, 1.5, -0.999, -1.0, 1e8)
    reports = {"pkac": first, "newton": replace(report, seconds=50.0)}
    own, rival = tables.rows("2d-p100", reports)
    assert own == "| 2d-p100 | 225 | pkac | 12 | 2.00 | 1.0 | 100 | 1e-03 | converged |"
    assert "| > 25.0 |" in rival
    assert rival.endswith("| – | cut off |")
    assert [figure for _, figure in tables.figures({"2d-p100": reports})] == ["> 25.0", "25%"]


def test_the_command_prints_a_row_for_each_run(capsys):
    main(["--quick", "3d-vector-*"])
    *_, row = capsys.readouterr().out.splitlines()
    assert row.startswith("| 3d-vector-p100 | 316 | pkac |")
    assert row.endswith("| converged |")


def test_an_unknown_case_is_refused_with_the_known_ones(capsys):
    with pytest.raises(SystemExit):
        main(["4d"])
    assert "2d-p100" in capsys.readouterr().err
