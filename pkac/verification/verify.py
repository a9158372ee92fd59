"""The order in which a run is checked."""

from dataclasses import dataclass

import numpy as np

from pkac.store.document import Damaged, PathLike, reading
from pkac.store.layout import UNFINISHED
from pkac.store.reader import Run
from pkac.verification import arrays, rows
from pkac.verification.claims import Row, VerificationError
from pkac.verification.elements import Elements


@dataclass(frozen=True)
class Verification:
    """What was found to hold: the numbers of steps, meshes and stored iterates of a run."""

    status: str
    steps: int
    meshes: int
    iterates: int

    def __str__(self) -> str:
        return (
            f"all holds (status: {self.status}; steps: {self.steps}; meshes: {self.meshes}; "
            f"iterates recomputed: {self.iterates})"
        )


def verify(path: PathLike) -> Verification:
    """Recompute feasibility, the energies, descent and the bounds of a stored run.

    Raises ``VerificationError`` for the first thing that does not hold.
    """
    try:
        run = Run(path)
        with reading(run.path), np.errstate(all="ignore"):
            return _verified(run)
    except Damaged as error:
        raise VerificationError(str(error)) from error


def _verified(run: Run) -> Verification:
    steps, before = len(run.columns["step"]), None
    for step in range(steps):
        row = Row(run.row(step))
        rows.check_order(row, before)
        before = row
    iterates = sum(_check_level(run, level) for level in range(run.levels))
    status = run.attrs["status"]
    rows.check_ending(Row(run.row()), status, run.options)
    if status != UNFINISHED:
        run.checkpoint()
    return Verification(status, steps, run.levels, iterates)


def _check_level(run: Run, level: int) -> int:
    steps = np.flatnonzero(run.columns["mesh_level"] == level).tolist()
    kept = run.kept_steps(level).tolist()
    last, keep = Row(run.row(steps[-1])), run.attrs["keep"]
    wanted = steps if keep == "all" else steps[-1:]
    if keep == "last" and level < run.levels - 1:
        wanted = []
    last.require(kept == wanted, f"mesh {level} does not hold its steps' iterates")
    problem = run.problem(level)
    last.require(np.all(problem.mesh.volumes > 0), f"mesh {level} has a cell without volume")
    elements = Elements(problem)
    for step, (u, flux, terms) in zip(kept, run.iterates(level), strict=True):
        row = Row(run.row(step))
        arrays.check_iterate(elements, row, u, flux)
        arrays.check_terms(row, terms)
    best = arrays.check_solution(elements, last, run.solution(level))
    history, before = rows.Level(last, best), None
    for step in steps:
        row = Row(run.row(step))
        history.check(row, before)
        before = row
    return len(kept)
