"""Any number of ranks gives the certified minima, and the serial answer to each kind of problem."""

import pickle
from decimal import Decimal
from functools import cache

import numpy as np
import pytest

import pkac
from tests.ranks.launch import needs_mpi, python
from tests.ranks.problems import ADAPTIVE, CASES, CERTIFIED, FEATURES, solved

pytestmark = needs_mpi
_GROUPS = {name: tuple(group) for group in (CERTIFIED, FEATURES, ADAPTIVE) for name in group}
serial = cache(lambda name: solved(name, threads=1))


def on(*counts, slow=()):
    marked = [pytest.param(each, marks=pytest.mark.slow) for each in slow]
    return pytest.mark.parametrize("ranks", [*counts, *marked])


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    """A case's outcome and its store. One job solves its whole group."""

    @cache
    def job(ranks, names):
        folder = tmp_path_factory.mktemp("ranks")
        return folder, python(ranks, "-m", "tests.ranks.problems", folder, *names)

    def of(ranks, name):
        folder, ended = job(ranks, _GROUPS[name])
        assert (folder / name).exists(), ended.err
        return pickle.loads((folder / name).read_bytes()), folder / f"{name}.zarr"

    return of


def bracket(outcome):
    return outcome["continuous_bounds"] or []


def assert_near(own, other, share):
    assert np.abs(own - other).max() <= share * np.abs(other).max()


@pytest.mark.parametrize("name", CERTIFIED)
@on(2, slow=(1, 3, 4))
def test_discrete_minima_in_the_serial_count_of_solves(outcome, ranks, name):
    own, energy = outcome(ranks, name)[0], CASES[name].energy
    assert own["status"] == "converged"
    last_digit = 10.0 ** Decimal(str(energy)).as_tuple().exponent
    lower, upper = own["discrete_bounds"]
    assert lower - last_digit <= energy <= upper + last_digit
    assert own["energy"] == pytest.approx(serial(name)["energy"], rel=1e-8)
    assert abs(own["linear_solves"] - serial(name)["linear_solves"]) <= 2
    assert own["u_settled"] == serial(name)["u_settled"]
    assert_near(own["u"], serial(name)["u"], 1e-5)


@pytest.mark.parametrize("name", FEATURES)
@on(3, slow=(1, 2, 4))
def test_the_result_is_the_serial_one_and_its_store_verifies(outcome, ranks, name):
    (own, store), alone = outcome(ranks, name), serial(name)
    assert (own["status"], own["remarks"]) == ("converged", alone["remarks"])
    assert abs(own["linear_solves"] - alone["linear_solves"]) <= 2
    assert own["energy"] == pytest.approx(alone["energy"], rel=1e-8)
    assert bracket(own) == pytest.approx(bracket(alone), rel=1e-6)
    # The two multigrids stop at different iterates, and at p = inf the flux is not unique.
    share = 1e-3 if name.startswith("amg") or own["p"] == "inf" else 1e-5
    for key in ("u", "flux", "indicator"):
        assert_near(own[key], alone[key], share)
    pkac.verify(store)
    np.testing.assert_array_equal(pkac.load_result(store).u, own["u"])


@pytest.mark.parametrize("name", ADAPTIVE)
@on(2, slow=(1, 3, 4))
def test_refinement_goes_as_it_does_serially(outcome, ranks, name):
    (own, store), alone = outcome(ranks, name), serial(name)
    first = len(CASES[name].problem().mesh.points)
    assert own["status"] == alone["status"]
    assert own["vertices"] > 1.5 * first
    # A flux that is inexact is repaired along other paths, which may change a few marks.
    share = 1e-2 if name in ("adapt-3d", "adapt-obstacle") else 1e-6
    assert own["vertices"] == pytest.approx(alone["vertices"], rel=5 * share)
    # Another mesh has another bracket, by a small part of its width.
    allowed = 1e-7 if share < 1e-2 else CASES[name].options["adapt"] / 10
    assert bracket(own) == pytest.approx(bracket(alone), rel=allowed)
    assert_near(own["u"][:first], alone["u"][:first], share)
    pkac.verify(store)
