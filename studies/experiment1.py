"""The paper's Experiment 1: the algebraic schedule for ε against the adaptive one, on the disk."""

from dataclasses import dataclass
from math import inf, pi
from pathlib import Path

import numpy as np
import xarray
from matplotlib.figure import Figure

import pkac
from studies.study import COLOURS, PAPER, Findings, Study, finish, named, panels, record

P = 10
SCHEDULES = ("algebraic", "adaptive")


@dataclass(frozen=True)
class Size:
    """mesh: the edge length. steps: how many each schedule gets."""

    mesh: float
    steps: int


def ball_energy(dim: int, p: float) -> float:
    """The exact minimum on the unit disk or ball, for f = 1."""
    q, surface = p / (p - 1), 2 * pi * (dim - 1)
    return float(-surface / (q * dim**q * (q + dim)))


def compute(folder: Path, size: Size) -> None:
    """The two schedules, and the minimum on the mesh by the accelerated method."""
    mesh = pkac.domain("disk", size.mesh)
    record(named(folder, "accelerated"), mesh, P, 1, tol=1e-13, u_tol=inf)
    for schedule in SCHEDULES:
        store = named(folder, schedule)
        record(store, mesh, P, 1, schedule=schedule, tol=1e-11, max_steps=size.steps, **PAPER)


def errors(folder: Path, run: str) -> xarray.Dataset:
    """A history with ``primal`` = |J_ε(u) − min J| and ``dual`` = J*_ε(σ) − min J*."""
    minimum = pkac.analysis.history(named(folder, "accelerated"), "last").energy.item()
    history = pkac.analysis.history(named(folder, run))
    return history.assign(
        primal=abs(history.primal_energy_relaxed - minimum),
        dual=history.dual_energy_relaxed + minimum,
    )


def measure(folder: Path) -> Findings:
    """The discretisation error, and how each schedule converges."""
    best, algebraic, adaptive = (errors(folder, run) for run in ("accelerated", *SCHEDULES))
    rate = pkac.analysis.convergence_rate(named(folder, "algebraic"), algebraic.dual, "step")
    factor = pkac.analysis.contraction_factor(named(folder, "adaptive"), adaptive.dual)
    lowers, reached = adaptive.action == "lower_eps", algebraic.dual[-1].item()
    pauses = np.diff(np.flatnonzero(lowers))
    rows = {
        "vertices": best.vertices[-1].item(),
        "relative error of the minimum on the mesh": 1 - best.energy[-1].item() / ball_energy(2, P),
        "algebraic: steps": algebraic.step.size,
        "algebraic: last dual error": reached,
        "algebraic: rate": rate.value,
        "adaptive: first steps that lower ε₋": _first(~lowers) - 1,
        "adaptive: most steps between two lowerings": int(pauses.max()),
        "adaptive: steps to the last algebraic error": _first(adaptive.dual <= reached),
        "adaptive: factor a step": factor.value,
        "adaptive: steps to a gap of 1e-8": _first(adaptive.gap <= 1e-8),
        "accelerated: steps to a gap of 1e-8": _first(best.gap <= 1e-8),
    }
    return {"Experiment 1": [{"quantity": name, "value": value} for name, value in rows.items()]}


def draw(folder: Path) -> Figure:
    """The paper's figure, and the lower end of the interval."""
    figure, (energies, interval) = panels(1, 2)
    for schedule, colour in zip(SCHEDULES, COLOURS, strict=False):
        run = errors(folder, schedule)
        energies.semilogy(run.step + 1, run.dual, color=colour, label=f"{schedule}, dual")
        energies.semilogy(
            run.step + 1, run.primal, color=colour, linewidth=0.7, label=f"{schedule}, primal"
        )
        interval.semilogy(run.step + 1, run.eps_lower, color=colour, label=schedule)
    title = f"Disk, p = {P}, {run.vertices[0].item():,} vertices"
    finish(energies, title, "step", "error of the relaxed energy")
    finish(interval, "Relaxation", "step", r"$\varepsilon_-$")
    return figure


def _first(holds: xarray.DataArray) -> int:
    """The first step, counted from 1, at which something holds."""
    return int(np.flatnonzero(holds)[0]) + 1


STUDY = Study("experiment1", Size(0.06, 100), Size(0.006, 200), compute, measure, draw)

if __name__ == "__main__":
    STUDY.main(__doc__)
