import re
from decimal import ROUND_FLOOR

import pytest

import pkac
from pkac.analysis import convergence_rate, history
from pkac.report.facts import number
from tests.analysis.stores import MARKUP, store
from tests.cli.running import refused, run, solved


def shown(kind, flags=""):
    """The rows of ``pkac show``, and the lines of its table, each split into its columns."""
    outcome = run(f"show {flags}", store(kind))
    assert (outcome.status, outcome.err) == (0, "")
    rows, _, table = outcome.out.partition("\n\n")
    split = re.compile("  +").split
    return dict(split(row, 1) for row in rows.splitlines()), [
        split(line.strip()) for line in table.splitlines()
    ]


def test_the_json_object_is_that_of_solve(tmp_path):
    record = solved("lshape --grid 2 -p 3 -f 1 --store", tmp_path / "run.zarr")
    assert run("show --json", tmp_path / "run.zarr").json == record


@pytest.mark.parametrize("kind", ["interrupted", "one_step", "zero", "huge", "tiny", "solid"])
def test_every_step_of_any_run_is_listed(kind):
    rows, table = shown(kind, "--steps")
    assert pkac.load_result(store(kind)).status.replace("_", " ") in rows["status"]
    assert [line[-1] for line in table] == ["action", *history(store(kind)).action.values]


def test_an_adaptive_run_lists_its_meshes_and_its_rate():
    rows, (headings, *lines) = shown("last")
    levels = history(store("last"), "levels")
    printed = [float(line[headings.index("lower bound")]) for line in lines]
    assert all(0 <= slack < 1e-9 for slack in levels.continuous_lower.values - printed)
    assert f"^{convergence_rate(store('last')).value:.2f} " in rows["rate"]
    assert rows["options"] == "method = accelerated, adapt = 0.02, threads = 1"


def test_an_estimate_is_not_called_a_bound():
    assert "lower estimate" in shown("estimate")[1][0]


def test_data_is_shown_as_it_was_given():
    rows, _ = shown("markup")
    assert (rows["f"], rows["dirichlet"]) == ("(x<0.5) + (y>0.5)", f"0.0 on {MARKUP}")


def test_a_live_run_with_a_callable_is_shown_as_unfinished(tmp_path):
    def ramp(points):
        return points[:, 0]

    problem = pkac.Problem(pkac.domain("square", grid=4), 5, ramp)
    steps = pkac.iterate(problem, store=tmp_path / "run.zarr", keep="last")
    next(steps)
    text = run("show", tmp_path / "run.zarr").out
    steps.close()
    assert re.search("status +unfinished", text)
    assert "the function ramp" in text


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((-1.5, 0, 10), "-1.500000000"),
        ((9.9996, 0, 3), "10.0"),
        ((1234.5, 0, 3), "1230"),
        ((3.21e-5, -600, 2), "3.2e-605"),
        ((-1.2341, 0, 4, ROUND_FLOOR), "-1.235"),
        ((float("nan"), 0, 2), ""),
        ((float("inf"), 400, 2), "inf"),
    ],
)
def test_numbers_need_not_fit_a_double(arguments, text):
    assert number(*arguments) == text


def test_bad_requests_are_refused(tmp_path):
    assert "not a pkac run" in refused("show", tmp_path)
    assert "cannot go with --steps" in refused("show --json --steps", store("low"))
