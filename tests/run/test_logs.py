"""What goes through ``logging``: the steps, and warnings of input that has no effect."""

import logging

import pytest

import pkac
from tests.cli.running import run
from tests.store.runs import ADAPTIVE, lshape

SMALL = "solve square --grid 2 -p 3 -q"


def messages(caplog, level, logger="pkac.run"):
    return [text for name, at, text in caplog.record_tuples if (name, at) == (logger, level)]


def test_each_step_each_mesh_and_the_end_are_logged(caplog):
    caplog.set_level(logging.DEBUG, "pkac")
    steps = list(pkac.iterate(lshape(), **ADAPTIVE))
    numbers = [text.partition(":")[0] for text in messages(caplog, logging.DEBUG)]
    assert numbers == [f"step {step.step}" for step in steps]
    *texts, end = messages(caplog, logging.INFO)
    vertices = list(dict.fromkeys(step.vertices for step in steps))
    assert [int(text.split()[2]) for text in texts[: len(vertices)]] == vertices
    assert texts[len(vertices) :] == list(steps[-1].remarks)
    assert end.startswith(f"converged at step {steps[-1].step}")


def test_a_resumed_run_that_stops_short_is_a_warning(caplog, tmp_path):
    pkac.solve(lshape(), store=tmp_path / "run.zarr", max_steps=1, check=False)
    pkac.resume(tmp_path / "run.zarr", max_steps=2, theta=0.3, check=False)
    ends = [text.partition(":")[0] for text in messages(caplog, logging.WARNING)]
    assert ends == ["step_limit at step 0", "step_limit at step 1"]
    assert messages(caplog, logging.WARNING, "pkac") == ["theta has no effect without adapt"]


def test_without_any_setup_only_bad_input_is_shown(monkeypatch, capsys):
    monkeypatch.setattr(logging.getLogger("pkac"), "propagate", False)
    pkac.solve(lshape(), max_steps=1, check=False, keep="last")
    assert capsys.readouterr().err == "keep has no effect without store\n"


@pytest.mark.parametrize(
    ("keyword", "idle_with", "used_with"),
    [
        ({"keep": "all"}, {}, {"store": "run.zarr"}),
        ({"overwrite": True}, {}, {"store": "run.zarr"}),
        ({"max_vertices": 50}, {}, {"adapt": 0.1}),
        ({"theta": 0.3}, {"bracket": True}, {"adapt": 0.1}),
        ({"rho": 1}, {"adapt": 0.1}, {"adapt": 0.1, "method": "kacanov"}),
        ({"alpha": 0.1}, {}, {"schedule": "algebraic"}),
        ({"beta": 0.1}, {"schedule": "fixed"}, {"schedule": "algebraic"}),
        ({"raise_factor": 2}, {"schedule": "algebraic"}, {}),
        ({"lower_factor": 0.5}, {"schedule": "fixed"}, {}),
    ],
)
def test_a_keyword_without_effect(caplog, tmp_path, monkeypatch, keyword, idle_with, used_with):
    monkeypatch.chdir(tmp_path)
    pkac.iterate(lshape(), **keyword, **used_with).close()
    assert not caplog.records
    pkac.iterate(lshape(), **keyword, **idle_with).close()
    (warning,) = messages(caplog, logging.WARNING, "pkac")
    assert warning.startswith(f"{next(iter(keyword))} has no effect ")


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("-f 1 -f 2", "-f is given more than once; only the last counts: 2"),
        ("--dirichlet 1 --dirichlet x", "--dirichlet is given more than once"),
        ("--region a:x<0.5 -f 1 -f a:3 -f 2", "1 is replaced by 2"),
        ("--p 4", "-p is given more than once; only the last counts: 4"),
        ("--eps 1 2 --eps 1 3", "--eps is given more than once; only the last counts: 1 3"),
        ("--keep all", "keep has no effect without store"),
        ("--overwrite", "overwrite has no effect without store"),
    ],
)
def test_the_command_warns_and_goes_on(flags, warning):
    outcome = run(f"{SMALL} {flags}")
    (line,) = outcome.err.splitlines()
    assert outcome.status == 0
    assert line.startswith(f"pkac: warning: {warning}")


def test_flags_that_may_be_repeated_get_no_warning():
    outcome = run(f"{SMALL} -q --at 0,0 --at 1,1 --dirichlet 0 --dirichlet left:1")
    assert (outcome.status, outcome.err) == (0, "")
