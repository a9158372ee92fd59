"""A problem in time, ∂u/∂t + J′(u) ∋ 0, and the problem of each implicit Euler step."""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial, update_wrapper
from numbers import Real
from typing import Any

import numpy as np

from pkac.expression import Expression
from pkac.mesh.mesh import Mesh
from pkac.problem.datum import Datum, Function, PerVertex
from pkac.problem.fitting import Parts
from pkac.problem.materials import material
from pkac.problem.pieces import Pieces
from pkac.problem.problem import KINDS, Problem
from pkac.problem.sampling import sample
from pkac.problem.terms import TERMS, sample_terms
from pkac.support.arrays import Floats
from pkac.support.errors import InputError

# The sampled arrays that depend on the time, at one time.
Changes = Mapping[str, Floats]

MAX_TIME_STEPS = 10_000_000
# The array that each kind of data is sampled into.
_ARRAYS = {kind: kind for kind in KINDS} | {
    "f": "source",
    "coefficient": "metric",
    "slope": "metric",
}
_OF_DATA, _OBSTACLES = ("source", "neumann", "dirichlet"), ("lower", "upper")


@dataclass(frozen=True)
class Clock:
    """Equal steps of the length ``dt`` from 0 to ``time``."""

    time: float
    time_steps: int
    dt: float

    @classmethod
    def of(cls, time: Any, time_steps: Any) -> "Clock":
        """The clock for a user's numbers."""
        if not (_is_number(time) and 1e-90 <= time <= 1e90):
            raise InputError(f"time must be a number from 1e-90 to 1e90, not {time!r:.60}")
        if not (_is_number(time_steps) and 1 <= time_steps <= MAX_TIME_STEPS) or time_steps % 1:
            raise InputError(
                f"time_steps must be a whole number from 1 to {MAX_TIME_STEPS:,}, "
                f"not {time_steps!r:.60}"
            )
        clock = cls(float(time), int(time_steps), 0.0)
        return replace(clock, dt=clock.at(1))

    def at(self, number: int) -> float:
        """The time after so many steps, rounded once, so that three tenths are 0.3."""
        return float(Fraction(repr(self.time)) * number / self.time_steps)

    def until(self, time: Any) -> "Clock":
        """The same steps, up to another end."""
        count = Clock.of(time, 1).time / self.dt
        if abs(count - round(count)) > 1e-9 * count:
            raise InputError(f"time must be a multiple of the time step {self.dt!r}, not {time!r}")
        return replace(Clock.of(time, round(count)), dt=self.dt)


