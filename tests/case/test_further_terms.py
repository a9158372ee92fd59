"""The further terms as flags, case files and studies state them."""

from math import inf

import numpy as np
import pytest

import pkac
from pkac.cli.flags import case_of
from pkac.sweep.study import Study
from tests.cli.running import refused

CASE = """
mesh = "square"
grid = 4
p = inf
f = 1
mass = "2"
lower = -inf
upper = ["1 + x", "west:inf"]
slope = { west = [[2, 0.5], ["1/2", 1]] }
region = { west = "x < 0.5" }
"""
FLAGS = {
    "grid": "4",
    "p": "∞",
    "f": ["1"],
    "mass": ["2"],
    "lower": ["-inf"],
    "upper": ["1 + x", "west:inf"],
    "slope": ["west:[[2, 0.5], [1/2, 1]]"],
    "region": ["west:x < 0.5"],
}


def test_flags_and_keys_state_the_same_problem(tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    for case in (pkac.load_case(tmp_path / "case.toml"), case_of("square", dict(FLAGS))):
        problem = case.problem()
        terms, x = problem.terms, problem.mesh.points[:, 0]
        assert (problem.p, terms.names) == (inf, ("slope", "mass", "upper"))
        assert np.all(terms.metric[problem.mesh.region("west")] == [[2, 0.5], [0.5, 1]])
        assert np.array_equal(terms.upper, np.where(x < 0.5, inf, 1 + x))
        assert np.all(terms.mass == 2)


def test_a_study_runs_over_terms_and_ends(tmp_path):
    table = '[sweep]\np = [1, 3, "inf"]\nslope.east = [2, [[2, 1], [1, 2]]]\ntol = [1e-6, 1e-8]'
    (tmp_path / "study.toml").write_text(CASE + table)
    study = Study.of(tmp_path / "study.toml")
    assert study.axes[0].labels == [1, 3, inf]
    assert len({job.store for job in study.jobs}) == 12
    assert study.jobs[-1].store.startswith("p=inf,")
    assert study.jobs[-1].case.slope == {"west": "[2, 0.5, 1/2, 1]", "east": "[2, 1, 1, 2]"}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-p 3 --mass -1", "mass must be 0 or more, but it is -1 at ("),
        ("-p 3 --slope '[[1, 2], [3]]'", "not square"),
        ("-p 3 -f '[[1, 2], [3, 4]]'", "brackets must enclose the whole vector"),
        ("-p 3 --lower inf", "lower"),
        ("-p 3 --coefficient hard:2", "hard"),
        ("-p inf --dirichlet x", "large finite p"),
        ("-p -inf", "from 1 to inf"),
    ],
)
def test_the_command_refuses_in_one_line(flags, cause):
    assert cause in refused(f"solve square --grid 2 {flags}")
