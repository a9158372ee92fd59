"""Taking an evolution to its end, and keeping what was reached however that comes."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from pkac.options import Options
from pkac.problem.evolving import Evolving
from pkac.records.step import Status
from pkac.records.time_step import TIME_COLUMNS, TimeStep
from pkac.result.evolution import Evolution
from pkac.result.result import StoppedShort
from pkac.run.ending import Interrupted
from pkac.run.logs import RUN_LOG
from pkac.run.marching import Unsolved, time_steps
from pkac.store.document import PathLike
from pkac.store.interrupts import terminable, uninterrupted
from pkac.store.layout import UNFINISHED
from pkac.support.errors import InputError, is_out_of_memory
from pkac.support.plugins import load_ranks

if TYPE_CHECKING:
    from pkac.store.evolution_writer import EvolutionWriter

TimeCallback = Callable[[TimeStep], object]

OPTIONS = ("tol", "max_steps", "backend", "linear_solver", "threads")
_REASONS = {
    **dict.fromkeys(("adapt", "adapt_u"), "all times share one mesh; refine it beforehand"),
    "bracket": "the bounds of a time step are those on the mesh",
    "order": "its elements are linear",
    "method": "each time step has a mass term, which only the default method takes",
}
_ADVICE = {
    "step_limit": "raise max_steps",
    "precision_limit": "ask for a larger tol, or take more time steps",
    "memory_limit": "give it more memory, or use a coarser mesh",
}


class EvolutionStopped(StoppedShort):
    """A time step stopped short. ``result`` is the ``Evolution`` up to the one before."""

    result: Any

    def __str__(self) -> str:
        result = self.result
        return f"stopped with {result.status} after t = {result.time:.9g}: {_ADVICE[result.status]}"


class EvolutionInterrupted(Interrupted):
    """``result`` is the ``Evolution`` so far."""

    result: Any

    def __str__(self) -> str:
        return f"interrupted after t = {self.result.time:.9g}"


class EvolutionRefused(InputError):
    """The data of a later time is bad. ``result`` is the ``Evolution`` so far."""

    result: Evolution


def evolution_options(keywords: Mapping[str, Any], p: float) -> Options:
    """The options of every time step. Those that do not work in time are refused by name."""
    options, defaults = Options.of(keywords, p), Options.of({}, p)
    changed = [
        name
        for name in (field.name for field in fields(Options))
        if name not in OPTIONS and keywords.get(name) is not None
        if getattr(options, name) != getattr(defaults, name)
    ]
    if changed:
        reason = _REASONS.get(changed[0], f"its options are {', '.join(OPTIONS)}")
        raise InputError(f"evolve does not take {changed[0]}: {reason}")
    if load_ranks(options.backend) is not None:
        raise InputError("evolve does not run on several ranks; start it without mpiexec")
    return options


def load_evolution(path: PathLike) -> Evolution:
    """A stored evolution as far as it has come."""
    from pkac.store.document import reading
    from pkac.store.evolution import StoredEvolution

    stored = StoredEvolution(path)
    with reading(stored.path):
        status = stored.attrs["status"].replace(UNFINISHED, "interrupted")
        p, remarks = stored.problem.first.p, tuple(stored.attrs["remarks"])
        return Evolution(status, p, stored[-1], stored, remarks, stored.columns)


class Memory:
    """Holds the times of an evolution that has no store: all, or the last."""

    def __init__(self, problem: Evolving, start: TimeStep, keeps_all: bool) -> None:
        self._first, self._keeps_all = problem.first, keeps_all
        self._states: list[TimeStep] = []
        self._columns: dict[str, list[Any]] = {name: [] for name in TIME_COLUMNS}
        self.append(start)

    def append(self, step: TimeStep) -> None:
        """Add the next time."""
        for name, values in self._columns.items():
            values.append(getattr(step, name))
        kept = len(self._states) if self._keeps_all else 0
        self._states[kept:] = [replace(step, proof={}, changes={})]

    def result(self, status: Status) -> Evolution:
        """What has been reached."""
        first, states = self._first, self._states
        return Evolution(status, first.p, states[-1], states, first.remarks, self._columns)


def finished(
    problem: Evolving,
    options: Options,
    start: TimeStep,
    record: "Memory | EvolutionWriter",
    check: bool,
    callback: TimeCallback | None,
) -> Evolution:
    """The evolution from a state on. A writer is closed."""
    status: Any = None
    cause: BaseException | None = None
    has_advanced = False
    with terminable():
        try:
            for step in time_steps(problem, options, start):
                with uninterrupted():
                    record.append(step)
                    has_advanced = True
                form = "t = %g: gap %.2e after %d steps"
                RUN_LOG.info(form, step.time, step.gap, step.steps)
                if callback is not None:
                    callback(step)
            status = "converged"
        except Unsolved as stop:
            (status,) = stop.args
        except (KeyboardInterrupt, InputError) as error:
            if not has_advanced:
                raise
            status, cause = "interrupted", error
        except Exception as error:
            if not (has_advanced and is_out_of_memory(error)):
                raise
            status = "memory_limit"
        finally:
            if not isinstance(record, Memory):
                try:
                    with uninterrupted():
                        record.close(status)
                except KeyboardInterrupt as error:  # It has waited until the store was whole.
                    if not has_advanced:
                        raise
                    cause = error
    result: Any = (
        record.result(status) if isinstance(record, Memory) else load_evolution(record.path)
    )
    if isinstance(cause, InputError):
        (refused := EvolutionRefused(str(cause))).result = result
        raise refused from cause
    if cause is not None:
        raise EvolutionInterrupted(result) from None
    if check and not result.converged:
        raise EvolutionStopped(result)
    return result  # type: ignore[no-any-return]
