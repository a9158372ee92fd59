"""Solving a problem, at once or step by step, and going on from a store."""

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Unpack

from pkac.options import Keywords, Options
from pkac.problem.problem import Problem
from pkac.records.history import History
from pkac.records.step import Step
from pkac.result.result import Result
from pkac.run.ending import Callback, Interrupted, finished
from pkac.run.idle import idle, warn_of
from pkac.run.logs import logged
from pkac.run.ranks import is_led, on_ranks, resumed, run
from pkac.scheme.steps.warm import guess_from
from pkac.store.document import Keep, PathLike, backend_of, is_evolution, reading
from pkac.support.errors import InputError

if TYPE_CHECKING:
    from pkac.store.reader import Run
    from pkac.store.writer import Writer

__all__ = ["Callback", "Interrupted", "iterate", "load_result", "resume", "solve"]


def iterate(
    problem: Problem,
    *,
    start: Result | None = None,
    store: PathLike | None = None,
    keep: Keep | None = None,
    overwrite: bool = False,
    **options: Unpack[Keywords],
) -> Iterator[Step]:
    """The steps of a run, each computed when it is asked for. The last one has a status.

    start: an earlier result to begin from, of any p and data, on this mesh or one like it.
    store: where to record the run. If the caller stops early, its status is ``interrupted``.
    keep: the iterates to store: ``all`` (default), each mesh's last (``levels``), or the ``last``.
    overwrite: replace a run that is stored there.
    options: those of ``pkac solve --help``, with underscores, such as ``tol`` and ``max_steps``.
        ``method``, ``schedule``, ``estimator`` and ``marking`` also take parts of your own.
    """
    steps = _steps(problem, start, options, store=store, keep=keep, overwrite=overwrite)
    if store is None:
        return steps
    recorded = _recorded(steps, _writer(store, keep, overwrite))
    next(recorded)
    return recorded


@on_ranks(lambda *_, backend=None, **__: backend)
def solve(
    problem: Problem,
    *,
    start: Result | None = None,
    store: PathLike | None = None,
    keep: Keep | None = None,
    overwrite: bool = False,
    check: bool = True,
    callback: Callback | None = None,
    **options: Unpack[Keywords],
) -> Result:
    """Solve a problem. The keywords are those of ``iterate``.

    Ctrl-C and SIGTERM raise ``Interrupted``. If memory runs out, the run has stopped short.

    check: raise ``StoppedShort`` unless the run converges; if false, read ``result.status``.
    callback: called with each step.
    """
    steps = _steps(problem, start, options, store=store, keep=keep, overwrite=overwrite)
    writer = None if store is None else _writer(store, keep, overwrite)
    return finished(steps, History(), writer, check, callback)


@on_ranks(lambda path=None, *_, backend=None, **__: backend or backend_of(path))
def resume(
    path: PathLike,
    *,
    problem: Problem | Mapping[str, Any] | None = None,
    time: float | None = None,
    check: bool = True,
    callback: Callable[[Any], object] | None = None,
    **options: Unpack[Keywords],
) -> Result | Any:
    """Go on with a store, as ``solve`` or ``evolve`` would have. Options not given stay.

    problem: the one that the run began with; needed only to refine data that was a callable.
        For an evolution, its callables of t by their keywords, such as ``{"f": function}``.
    time: a later end for an evolution.
    """
    if is_evolution(path):
        from pkac.evolution import resume_evolution

        return resume_evolution(path, problem, time, check, callback, options)
    if time is not None:
        raise InputError(f"only an evolution takes time, and {path} is none")
    from pkac.store.claim import Claim
    from pkac.store.reader import Run
    from pkac.store.resumption import resumed_options, resumed_problem
    from pkac.store.writer import Writer

    original = None if problem is None else _checked(problem)
    with ExitStack() as on_failure:
        claim = Claim.existing(path)
        on_failure.callback(claim.release)
        stored = Run(path, mapped=is_led())
        changed = resumed_options(stored, options)
        last_problem = resumed_problem(stored, original, changed)
        with reading(stored.path):
            steps = resumed(last_problem, changed, stored.checkpoint(), stored.parent_cell())
            writer = Writer(claim, stored.attrs["keep"], stored)
        on_failure.pop_all()
    warn_of(idle(options, changed))
    return finished(logged(steps), _history(stored), writer, check, callback)


def load_result(path: PathLike) -> Result | Any:
    """The ``Result`` or the ``Evolution`` in a store, as far as it has come, without solving."""
    if is_evolution(path):
        from pkac.run.evolution import load_evolution

        return load_evolution(path)
    from pkac.store.reader import Run

    stored = Run(path)
    return Result.of(stored.last_step(), _history(stored))


def _steps(
    problem: Problem, start: Result | None, options: Keywords, **storing: object
) -> Iterator[Step]:
    _checked(problem)
    if start is not None and not isinstance(start, Result):
        raise InputError(f"start must be a pkac.Result, not {type(start).__name__}")
    checked = Options.of(options, problem.p)
    guess = None
    if start is not None:
        guess = guess_from(problem, start.mesh, start.u, start.flux, checked.order)
    steps = run(problem, checked, guess)
    warn_of(idle({**options, **storing}, checked))
    return logged(steps)


def _checked(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"the problem must be a pkac.Problem, not {type(problem).__name__}")
    return problem


def _writer(store: PathLike, keep: Keep | None, overwrite: bool) -> "Writer":
    from pkac.store.writer import Writer

    return Writer.new(store, "all" if keep is None else keep, overwrite)


def _history(stored: "Run") -> History:
    history = History()
    history.columns = {name: stored.columns[name].tolist() for name in history.columns}
    return history


def _recorded(steps: Iterator[Step], writer: "Writer") -> Generator[Any, None, None]:
    """None, then the steps. From that first yield on, dropping the generator closes the writer."""
    try:
        yield None
        for step in steps:
            writer.append(step)
            yield step
    finally:
        writer.close()
