"""The order in which a run is checked."""

from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pkac.store.document import Damaged, PathLike, is_evolution, reading
from pkac.store.evolution import StoredEvolution
from pkac.store.layout import UNFINISHED
from pkac.store.reader import Run
from pkac.store.sweeps import member_labels, members
from pkac.support.errors import InputError
from pkac.verification import arrays, rows
from pkac.verification.claims import Row, VerificationError
from pkac.verification.elements import Elements
from pkac.verification.evolution import EvolutionVerification, verified_evolution
from pkac.verification.quadratic import Quadratic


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


Verdict = Verification | EvolutionVerification | VerificationError


def verify(path: PathLike) -> Verification | Any:
    """Recompute feasibility, the energies, descent and the bounds of a stored run or evolution.

    Raises ``VerificationError`` for the first thing that does not hold. For a sweep's folder the
    numbers are summed over its stored runs, and the status lists each of theirs once.
    """
    held = []
    for prefix, verdict in verdicts([path]):
        if isinstance(verdict, VerificationError):
            raise VerificationError(f"{prefix}{verdict}") from verdict
        if isinstance(verdict, EvolutionVerification):
            return verdict
        if isinstance(verdict, Verification):
            held.append(astuple(verdict))
    statuses, *counts = zip(*held, strict=True)
    return Verification(", ".join(dict.fromkeys(statuses)), *map(sum, counts))


def verdicts(
    paths: Iterable[PathLike],
) -> Iterator[tuple[str, Verdict | str]]:
    """For each run, the words that name it among the others, and what was found or why nothing."""
    found = members(paths)
    if not any(member.path for member in found):
        raise InputError(f"no run of the sweep in {found[0].summary} has a store")
    for member, label in zip(found, member_labels(found), strict=True):
        prefix = f"{label}: " if len(found) > 1 or member.summary else ""
        if member.path is None:
            yield prefix, f"nothing to check (status: {member.status})"
        else:
            yield prefix, _verdict(member.path, is_listed=member.summary is not None)


def _verdict(path: Path, *, is_listed: bool) -> Verdict:
    """is_listed: whether a sweep's summary claims that there is a run at the path."""
    try:
        stored = StoredEvolution(path) if is_evolution(path) else Run(path)
        with reading(path), np.errstate(all="ignore"):
            return _verified(stored) if isinstance(stored, Run) else verified_evolution(stored)
    except VerificationError as error:
        return error
    except InputError as error:
        if is_listed or isinstance(error, Damaged):
            return VerificationError(str(error))
        raise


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
    elements = Elements(problem) if problem.order == 1 else Quadratic(problem)
    for step, (u, flux, terms) in zip(kept, run.iterates(level), strict=True):
        row = Row(run.row(step))
        arrays.check_iterate(elements, row, u, flux)
        arrays.check_terms(row, terms)
    best = arrays.check_solution(elements, last, run.solution(level))
    history, before = rows.Level(last, *best), None
    for step in steps:
        row = Row(run.row(step))
        history.check(row, before)
        before = row
    return len(kept)
