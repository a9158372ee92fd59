"""A user's own parts, behind checks of what they return.

No bound rests on them: u is made admissible here, and every flux is repaired before it is used.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pkac.options import Own, interval
from pkac.records.step import Step
from pkac.scheme.bounds.bracket import Estimate
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.sides import Interval
from pkac.scheme.estimators.marking import Marking
from pkac.scheme.steps.method import Update
from pkac.scheme.steps.starts import in_user_units
from pkac.support.arrays import Floats, Mask, frozen
from pkac.support.errors import InputError


class OwnMethod:
    """A ``Method``. It works in the user's units."""

    def __init__(self, own: Own) -> None:
        self._name, self._part = own.name, own.part("method")

    def step(self, problem: DiscreteProblem, iterate: Iterate) -> Update:
        what = f"the method {self._name}"
        returned = self._part.step(problem, _read_only(problem, iterate))
        if not (isinstance(returned, tuple | list) and len(returned) == 2):
            raise InputError(f"{what} must return (u, flux), not {returned!r:.60}")
        u = _array(returned[0], iterate.u.shape, f"{what} returned a u")
        flux = _array(returned[1], iterate.flux.shape, f"{what} returned a flux")
        return Update(problem.admissible(u), flux)


class OwnEstimator:
    """An ``Estimator``. It works in the user's units, where doubles allow that."""

    def __init__(self, own: Own) -> None:
        self._name, self._part = own.name, own.part("estimator")

    def estimate(self, problem: DiscreteProblem, iterate: Iterate) -> Floats:
        what = f"the estimator {self._name} returned an indicator"
        given = in_user_units(problem, iterate) if iterate.scale.is_moderate else iterate
        returned = self._part.estimate(
            problem.at(given.scale), _read_only(problem.at(given.scale), given)
        )
        cells = _array(returned, (len(problem.mesh.cells),), what)
        if cells.min() < 0:
            raise InputError(f"{what} that is negative on cell {cells.argmin()}")
        return (given.scale / iterate.scale).energy(cells)


def schedule(own: Own) -> Callable[[Step], Interval]:
    """The interval after a step."""
    function = own.part("schedule")

    def checked(step: Step) -> Interval:
        return interval(
            function(step), f"the interval from the schedule {own.name} after step {step.step}"
        )

    return checked


def marking(own: Own) -> Marking:
    """A marking of the indicator in the user's units, where doubles allow that."""
    function = own.part("marking")

    def checked(estimate: Estimate) -> Mask:
        cells = (
            estimate.scale.energy(estimate.cells) if estimate.scale.is_moderate else estimate.cells
        )
        returned = function(frozen(cells))
        marked = np.asarray(returned)
        if marked.dtype != bool or marked.shape != cells.shape:
            raise InputError(
                f"the marking {own.name} must return True or False for each of the {len(cells)} "
                f"cells, not {marked.dtype} of the shape {marked.shape}"
            )
        if not marked.any():
            raise InputError(
                f"the marking {own.name} marked no cell, though the error is above adapt"
            )
        return marked

    return checked


def _read_only(problem: DiscreteProblem, iterate: Iterate) -> Iterate:
    """The iterate with the true gradient of its u, and with arrays that cannot be changed."""
    u, gradient, flux = map(frozen, (iterate.u, problem.gradient_of(iterate), iterate.flux))
    return replace(iterate, u=u, gradient=gradient, flux=flux)


def _array(returned: Any, shape: tuple[int, ...], what: str) -> Floats:
    """A copy, so that nothing can change it later."""
    array = np.asarray(returned)
    if array.dtype.kind not in "fiu":
        raise InputError(f"{what} that is no array of real numbers: {returned!r:.60}")
    if array.shape != shape:
        raise InputError(f"{what} of the shape {array.shape}, not {shape}")
    if not np.isfinite(array).all():
        raise InputError(
            f"{what} that is not finite in row {np.argwhere(~np.isfinite(array))[0, 0]}"
        )
    return np.array(array, dtype=float, order="F")
