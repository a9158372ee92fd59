"""Where a run goes: to this process, or to the ranks of its backend."""

import copyreg
import io
import pickle
import platform
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial, wraps
from os import PathLike
from typing import Any, Literal, ParamSpec, TypeVar, get_args

from pkac.options import OWN_PARTS, Options, Own
from pkac.problem.datum import Function
from pkac.problem.problem import Problem
from pkac.records.step import Checkpoint, Step
from pkac.result.result import Result
from pkac.run.spread import spread
from pkac.run.team import Team
from pkac.scheme import loop
from pkac.scheme.steps.warm import Guess
from pkac.support import machine
from pkac.support.arrays import Indices
from pkac.support.errors import InputError, PkacError, portable
from pkac.support.plugins import load_ranks
from pkac.support.ranks import Ranks

_P = ParamSpec("_P")
_T = TypeVar("_T")
Wish = Literal["nothing", "error", "value"]

_RELAYED = "It was raised on rank 0."
# The share of a serial solve's memory that rank 0 needs, however many ranks there are.
_OF_RANK_ZERO = 0.3
# The team that this process leads now, if any.
_led: list[Team] = []


def run(problem: Problem, options: Options, start: Guess | None = None) -> Iterator[Step]:
    """As ``loop.run``."""
    steps = loop.run(problem, options, start)
    return spread(team, problem, options, start) if (team := _team(options)) else steps


def resumed(
    problem: Problem, options: Options, checkpoint: Checkpoint, parent_cell: Indices | None
) -> Iterator[Step]:
    """As ``loop.resumed``."""
    steps, team = loop.resumed(problem, options, checkpoint, parent_cell), _team(options)
    return spread(team, problem, options, None, checkpoint, parent_cell) if team else steps


class _Echo(Result):
    """A result on a rank other than 0, which has neither the flux nor the indicator."""

    def write(self, path: str | PathLike[str]) -> None:
        """Rank 0 writes the file."""


def led(backend: object, program: Callable[[], _T], wants: Wish = "value") -> _T | None:
    """Rank 0 of the backend runs the program, with the others at its call.

    wants: what they get of its end. The least that one of them wants counts, and None is the rest.
    """
    if _led or (ranks := load_ranks(backend)) is None:
        return program()
    _end_together(ranks)
    wishes = ranks.gather(wants)[1:]
    with machine.pooled(_memory(ranks)):
        if ranks.rank == 0:
            return _leading(Team(ranks), program, min(wishes, key=get_args(Wish).index))
        value, error = pickle.loads(Team(ranks).follow())
    if error is not None:
        error.add_note(_RELAYED)
        raise error
    return value  # type: ignore[no-any-return]


def _memory(ranks: Ranks) -> int:
    """That of all machines, as far as rank 0 can hold the mesh. All ranks must agree on it."""
    hosts = dict(reversed(ranks.gather((platform.node(), machine.memory()))))
    return ranks.broadcast(min(sum(hosts.values()), int(machine.memory() / _OF_RANK_ZERO)))


def _leading(team: Team, program: Callable[[], _T], wish: Wish) -> _T:
    value = error = None
    _led.append(team)
    try:
        return (value := program())
    except BaseException as raised:
        error = raised
        raise
    finally:
        _led.clear()
        if wish == "error" and hasattr(error, "result"):
            error = PkacError(str(error))
        team.dismiss(
            _parting(value if wish == "value" else None, None if wish == "nothing" else error)
        )


def is_led() -> bool:
    """Whether this process has other ranks at its call."""
    return bool(_led)


def on_ranks(backend: Callable[..., object]) -> Callable[[Callable[_P, _T]], Callable[_P, _T]]:
    """Make a public function one that all ranks call. ``backend`` finds it in its arguments.

    Ranks that give None in place of the first argument are spared the value, which holds the mesh.
    """

    def decorated(function: Callable[_P, _T]) -> Callable[_P, _T]:
        @wraps(function)
        def called(*arguments: _P.args, **keywords: _P.kwargs) -> Any:
            program = partial(function, *arguments, **keywords)
            wants: Wish = "error" if arguments and arguments[0] is None else "value"
            return led(backend(*arguments, **keywords), program, wants)

        return called

    return decorated


def _team(options: Options) -> Team | None:
    if load_ranks(options.backend) is None:
        return None
    if not _led:
        raise InputError("iterate does not run on several ranks; give solve a callback")
    if options.order != 1:
        raise InputError(f"order {options.order} does not run on several ranks; use order 1")
    for name in OWN_PARTS:
        if isinstance(getattr(options, name), Own):
            raise InputError(f"a {name} of your own does not run on several ranks")
    return _led[0]


def _parting(value: object, error: BaseException | None) -> bytes:
    """What the other ranks get: no arrays on cells, and the names of callables."""
    from pkac.store.problems import Absent

    def without_cells(result: Result) -> Any:
        return (
            object.__new__,
            (_Echo,),
            vars(replace(result, flux=result.flux[:0], indicator=None)),
        )

    def named(datum: Function) -> Any:
        return Function, (Absent(getattr(datum.call, "__name__", "function")),)

    pickler = pickle.Pickler(file := io.BytesIO())
    pickler.dispatch_table = {**copyreg.dispatch_table, Result: without_cells, Function: named}
    try:
        pickler.dump((value, error if hasattr(error, "result") else error and portable(error)))
    except Exception as failure:  # The others must not be left waiting.
        return pickle.dumps((None, portable(failure)))
    return file.getvalue()


@cache
def _end_together(ranks: Ranks) -> None:
    """Let an error that a script does not catch be printed once, and leave no rank waiting."""
    before = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, traceback: Any) -> None:
        if _RELAYED not in getattr(error, "__notes__", ()):
            before(kind, error, traceback)
        with suppress(PkacError), ranks.together():
            raise PkacError("the script has failed")

    sys.excepthook = hook
