"""The manual's table of the features that work together, pair by pair.

A new feature needs a row in docs/features.md and an entry in ``FEATURES``.
"""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import pkac
from pkac.testing.harness import INSTALLED
from tests.cli.running import refused, run

BASE = {"command": "solve", "source": "square --grid 3", "-p": "3", "-f": "2"}
# A word that the feature's refusals use, and what it changes in the command.
FEATURES = {
    "vector u": ("components", {"--components": "2"}),
    "3D": ("3D", {"source": "cube --grid 2"}),
    "surface": ("surface", {"source": "roof.vtu"}),
    "p < 2": ("p", {"-p": "1.5"}),
    "p = 1": ("p = 1", {"-p": "1", "--dirichlet": "x*y"}),
    "p = ∞": ("p = inf", {"-p": "inf"}),
    "coefficient": ("coefficient", {"--coefficient": "2"}),
    "slope": ("slope", {"--slope": "2"}),
    "mass": ("mass", {"--mass": "5"}),
    "obstacle": ("upper|obstacle", {"--upper": "0.05+x+y"}),
    "order 2": ("order", {"--order": "2"}),
    "time": ("evolve", {"command": "evolve", "--time": "0.1", "--time-steps": "2"}),
    "bracket": ("bracket", {"--bracket": ""}),
    "adapt": ("adapt", {"--adapt": "0.3"}),
    "adapt_u": ("adapt_u", {"--adapt-u": "0.4"}),
    "residual estimator": ("estimator", {"--estimator": "residual"}),
    "u_tol": ("u_tol", {"--u-tol": "0.01"}),
    "kacanov": ("kacanov|method", {"--method": "kacanov"}),
    "fixed schedule": ("schedule", {"--schedule": "fixed"}),
    "multigrid": ("amg", {"--linear-solver": "amg"}),
    "scikit-fem": ("skfem", {"--backend": "skfem"}),
    "ranks": ("ranks", {"--backend": "petsc"}),
}
# These change the way to the minimum, but not the minimum.
WAYS = {"bracket", "residual estimator", "u_tol", "kacanov", "multigrid", "scikit-fem", "ranks"}


def table():
    """Each feature of the manual, with those that it does not work with."""
    page = (Path(__file__).parents[1] / "docs" / "features.md").read_text(encoding="utf-8")
    rows = [line.replace("`", "").split("|") for line in page.splitlines() if line[:1] == "|"]
    return {row[1].strip(): {name.strip() for name in row[3].split(",")} - {""} for row in rows[2:]}


TABLE = table()
# Two values of one flag exclude each other anyway.
PAIRS = [
    (one, other)
    for one, other in combinations(FEATURES, 2)
    if FEATURES[one][1].keys().isdisjoint(FEATURES[other][1])
]
REFUSED = [(a, b) for a, b in PAIRS if b in TABLE.get(a, ()) or a in TABLE.get(b, ())]
WORKING = [pair for pair in PAIRS if pair not in REFUSED]


def line(names):
    words = BASE | {key: value for name in names for key, value in FEATURES[name][1].items()}
    if words.get("--backend", "ngsolve") not in INSTALLED:
        pytest.skip(f"the backend {words['--backend']} is not installed")
    return " ".join(f"{key} {value}" if key[0] == "-" else value for key, value in words.items())


@pytest.fixture(autouse=True)
def _beside_a_surface(tmp_path, monkeypatch):
    import meshio

    monkeypatch.chdir(tmp_path)
    flat = pkac.domain("square", grid=4)
    points = np.column_stack([flat.points, abs(flat.points[:, 0] - 0.5) / 2])
    meshio.write_points_cells("roof.vtu", points, [("triangle", flat.cells)])


def test_the_table_and_this_test_know_the_same_features():
    assert set(TABLE) == set(FEATURES) >= set().union(*TABLE.values())


# One process takes everything. tests/ranks has the refusals of several.
@pytest.mark.parametrize(
    "pair", [pair for pair in REFUSED if "ranks" not in pair], ids=" with ".join
)
def test_a_pair_that_does_not_work_is_refused_by_name(pair):
    message = refused(line(pair))
    for name in pair:
        assert any(word in message for word in FEATURES[name][0].split("|")), message


@pytest.mark.parametrize(
    "pair",
    [pytest.param(pair, marks=[pytest.mark.slow] * (k % 61 > 0)) for k, pair in enumerate(WORKING)],
    ids=" with ".join,
)
def test_every_other_pair_converges_and_verifies(pair):
    outcome = run(f"{line(pair)} --json --store run.zarr")
    assert outcome.status == 0, outcome.err
    assert pkac.verify("run.zarr").status == "converged"
    if (plain := set(pair) - WAYS) != set(pair) and plain.isdisjoint({"adapt", "adapt_u"}):
        expected = run(f"{line(plain)} --json").json["energy"]
        tol = 2e-6 if plain & {"p = 1", "p = ∞"} else 2e-8
        assert outcome.json["energy"] == pytest.approx(expected, rel=tol)
