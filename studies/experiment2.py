"""The paper's Experiment 2: the fully adaptive scheme on the L-shape, beside the default method."""

from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import theilslopes

import pkac
from studies.study import PAPER, Findings, Row, Study, finish, guide, named, panels, record, slope

P, F = 100, 2
# Slopes are fitted from this many vertices on, and meshes are drawn with about this many.
FITTED_FROM, DRAWN = 1000, 10_000
# An accuracy that no mesh reaches, so that only the number of vertices ends the refinement.
NEVER = 1e-12
CURVES = {
    "kacanov": {"eta2_mesh": r"$\eta_h^2$", "primal": "primal error", "dual": "dual error"},
    "accelerated": {"eta2_mesh": "accelerated: bracket"},
}


@dataclass(frozen=True)
class Size:
    """The vertices that each method reaches. The accelerated run also gives the exact energy."""

    kacanov: int
    accelerated: int


def compute(folder: Path, size: Size) -> None:
    """The paper's loop, until it would refine a mesh of the full size, and the default method."""
    mesh = pkac.domain("lshape", grid=2)
    record(
        named(folder, "kacanov"),
        mesh,
        P,
        F,
        until=lambda step: step.action == "refine" and step.vertices >= size.kacanov,
        adapt=NEVER,
        **PAPER,
    )
    limits: dict[str, Any] = {"max_vertices": size.accelerated, "tol": 1e-7, "u_tol": inf}
    record(named(folder, "accelerated"), mesh, P, F, adapt=NEVER, **limits)


def exact_energy(folder: Path) -> float:
    """The upper bounds of the last five meshes, extrapolated to a bracket of no width."""
    last = pkac.analysis.history(named(folder, "accelerated"), "levels").tail(5)
    width = last.continuous_upper - last.continuous_lower
    return float(np.polyfit(width, last.continuous_upper, 1)[1])


def errors(folder: Path, method: str) -> xarray.Dataset:
    """A history with ``primal`` = |J_ε(u) − J| and ``dual`` = |J*_ε(σ) + J|."""
    history, exact = pkac.analysis.history(named(folder, method)), exact_energy(folder)
    return history.assign(
        primal=abs(history.primal_energy_relaxed - exact),
        dual=abs(history.dual_energy_relaxed + exact),
    )


def measure(folder: Path) -> Findings:
    """The slopes, and the effort and the accuracy of each method.

    The paper's loop has outliers, so the median slope between pairs of meshes is given too.
    """
    runs = {method: errors(folder, method) for method in CURVES}
    slopes: list[Row] = []
    for method, names in CURVES.items():
        rows = _before_refining(runs[method])
        rows = rows.isel(step=rows.vertices >= FITTED_FROM)
        for name in names:
            fitted = {
                x: slope(rows[x], rows[name]) for x in ("vertices", "dofs", "accumulated_dofs")
            }
            median = theilslopes(np.log(rows[name]), np.log(rows.vertices)).slope
            slopes.append({"method": method, "of": name} | fitted | {"vertices, median": median})
    ends = [
        {
            "method": method,
            "vertices": run.vertices[-1].item(),
            "steps": run.step.size,
            "linear solves": run.linear_solves[-1].item(),
            "gap on the mesh": run.gap[-1].item(),
            "J(u) − J": run.energy[-1].item() - exact_energy(folder),
        }
        for method, run in runs.items()
    ]
    last = runs["accelerated"].isel(step=-1)
    values = last.continuous_lower.item(), exact_energy(folder), last.continuous_upper.item()
    titles = ("lower bound", "extrapolated", "upper bound")
    exact = {name: f"{value:.7f}" for name, value in zip(titles, values, strict=True)}
    jumps = [_jump(runs["kacanov"], name) for name in ("eta2_iteration", "primal", "dual")]
    return {
        "Slopes": slopes,
        "Last step": ends,
        "Exact energy": [exact],
        "Across a refinement of the paper's loop": jumps,
    }


def draw(folder: Path) -> Figure:
    """The paper's two graphs with the bracket's width added, and a mesh of each method."""
    figure, (accumulated, single, *meshes) = panels(2, 2)
    for (method, names), ax in zip(CURVES.items(), meshes, strict=True):
        run = errors(folder, method)
        levels = _before_refining(run)
        for name, label in names.items():
            known = run.isel(step=run[name].notnull())
            accumulated.loglog(known.accumulated_dofs, known[name], linewidth=0.9, label=label)
            single.loglog(levels.dofs, levels[name], ".-", linewidth=0.9, label=label)
        _draw_mesh(ax, named(folder, method), method, levels)
    fitted = levels.isel(step=levels.vertices >= FITTED_FROM)
    for ax, x in ((accumulated, fitted.accumulated_dofs), (single, fitted.dofs)):
        guide(ax, x, 3 * fitted.eta2_mesh[0].item(), -2 / 3, "slope −2/3")
        ax.set_ylim(bottom=0.1 * fitted.eta2_mesh[-1].item())
    finish(accumulated, f"L-shape, p = {P}: every step", "accumulated unknowns", "energy")
    finish(single, "Before each refinement", "unknowns", "energy")
    return figure


def _before_refining(run: xarray.Dataset) -> xarray.Dataset:
    return run.isel(step=run.action.isin(["refine", "stop"]))


def _jump(run: xarray.Dataset, name: str) -> Row:
    factors = run[name].shift(step=-1) / run[name]
    chosen = factors.where((run.action == "refine") & (run.vertices >= FITTED_FROM))
    return {"of": name, "median factor": float(chosen.median())}


def _draw_mesh(ax: Axes, store: Path, method: str, levels: xarray.Dataset) -> None:
    level = int(np.argmin(abs(levels.vertices.values - DRAWN)))
    pkac.plots.mesh(pkac.analysis.state(store, level=level), ax)
    ax.set_title(f"{method}: {levels.vertices[level].item():,} vertices")


STUDY = Study("experiment2", Size(3000, 5000), Size(100_000, 200_000), compute, measure, draw)

if __name__ == "__main__":
    STUDY.main(__doc__)
