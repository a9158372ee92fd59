"""A run on all ranks of a team, as a stream of steps on rank 0."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pkac.mesh.share import Numbers, kind_of, split
from pkac.options import Options
from pkac.problem.problem import Problem
from pkac.problem.share import ProblemShare
from pkac.records.step import Checkpoint, Step
from pkac.run.team import Team
from pkac.scheme import loop
from pkac.scheme.steps.warm import Guess
from pkac.support.arrays import Indices
from pkac.support.columns import Columns


def spread(
    team: Team,
    problem: Problem,
    options: Options,
    start: Guess | None = None,
    checkpoint: Checkpoint | None = None,
    parent_cell: Indices | None = None,
) -> Iterator[Step]:
    """The steps from a start or a checkpoint on. Their fluxes stay on the ranks, as ``Columns``."""
    shared = replace(options, threads=options.threads or 1)
    given = {"whole": problem, "start": start, "checkpoint": checkpoint, "parent_cell": parent_cell}
    key = team.call(_begin, shared, **given)
    del given, start, checkpoint
    try:
        while (step := team.call(_advance, key)) is not None:
            yield replace(step, options=options)
    finally:
        team.hold_for(key, lambda: None)


def _begin(
    team: Team,
    options: Options,
    whole: Any = None,
    start: Any = None,
    checkpoint: Any = None,
    parent_cell: Indices | None = None,
) -> int:
    problem = ProblemShare(split(team.ranks, whole and whole.mesh), whole)
    share = problem.share

    def dealt(values: Any) -> Any:
        return share.dealt(
            lambda own: values and {key: _cut_out(own, key, each) for key, each in values.items()}
        )

    if checkpoint := dealt(checkpoint):
        return team.hold(loop.resumed(problem, options, checkpoint, parent_cell))
    start = dealt(start and vars(start))
    return team.hold(loop.run(problem, options, start and Guess(**start)))


def _advance(team: Team, key: int) -> Step | None:
    """The next step. It is that of the whole problem on rank 0, and of no use elsewhere."""
    if (step := next(team.held[key], None)) is None:
        return None
    share = step.problem.share

    def left(name: str, values: Any) -> Any:
        if not isinstance(values, np.ndarray):
            return values
        kind = _kind(name, values)
        fetch = partial(team.call, _column, key := team.hold((share, values, kind)))
        if team.ranks.rank == 0:
            team.hold_for(key, fetch)
        return Columns((share.sizes[kind], *values.shape[1:]), values.dtype, fetch)

    def brought(record: Any) -> dict[str, Any]:
        arrays = {name: each for name, each in vars(record).items() if isinstance(each, np.ndarray)}
        arrays.pop("parent_cell", None)
        return {
            name: left(name, each) if each.ndim > 2 else share.gathered(each, _kind(name, each))
            for name, each in arrays.items()
        }

    whole: Step = replace(
        step,
        **brought(step),
        problem=step.problem.whole,
        solution=replace(step.solution, **brought(step.solution)),
        checkpoint={name: left(name, values) for name, values in step.checkpoint.items()},
    )
    return whole


def _column(team: Team, key: int, index: tuple[int, ...]) -> Any:
    share, values, kind = team.held[key]
    return share.gathered(values[:, *index], kind)


def _cut_out(own: Numbers, name: str, values: Any) -> Any:
    return own.of(values, _kind(name, values)) if isinstance(values, np.ndarray) else values


def _kind(name: str, values: Any) -> str:
    """What the rows of a step's or checkpoint's array belong to. The bracket's nodes are facets."""
    from pkac.store.layout import OPTIONAL  # It loads the store's codecs.

    if name in OPTIONAL:
        return OPTIONAL[name][0][0]
    return "facet" if ".bracket." in name and values.ndim == 2 else kind_of(values)