@dataclass(frozen=True, eq=False)
class Evolving:
    """first: the data as stated, sampled at the end of the first step. It is never solved itself.

    varying: the kinds of data that depend on the time.
    """

    first: Problem
    clock: Clock
    varying: tuple[str, ...]

    @classmethod
    def of(
        cls, mesh: Mesh, p: float, parts: Mapping[str, Parts], components: int | None, clock: Clock
    ) -> "Evolving":
        """The problem of checked parts for each of ``KINDS``."""
        timed = {kind: at_time(parts[kind], clock.at(1)) for kind in KINDS}
        # Every step has a mass everywhere, so the loads need not balance.
        held: dict[str, Parts] = {**timed, "mass": {None: Expression("1")}}
        first = Problem.remembering(mesh, p, held, components, {})
        mass = material(mesh, "mass", timed["mass"], {})
        first.terms = replace(first.terms, mass=None if mass is None else mass.values)
        for kind in KINDS:
            setattr(first, kind, parts[kind])
        return cls(first, clock, tuple(k for k in KINDS if any(map(uses_time, parts[k].values()))))

    @property
    def resampled(self) -> list[str]:
        """The kinds of data that are evaluated at each time."""
        arrays = {_ARRAYS[kind] for kind in self.varying}
        return [kind for kind in KINDS if _ARRAYS[kind] in arrays]

    def changes(self, time: float) -> Changes:
        """The arrays that depend on the time. The others are not sampled again."""
        first, kinds = self.first, self.resampled
        if not kinds:
            return {}
        parts = {k: at_time(getattr(first, k), time) if k in kinds else {} for k in KINDS}
        names = dict.fromkeys(_ARRAYS[kind] for kind in kinds)
        loads = parts["f"], parts["dirichlet"], parts["neumann"]
        data = sample(first.mesh, *loads, first.components, {}).data
        found = {name: getattr(data, name) for name in names if name in _OF_DATA}
        if names.keys() & {"dirichlet", *_OBSTACLES}:  # Each of these may come to cross another.
            for name in _OBSTACLES:
                if (values := getattr(first.terms, name)) is not None:
                    names[name], parts[name] = None, parts[name] or {None: PerVertex(values)}
        terms, _ = sample_terms(first.mesh, first.p, parts, replace(first.data, **found), {})
        if terms.mass is None:
            terms = replace(terms, mass=np.zeros(len(first.mesh.cells)))
        found |= {name: getattr(terms, name) for name in names if name not in _OF_DATA}
        return {name: values for name, values in found.items() if values is not None}

    def at(self, changes: Changes) -> Problem:
        """The data at one time, for its energy J."""
        problem = copy(self.first)
        of_data: Any = {name: values for name, values in changes.items() if name in _OF_DATA}
        of_terms: Any = {name: values for name, values in changes.items() if name not in _OF_DATA}
        problem.data = replace(problem.data, **of_data)
        problem.terms = replace(problem.terms, **of_terms)
        return problem

    def step(self, changes: Changes, before: Floats) -> tuple[Problem, Floats]:
        """The minimisation of J(u) + ‖u − before‖² / 2Δt for u − offset, and that offset.

        A large constant in u would drown the gap. So where ``before`` is further from 0 than its
        range is wide, the offset (component,) is its value nearest to 0. Else it is 0.
        """
        problem, offset = self.at(changes), np.clip(0.0, before.min(axis=0), before.max(axis=0))
        offset = np.where(np.abs(offset) > np.ptp(before, axis=0), offset, 0.0)
        data, terms, cells = problem.data, problem.terms, problem.mesh.cells
        mass = np.zeros(len(cells)) if terms.mass is None else terms.mass
        rest = (before - offset)[cells] / self.clock.dt - mass[:, None, None] * offset
        if not np.isfinite(source := np.asfortranarray(data.source + rest)).all():
            raise InputError("u over the time step does not fit a double; change the units")
        dirichlet = np.asfortranarray(np.where(data.fixed, data.dirichlet - offset, 0.0))
        problem.data = replace(data, source=source, dirichlet=dirichlet)
        lower, upper = (None if x is None else x - offset[0] for x in (terms.lower, terms.upper))
        names = tuple(name for name in TERMS if name == "mass" or name in terms.names)
        problem.terms = replace(
            terms, mass=mass + 1 / self.clock.dt, lower=lower, upper=upper, names=names
        )
        problem.pieces = self._pieces
        return problem, offset

    @cached_property
    def _pieces(self) -> Pieces:
        mesh = self.first.mesh
        held = replace(self.first.terms, mass=np.ones(len(mesh.cells)))
        return Pieces.of(mesh, self.first.data.fixed, held)


def uses_time(datum: Datum) -> bool:
    """Whether this is a formula in t, or a function with a parameter named t."""
    if isinstance(datum, Function):
        with suppress(TypeError, ValueError):  # Not all callables tell their parameters.
            return "t" in list(inspect.signature(datum.call).parameters)[1:]
    return isinstance(datum, Expression) and datum.uses_time


def at_time(parts: Parts, time: float) -> Parts:
    """The data with a number in place of t."""

    def fixed(datum: Any) -> Datum:
        if isinstance(datum, Expression):
            return Expression(datum.text, time)
        call: Any = update_wrapper(partial(datum.call, t=time), datum.call)
        return replace(datum, call=call)  # type: ignore[no-any-return]

    return {name: fixed(datum) if uses_time(datum) else datum for name, datum in parts.items()}


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
