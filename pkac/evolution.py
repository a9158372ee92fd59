"""Solving ∂u/∂t − Δₚu = f by implicit Euler steps, and going on from a store."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict, replace
from typing import Any, Literal

import numpy as np

from pkac.mesh.mesh import Mesh
from pkac.problem.datum import Function
from pkac.problem.evolving import Clock, Evolving
from pkac.problem.initial import initial_values
from pkac.problem.problem import (
    KINDS,
    DataLike,
    Problem,
    checked_components,
    checked_exponent,
    checked_mesh,
    checked_parts,
)
from pkac.records.time_step import TimeStep
from pkac.result.evolution import Evolution
from pkac.run.evolution import Memory, TimeCallback, evolution_options, finished
from pkac.run.idle import warn_of
from pkac.run.marching import initial_state
from pkac.store.document import EVOLUTION_FORMAT, PathLike
from pkac.support import machine
from pkac.support.errors import InputError, unknown


def evolve(
    problem: Problem | Mesh,
    /,
    p: float | None = None,
    f: DataLike | None = None,
    *,
    initial: DataLike = 0.0,
    time: float,
    time_steps: int,
    store: PathLike | None = None,
    keep: Literal["all", "last"] = "all",
    overwrite: bool = False,
    check: bool = True,
    callback: TimeCallback | None = None,
    **keywords: Any,
) -> Evolution:
    """Solve ∂u/∂t − Δₚu = f from t = 0 to ``time``, in equal implicit Euler steps.

    Ctrl-C and SIGTERM raise ``Interrupted``, whose ``result`` is the evolution so far.

    problem: a ``Problem``; or a mesh, with p, f and the other keywords of ``Problem``. In that form
        the loads need not balance, formulas may use t, and a callable may be ``f(points, t)``.
    initial: u at t = 0, given like f.
    store: where to record every time. Without one they are held in memory, unless ``keep="last"``.
    check: raise ``StoppedShort`` unless every time step converges; if false, read ``status``.
    callback: called with each ``TimeStep``.
    keywords: also the options tol, max_steps, backend, linear_solver and threads, of each step.
    """
    clock = Clock.of(time, time_steps)
    data = {"f": f, **{name: keywords.pop(name, None) for name in (*KINDS[1:], "components")}}
    if isinstance(problem, Problem):
        if given := [name for name, value in {"p": p, **data}.items() if value is not None]:
            raise InputError(f"the problem has its own {given[0]}; to state one, give its mesh")
        mesh, p, data["components"] = problem.mesh, problem.p, problem.components
        parts = {kind: getattr(problem, kind) for kind in KINDS}
    else:
        mesh, p, data["f"] = checked_mesh(problem), checked_exponent(p), 0.0 if f is None else f
        parts = {kind: checked_parts(kind, data[kind], mesh) for kind in KINDS}
    options, stated = evolution_options(keywords, p), checked_parts("initial", initial, mesh)
    if keep not in ("all", "last"):
        raise unknown("keep of evolve", keep, ("all", "last"))
    u, asked = initial_values(mesh, stated), checked_components(data["components"])
    if (width := u.shape[1]) > 1 and asked not in (None, width):
        raise InputError(f"the initial values have {width} components, and the problem {asked}")
    evolving = Evolving.of(mesh, p, parts, width if width > 1 else asked, clock)
    start = initial_state(evolving, np.broadcast_to(u, (len(u), evolving.first.components)))
    if store is None:
        warn_of(["overwrite has no effect without store"] if overwrite else [])
        _require_room(start, clock.time_steps if keep == "all" else 1)
        memory = Memory(evolving, start, keeps_all=keep == "all")
        return finished(evolving, options, start, memory, check, callback)
    if keep != "all":
        raise InputError("the store of an evolution holds every time, so it does not take keep")
    from pkac.store.claim import Claim
    from pkac.store.evolution_writer import EvolutionWriter
    from pkac.store.problems import described

    attrs = {"initial": [{"on": name, **described(each, "u")} for name, each in stated.items()]}
    claim = Claim.new(store, overwrite, EVOLUTION_FORMAT)
    writer = EvolutionWriter(claim, evolving, options, start, attrs)
    return finished(evolving, options, start, writer, check, callback)


def resume_evolution(
    path: PathLike,
    functions: object,
    time: float | None,
    check: bool,
    callback: TimeCallback | None,
    changes: Mapping[str, Any],
) -> Evolution:
    """Go on after the last stored time, to the stored end or to another."""
    from pkac.store.claim import Claim
    from pkac.store.evolution import StoredEvolution
    from pkac.store.evolution_writer import EvolutionWriter

    with ExitStack() as on_failure:
        claim = Claim.existing(path, EVOLUTION_FORMAT)
        on_failure.callback(claim.release)
        stored = StoredEvolution(path)
        problem, last = stored.problem, stored[-1]
        given = {name: value for name, value in changes.items() if value is not None}
        options = evolution_options(asdict(stored.options) | given, problem.first.p)
        if time is not None:
            problem = replace(problem, clock=problem.clock.until(time))
        if problem.clock.time_steps < last.time_step:
            raise InputError(f"{path} has already reached t = {last.time:.9g}")
        if problem.clock.time_steps > last.time_step:
            _restore_functions(problem, functions, last)
        writer = EvolutionWriter(claim, problem, options, last, stored.attrs, stored)
        on_failure.pop_all()
    return finished(problem, options, last, writer, check, callback)


def _restore_functions(problem: Evolving, given: object, last: TimeStep) -> None:
    """Put back the callables that later times need, if they still give the stored values."""
    first = problem.first
    for kind in problem.resampled:
        if not any(isinstance(each, Function) for each in getattr(first, kind).values()):
            continue
        if not (isinstance(given, Mapping) and kind in given):
            raise InputError(
                f"the later times need the Python function given for {kind}, which a store cannot "
                f"hold; in Python, give it again: pkac.resume(path, problem={{{kind!r}: ...}})"
            )
        setattr(first, kind, checked_parts(kind, given[kind], first.mesh))
    from pkac.store.resumption import close

    if last.time_step > 0:
        now = problem.changes(last.time)
        if not all(close(now.get(name), values) for name, values in last.changes.items()):
            raise InputError(f"the data no longer gives the stored values of t = {last.time:.9g}")


def _require_room(start: TimeStep, count: int) -> None:
    size = count * (start.flux.nbytes + 2 * start.u.nbytes)
    if size > machine.memory() / 2:
        raise InputError(
            f"the {count:,} times would take {size / 1e9:.3g} GB of memory; give a store, "
            "or keep only the last time"
        )
