"""What the properties share: the backends to run on, their budgets, and comparison to rounding."""

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from numpy.typing import ArrayLike

from pkac.discretization import Discretization, Element
from pkac.mesh.mesh import Mesh
from pkac.options import LinearSolver
from pkac.support.arrays import ROUNDING
from pkac.support.errors import InputError
from pkac.support.plugins import backend_names, load_backend, load_ranks
from pkac.testing.whole import WholeSpace

# No formula here chains more operations than this, and each errs by at most half a unit.
ULPS = 64 * ROUNDING


def _why_missing(backend: str) -> str:
    try:
        load_backend(backend)
    except InputError as error:
        return str(error)
    return ""


_MISSING = {name: _why_missing(name) for name in backend_names()}
# The backends whose libraries are there.
INSTALLED = [name for name, reason in _MISSING.items() if not reason]

on_every_backend = pytest.mark.parametrize(
    "backend",
    [
        pytest.param(name, marks=pytest.mark.skipif(bool(reason), reason=reason))
        for name, reason in _MISSING.items()
    ],
)


def effort(share: float) -> settings:
    """Settings for this share of the profile's examples."""
    count = max(round(share * settings().max_examples), 1)
    return settings(max_examples=count, deadline=None, suppress_health_check=[HealthCheck.too_slow])


def space_of(
    backend: str, mesh: Mesh, element: Element = "P1", solver: LinearSolver = "direct"
) -> Discretization:
    """A backend's space, on one thread of each rank."""
    if ranks := load_ranks(backend):
        return WholeSpace.of(load_backend(backend), ranks, mesh, element, solver)
    space: Discretization = load_backend(backend)(mesh, element, solver, 1)
    return space


def assert_at_most(smaller: ArrayLike, larger: ArrayLike, size: ArrayLike = 0.0) -> None:
    """smaller ≤ larger, up to the rounding of terms whose magnitudes add up to ``size``."""
    __tracebackhide__ = True
    excess, allowed = np.broadcast_arrays(np.subtract(smaller, larger), np.multiply(ULPS, size))
    assert np.isfinite(allowed).all(), "the tolerance is not finite"
    wrong = ~(excess <= allowed)
    assert not wrong.any(), f"off by {excess[wrong][:3]}; rounding explains {allowed[wrong][:3]}"


def assert_close(actual: ArrayLike, expected: ArrayLike, size: ArrayLike) -> None:
    """Equality, up to the rounding of terms whose magnitudes add up to ``size``."""
    __tracebackhide__ = True
    assert np.shape(expected) in ((), np.shape(actual)), f"wrong shape {np.shape(actual)}"
    assert_at_most(np.abs(np.subtract(actual, expected)), 0.0, size)
