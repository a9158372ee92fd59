"""In 3D: the ball against its closed form, and the adaptive Fichera corner for p from 5 to 1000."""

from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import pkac
from studies.experiment1 import ball_energy
from studies.experiment2 import FITTED_FROM, NEVER
from studies.study import (
    Findings,
    Row,
    Study,
    finish,
    guide,
    named,
    panels,
    record,
    slope,
    slope_from,
    stores,
)

F, VECTOR_F = 2, "[1, z, x]"
# The exponent at which the scalar and the vector problem are refined furthest.
FOCUS = 50


@dataclass(frozen=True)
class Size:
    """ball: edge lengths. grids: cells per unit length of the Fichera corner.

    vertices: those of the adaptive runs, for each exponent. vector: those of the vector problem.
    """

    ball_exponents: tuple[int, ...]
    ball: tuple[float, ...]
    grids: tuple[int, ...]
    vertices: dict[int, int]
    vector: int


def compute(folder: Path, size: Size) -> None:
    """The ball and the corner on uniform meshes, then the corner on adaptive ones."""
    for edge in size.ball:
        mesh = pkac.domain("ball", edge)
        for p in size.ball_exponents:
            record(named(folder, "ball", p, len(mesh.points)), mesh, p, 1)
    for grid in size.grids:
        mesh = pkac.domain("fichera", grid=grid)
        for p in size.vertices:
            record(named(folder, "uniform", p, len(mesh.points)), mesh, p, F, u_tol=inf)
    mesh = pkac.domain("fichera", grid=2)
    options: dict[str, Any] = {"adapt": NEVER, "tol": 1e-6, "u_tol": inf}
    for p, vertices in size.vertices.items():
        record(named(folder, "scalar", p), mesh, p, F, max_vertices=vertices, **options)
    record(
        named(folder, "vector", FOCUS), mesh, FOCUS, VECTOR_F, max_vertices=size.vector, **options
    )


def ball_errors(folder: Path) -> dict[int, list[Row]]:
    """For each p and mesh, the errors against u = (1 − r^q) / (q 3^(q−1)) and its energy."""
    errors: dict[int, list[Row]] = {}
    for p in sorted({int(path.stem.split("_")[1]) for path in folder.glob("ball_*.zarr")}):
        q, errors[p] = p / (p - 1), []
        for vertices, store in stores(folder, "ball", p).items():
            state = pkac.analysis.state(store)
            exact = (1 - np.linalg.norm(state.mesh.points, axis=1) ** q) / (q * 3 ** (q - 1))
            energy = 1 - state.row["energy"] / ball_energy(3, p)
            u = np.abs(state.u[:, 0] - exact).max()
            errors[p].append({"p": p, "vertices": vertices, "energy": energy, "u": u})
    return errors


def distance_error(store: Path) -> float:
    """The mean of |u − dist(x, ∂Ω)| over the Fichera corner, by the values at the vertices."""
    state = pkac.analysis.state(store)
    mesh = state.mesh
    outer, notch = 1 - np.abs(mesh.points).max(axis=1), np.minimum(mesh.points, 0)
    error = np.abs(state.u[:, 0] - np.minimum(outer, np.linalg.norm(notch, axis=1)))
    return float(np.average(error[mesh.cells].mean(axis=1), weights=mesh.volumes))


def uniform_steps(folder: Path, p: int) -> dict[int, int]:
    """The linear solves to a gap of 1e-8, by the vertices of the uniform mesh."""
    return {
        vertices: pkac.analysis.history(store, "last").linear_solves.item()
        for vertices, store in stores(folder, "uniform", p).items()
    }


def measure(folder: Path) -> Findings:
    """The errors and their slopes against the vertices, and the counts of steps.

    The ball's slopes are those of its last three meshes.
    """
    ball = []
    for rows in ball_errors(folder).values():
        columns = {name: [row[name] for row in rows[-3:]] for name in rows[0]}
        slopes = {f"slope, {of}": slope(columns["vertices"], columns[of]) for of in ("energy", "u")}
        ball.append(rows[-1] | slopes)
    adaptive = []
    for kind in ("scalar", "vector"):
        for p, store in stores(folder, kind).items():
            levels = pkac.analysis.history(store, "levels")
            fitted_from = min(FITTED_FROM, levels.vertices[-1].item() // 5)
            adaptive.append(
                {
                    "problem": kind,
                    "p": p,
                    "vertices": levels.vertices[-1].item(),
                    "relative width": levels.mesh_error[-1].item(),
                    "slope": slope_from(store, "eta2_mesh", fitted_from),
                    "steps a mesh": float(np.diff(levels.step).mean()),
                    "mean |u − dist|": distance_error(store) if kind == "scalar" else None,
                }
            )
    steps = [
        {"p": p} | {f"{count:,} vertices": n for count, n in uniform_steps(folder, p).items()}
        for p in stores(folder, "scalar")
    ]
    return {"Ball": ball, "Adaptive corner": adaptive, "Solves on uniform meshes": steps}


def draw(folder: Path) -> Figure:
    """Four graphs, and a slice through the solution and the mesh."""
    figure, (ball, bracket, steps, distance, solution, mesh) = panels(3, 2)
    for p, rows in ball_errors(folder).items():
        vertices, energy, u = ([row[name] for row in rows] for name in ("vertices", "energy", "u"))
        (line,) = ball.loglog(vertices, energy, "o-", label=f"p = {p}, energy (relative)")
        ball.loglog(vertices, u, "s--", color=line.get_color(), label=f"p = {p}, max error of u")
    guide(ball, vertices, 2 * energy[0], -2 / 3, "slope −2/3")
    finish(ball, "Ball: errors", "vertices")

    scalar = stores(folder, "scalar")
    runs = {f"p = {p}": store for p, store in scalar.items()}
    for label, store in (runs | {f"p = {FOCUS}, vector": named(folder, "vector", FOCUS)}).items():
        levels = pkac.analysis.history(store, "levels")
        bracket.loglog(levels.vertices, levels.mesh_error, ".-", label=label)
    guide(bracket, levels.vertices, 2 * levels.mesh_error[0].item(), -2 / 3, "slope −2/3")
    finish(bracket, "Fichera corner: relative width of the bracket", "vertices")

    for p in scalar:
        counts = uniform_steps(folder, p)
        steps.semilogx(list(counts), list(counts.values()), "o-", label=f"p = {p}")
    steps.set_ylim(bottom=0)
    finish(steps, "Linear solves to a gap of 1e-8", "vertices of a uniform mesh")

    errors = [distance_error(store) for store in scalar.values()]
    distance.loglog(list(scalar), errors, "o-", label="adaptive meshes")
    guide(distance, list(scalar), errors[0], -1, "1/p")
    finish(distance, "Mean of |u − distance to the boundary|", "p")

    for plot, ax in ((pkac.plots.solution, solution), (pkac.plots.mesh, mesh)):
        plot(scalar[FOCUS], ax, cut="z=0.3")
        ax.set_title(f"p = {FOCUS}, z = 0.3")
    return figure


QUICK = Size((10,), (0.4, 0.2, 0.13), (3, 6), {5: 800, FOCUS: 1500}, 800)
FULL = Size(
    (10, 100),
    (0.3, 0.15, 0.075, 0.0375),
    (3, 6, 12, 24),
    {5: 20_000, 15: 20_000, FOCUS: 50_000, 200: 20_000, 1000: 20_000},
    20_000,
)
STUDY = Study("three_dimensions", QUICK, FULL, compute, measure, draw)

if __name__ == "__main__":
    STUDY.main(__doc__)
