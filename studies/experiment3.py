"""The paper's Experiment 3: the Kačanov scheme with a fixed ε against steepest descent."""

from dataclasses import dataclass
from itertools import islice
from math import inf
from pathlib import Path

import numpy as np
import xarray
from matplotlib.figure import Figure

import pkac
from studies.experiment2 import NEVER, F
from studies.steepest_descent import WEIGHTS, descend
from studies.study import (
    COLOURS,
    PAPER,
    Findings,
    Row,
    Study,
    completed,
    finish,
    named,
    panels,
    record,
    stores,
)

EPS, GAP = (1e-6, 1e6), 1e-7
CURVES = {
    "primal": "Kačanov, primal",
    "dual": "Kačanov, dual",
    "steepest": "steepest descent",
    "floored": "descent, floored weight",
}
_DECADES = (-9, -6, -3, 0, 3, 6, 10, 20, 50)


@dataclass(frozen=True)
class Size:
    """The exponents, and the vertices of the coarse and of the fine mesh."""

    exponents: tuple[int, ...]
    vertices: tuple[int, int]


def compute(folder: Path, size: Size) -> None:
    """For each p an adaptive run, and on two of its meshes the minimum and both methods."""
    for p in size.exponents:
        adapted = record(
            named(folder, "meshes", p),
            pkac.domain("lshape", grid=2),
            p,
            F,
            until=lambda step: step.vertices >= size.vertices[-1],
            adapt=NEVER,
            estimator="residual",
        )
        levels = pkac.analysis.history(adapted, "levels")
        for vertices in size.vertices:
            level = int(np.argmax(levels.vertices.values >= vertices))
            _compare(folder, pkac.analysis.state(adapted, level=level).mesh, p)


def _compare(folder: Path, mesh: pkac.Mesh, p: int) -> None:
    case = p, len(mesh.points)
    record(named(folder, "accelerated", *case), mesh, p, F, tol=1e-11, u_tol=inf)
    kacanov = record(
        named(folder, "kacanov", *case),
        mesh,
        p,
        F,
        until=lambda step: step.eta2_iteration <= GAP,
        schedule="fixed",
        eps=EPS,
        tol=1e-11,
        **PAPER,
    )
    steps = pkac.analysis.history(kacanov).step.size
    for weight in WEIGHTS:
        if not (store := named(folder, weight, *case)).exists():
            with completed(store) as draft:
                energies = list(islice(descend(pkac.Problem(mesh, p, F), weight), steps))
                history = xarray.Dataset(
                    {"energy": ("step", energies, {"long_name": "energy of the iterate"})},
                    coords={"step": np.arange(len(energies))},
                )
                history.to_zarr(draft, zarr_format=3, consolidated=False)


def errors(folder: Path, p: int, vertices: int) -> xarray.Dataset:
    """The errors of the energies along the Kačanov steps; NaN once a descent has broken down."""
    minimum = pkac.analysis.history(named(folder, "accelerated", p, vertices), "last").energy.item()
    run = pkac.analysis.history(named(folder, "kacanov", p, vertices))
    run["primal"] = abs(run.primal_energy_relaxed - minimum)
    run["dual"] = run.dual_energy_relaxed + minimum
    for weight in WEIGHTS:
        store = named(folder, weight, p, vertices)
        descent = xarray.load_dataset(store, engine="zarr", consolidated=False)
        run[weight] = abs(descent.energy - minimum)
    return run


def measure(folder: Path) -> Findings:
    """The steps of each method to a gap or to an error of 1e-7."""
    rows: list[Row] = []
    for p in stores(folder, "meshes"):
        for vertices, store in stores(folder, "accelerated", p).items():
            run, accelerated = errors(folder, p, vertices), pkac.analysis.history(store)
            width = accelerated.discrete_upper - accelerated.discrete_lower
            row: Row = {"p": p, "vertices": vertices, "accelerated, gap": _steps_to_gap(width)}
            row["Kačanov, gap"] = run.step.size
            row |= {CURVES[name]: _steps_to_gap(run[name]) for name in ("primal", *WEIGHTS)}
            rows.append(row | {"dual energy falls": bool((run.dual.diff("step") < 0).all())})
    return {"Steps to 1e-7": rows}


def draw(folder: Path) -> Figure:
    """The paper's figure: one graph for each p, with the fine mesh dashed."""
    exponents = list(stores(folder, "meshes"))
    figure, axes = panels(len(exponents) // 2, 2)
    for p, ax in zip(exponents, axes, strict=True):
        meshes = list(stores(folder, "kacanov", p))
        for vertices, style in zip(meshes, ("-", "--"), strict=True):
            run = errors(folder, p, vertices)
            # From σ = 0 the first u is a huge multiple of the Poisson solution, which nothing uses.
            run["primal"] = run.primal.where(run.step > 0)
            for (name, label), colour in zip(CURVES.items(), COLOURS, strict=False):
                steps, logs = run.step.values + 1, np.log10(run[name].values.clip(min=1e-12))
                ax.plot(steps, logs, style, color=colour, label=label * (style == "-"))
                if np.isnan(logs[-1]):
                    last = np.flatnonzero(np.isfinite(logs))[-1]
                    ax.plot(steps[last], logs[last], "x", color=colour)
        ax.set_yscale("symlog", linthresh=10, linscale=1.2)
        ax.set_yticks(_DECADES, [f"$10^{{{decade}}}$" for decade in _DECADES])
        ax.set_yticks([], minor=True)
        ax.set_ylim(-10, 1 + 1.2 * ax.dataLim.y1)
        ax.locator_params(axis="x", integer=True)
        title = f"p = {p}: {meshes[0]:,} and {meshes[1]:,} vertices"
        finish(ax, title, "step", "error of the energy", legend=ax is axes[0])
    return figure


def _steps_to_gap(error: xarray.DataArray) -> int | str:
    """The steps after which an error stays below ``GAP``, or else what became of it."""
    known = error.dropna("step").values
    if known[-1] <= GAP:
        return int(np.flatnonzero(known > GAP).max(initial=-1)) + 2
    if len(known) < error.size:
        return f"breaks down at step {len(known)}"
    return f"error {known[-1]:.0e}"


QUICK, FULL = Size((5, 20), (300, 3000)), Size((5, 10, 20, 50), (1000, 100_000))
STUDY = Study("experiment3", QUICK, FULL, compute, measure, draw)

if __name__ == "__main__":
    STUDY.main(__doc__)
