"""The conformance suite's operators and systems, on several ranks."""

import pytest

from tests.ranks.launch import needs_mpi, python


@needs_mpi
@pytest.mark.parametrize("ranks", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_operators_and_systems(ranks):
    modules = "pkac.testing.test_operators", "pkac.testing.test_systems"
    # Every rank must draw the same examples, and none may go on alone after a failure.
    flags = "-qx -k petsc --noconftest -p tests.conftest --hypothesis-profile=lockstep"
    flags += " -p no:cacheprovider"
    outcome = python(ranks, "-m", "mpi4py", "-m", "pytest", *flags.split(), "--pyargs", *modules)
    assert outcome.status == 0, outcome.out + outcome.err
    assert outcome.out.count(" passed") == ranks
    assert "skipped" not in outcome.out
