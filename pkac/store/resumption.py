"""The problem and the options with which a stored run goes on."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from pkac.options import Options
from pkac.problem.datum import Function
from pkac.problem.problem import KINDS, Problem
from pkac.store.problems import stated_data
from pkac.store.reader import Run
from pkac.support.errors import InputError

# These decide what a checkpoint's numbers mean.
_UNCHANGEABLE = ("method", "schedule", "eps", "order")


def resumed_options(run: Run, changes: Mapping[str, Any]) -> Options:
    """The stored options, with those changed that are given and not None."""
    given = {name: value for name, value in changes.items() if value is not None}
    options = Options.of(asdict(run.options) | given)
    for name in _UNCHANGEABLE:
        if (stored := getattr(run.options, name)) != getattr(options, name):
            raise InputError(
                f"{name} cannot change when a run is resumed: it was {stored!r}; "
                "begin a new run with start=pkac.load_result(path)"
            )
    return options


def resumed_problem(run: Run, original: Problem | None, options: Options) -> Problem:
    """The problem on the last mesh. Callables come from the problem that the run began with."""
    stored = run.problem()
    if original is not None:
        _check_is_original(run, original)
    parts = {kind: dict(getattr(stored, kind)) for kind in KINDS}
    callables = [
        (kind, where)
        for kind, _, where, datum in stated_data(stored)
        if isinstance(datum, Function)
    ]
    if callables and original is None:
        if not options.refines:
            return stored
        kinds = " and ".join(dict.fromkeys(kind for kind, _ in callables))
        raise InputError(
            f"refining needs the Python function given for {kinds}, which a store cannot hold; "
            f"in Python, call pkac.resume({str(run.path)!r}, problem=problem) with the problem "
            "that the run began with"
        )
    for kind, where in callables:
        parts[kind][where] = getattr(original, kind)[where]
    # Sampled anew, the data lies in memory as in an unbroken run, and so rounds in the same way.
    problem = Problem.remembering(
        stored.mesh, stored.p, parts, stored.components, stored.memory, stored.order
    )
    if not np.array_equal(problem.data.fixed_facets, stored.data.fixed_facets):
        raise InputError(
            f"{run.path} was solved by a release that ignored a later 'free', so it holds another "
            "problem than the one that was asked; solve it anew"
        )
    if not _agree(problem, stored):
        raise InputError(f"the data no longer gives the values that {run.path} was solved for")
    return problem


def _check_is_original(run: Run, given: Problem) -> None:
    first = run.problem(0)
    if first.memory is None:  # The run began with a plain quadrature.
        parts = {kind: getattr(given, kind) for kind in KINDS}
        given = Problem.remembering(given.mesh, given.p, parts, given.components, None)
    given = given.of_order(first.order)
    same = {
        "p": given.p == first.p,
        "mesh": np.array_equal(given.mesh.cells, first.mesh.cells)
        and close(given.mesh.points, first.mesh.points),
        "data": all(list(getattr(given, kind)) == list(getattr(first, kind)) for kind in KINDS)
        and _agree(given, first),
    }
    for what, is_same in same.items():
        if not is_same:
            raise InputError(
                f"this is not the problem that {run.path} began with: its {what} differs"
            )


def _agree(one: Problem, other: Problem) -> bool:
    """Whether two sets of data pose the same discrete problem."""
    names = ("source", "neumann_facets", "neumann", "fixed", "dirichlet", "fixed_facets", "bulges")
    return all(close(getattr(one.data, n), getattr(other.data, n)) for n in names) and all(
        close(getattr(one.terms, name), getattr(other.terms, name))
        for name in ("metric", "mass", "lower", "upper")
    )


def close(one: Any, other: Any) -> bool:
    """Equal up to the rounding in which machines differ."""
    if one is None or other is None or one.shape != other.shape or one.dtype.kind != "f":
        return np.array_equal(one, other)
    size = np.abs(other[np.isfinite(other)]).max(initial=0)
    return np.allclose(one, other, rtol=0, atol=1e-12 * size)
