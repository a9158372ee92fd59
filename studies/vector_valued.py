"""Vector-valued problems: a manufactured solution's rate, and steps beside the scalar case."""

from dataclasses import dataclass
from itertools import product
from math import comb, inf
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import pkac
from studies.study import (
    COLOURS,
    Findings,
    Row,
    Study,
    finish,
    guide,
    named,
    panels,
    record,
    slope,
    stores,
)

METHODS = ("kacanov", "accelerated")
# No component of the vector sources is a multiple of another, so they do not reduce to a scalar.
SOURCES = {
    "lshape": {"scalar": 2, "vector": "[1, 3*x]"},
    "fichera": {"scalar": 2, "vector": "[1, z, x]"},
}
# Harmonic, with |∇u|² = 2r²: only the weight |∇u|^(p−2), which both components share, needs a load.
MANUFACTURED = "[(x^2 - y^2) / 2, x * y]"
MANUFACTURED_EXPONENTS = (4, 10)
# Below the errors of the finest mesh.
_SHARP: dict[str, Any] = {"tol": 1e-10, "u_tol": 1e-7}


@dataclass(frozen=True)
class Size:
    """The exponents of the coupled problems, and each domain's grids, in cells per unit length."""

    exponents: tuple[int, ...]
    grids: dict[str, tuple[int, ...]]


def manufactured_source(p: int) -> str:
    """f = −(p−2) 2^(p/2−1) r^(p−4) (x² − y², 2xy)."""
    factor = f"-{(p - 2) * 2 ** (p / 2 - 1)} * (x^2 + y^2)^{p // 2 - 2}"
    return f"[{factor} * (x^2 - y^2), {factor} * 2 * x * y]"


def manufactured_energy(p: int) -> float:
    """J = 2^(p/2) (1/p + (p−2)/4) ∫ rᵖ over the unit square, for an even p."""
    n = p // 2
    integral = sum(comb(n, k) / ((2 * k + 1) * (2 * (n - k) + 1)) for k in range(n + 1))
    return float(2**n * (1 / p + (p - 2) / 4) * integral)


def compute(folder: Path, size: Size) -> None:
    """The manufactured solution, then each problem with each method, to a gap of 1e-8."""
    for grid in size.grids["square"]:
        mesh = pkac.domain("square", grid=grid)
        for p in MANUFACTURED_EXPONENTS:
            store = named(folder, "manufactured", p, len(mesh.points))
            record(store, mesh, p, manufactured_source(p), dirichlet=MANUFACTURED, **_SHARP)
    for domain, sources in SOURCES.items():
        for grid in size.grids[domain]:
            mesh = pkac.domain(domain, grid=grid)
            for (kind, f), method, p in product(sources.items(), METHODS, size.exponents):
                store = named(folder, domain, kind, method, len(mesh.points), p)
                record(store, mesh, p, f, method=method, u_tol=inf)


def manufactured_errors(folder: Path, p: int) -> dict[str, list[float]]:
    """For each mesh its vertices, the relative error of the energy, and the largest one of u.

    ``outer u`` leaves out r < 1/2, around the point where ∇u vanishes and the equation degenerates.
    """
    errors: dict[str, list[float]] = {"vertices": [], "energy": [], "u": [], "outer u": []}
    for vertices, store in stores(folder, "manufactured", p).items():
        state = pkac.analysis.state(store)
        x, y = state.mesh.points.T
        exact = np.column_stack([(x * x - y * y) / 2, x * y])
        errors["vertices"].append(vertices)
        errors["energy"].append(abs(state.row["energy"] / manufactured_energy(p) - 1))
        error = np.linalg.norm(state.u - exact, axis=1)
        errors["u"].append(error.max())
        errors["outer u"].append(error[np.hypot(x, y) >= 0.5].max())
    return errors


def counts(folder: Path) -> list[Row]:
    """The linear solves of each method, for the scalar and the vector problem."""
    rows = []
    for domain in SOURCES:
        found = folder.glob(named(folder, domain, "vector", "kacanov", "*").name)
        for vertices, p in sorted(tuple(map(int, path.stem.split("_")[-2:])) for path in found):
            row: Row = {"domain": domain, "vertices": vertices, "p": p}
            for method, kind in product(METHODS, SOURCES[domain]):
                store = named(folder, domain, kind, method, vertices, p)
                row[f"{method}, {kind}"] = pkac.analysis.history(store, "last").linear_solves.item()
            rows.append(row)
    return rows


def measure(folder: Path) -> Findings:
    """The errors on the finest mesh with their slopes against the vertices, and the counts."""
    rates = []
    for p in MANUFACTURED_EXPONENTS:
        errors = manufactured_errors(folder, p)
        slopes = {f"slope, {of}": slope(errors["vertices"], errors[of]) for of in list(errors)[1:]}
        rates.append({"p": p} | {name: column[-1] for name, column in errors.items()} | slopes)
    return {"Manufactured solution": rates, "Linear solves to a gap of 1e-8": counts(folder)}


def draw(folder: Path) -> Figure:
    """The rates, a coupled solution, and the counts on the finest mesh of each domain."""
    figure, (rates, solution, *graphs) = panels(2, 2)
    for p, colour in zip(MANUFACTURED_EXPONENTS, COLOURS, strict=False):
        errors = manufactured_errors(folder, p)
        x = errors["vertices"]
        rates.loglog(x, errors["energy"], "o-", color=colour, label=f"p = {p}, energy")
        rates.loglog(x, errors["u"], "s--", color=colour, label=f"p = {p}, u")
    guide(rates, x, 2 * errors["energy"][0], -1, "slope −1")
    finish(rates, "Manufactured solution: errors", "vertices")
    table = counts(folder)
    for domain, ax in zip(SOURCES, graphs, strict=True):
        finest = max(row["vertices"] for row in table if row["domain"] == domain)
        rows = [row for row in table if (row["domain"], row["vertices"]) == (domain, finest)]
        exponents = [row["p"] for row in rows]
        for method, colour in zip(METHODS, COLOURS, strict=False):
            for kind, style in zip(SOURCES[domain], ("o-", "s--"), strict=True):
                name = f"{method}, {kind}"
                ax.loglog(exponents, [row[name] for row in rows], style, color=colour, label=name)
        ax.set_xticks(exponents, map(str, exponents))
        ax.set_xticks([], minor=True)
        finish(ax, f"{domain}, {finest:,} vertices", "p", "linear solves to a gap of 1e-8")
        if domain == "lshape":
            store = named(folder, domain, "vector", "accelerated", finest, exponents[-1])
            pkac.plots.solution(store, solution)
            solution.set_title(f"f = {SOURCES[domain]['vector']}, p = {exponents[-1]}")
    return figure


QUICK = Size((5, 20), {"square": (8, 16, 32), "lshape": (12,), "fichera": (3,)})
FULL = Size((5, 20, 50), {"square": (16, 32, 64, 128, 256), "lshape": (16, 64), "fichera": (5, 10)})
STUDY = Study("vector_valued", QUICK, FULL, compute, measure, draw)

if __name__ == "__main__":
    STUDY.main(__doc__)
