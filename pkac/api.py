"""Solving a problem, at once or step by step."""

from collections.abc import Callable, Iterator
from typing import Unpack

from pkac.errors import InputError
from pkac.history import History
from pkac.options import Keywords, Options
from pkac.problem.problem import Problem
from pkac.records import Step
from pkac.result import Result, StoppedShort
from pkac.scheme.loop import run
from pkac.scheme.warm import guess_from


def iterate(
    problem: Problem, *, start: Result | None = None, **options: Unpack[Keywords]
) -> Iterator[Step]:
    """The steps of a run, each computed when it is asked for. The last one has a status.

    start: an earlier result to begin from, of any p and data, on this mesh or one like it.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"the problem must be a pkac.Problem, not {type(problem).__name__}")
    if start is not None and not isinstance(start, Result):
        raise InputError(f"start must be a pkac.Result, not {type(start).__name__}")
    guess = None if start is None else guess_from(problem, start.mesh, start.u, start.flux)
    return run(problem, Options.of(options), guess)


def solve(
    problem: Problem,
    *,
    start: Result | None = None,
    check: bool = True,
    callback: Callable[[Step], object] | None = None,
    **options: Unpack[Keywords],
) -> Result:
    """Solve a problem. The keywords are those of ``iterate``.

    check: raise ``StoppedShort`` unless the run converges; if false, read ``result.status``.
    callback: called with each step.
    """
    history = History()
    for step in iterate(problem, start=start, **options):
        history.append(step)
        if callback is not None:
            callback(step)
    result = Result.of(step, history)
    if check and not result.converged:
        raise StoppedShort(result)
    return result
