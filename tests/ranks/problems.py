"""Problems to solve both on ranks and serially. As a script, it solves those that it is given."""

import pickle
import sys
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pkac
from tests.scheme.test_minima import MINIMA, on_grid


class Case(NamedTuple):
    problem: Any
    energy: float | None = None
    options: dict = {}  # noqa: RUF012


def _on(name, grid, p, f=0, tags=(), is_even=False, **data):
    """On a grid whose cells all differ, so that a rank cannot take its own for its neighbour's."""

    def problem():
        mesh = pkac.domain(name, grid=grid)
        if grid and not is_even:
            shifts = np.random.default_rng(0).uniform(-0.1, 0.1, mesh.points.shape) / grid
            shifts[mesh.facets.vertices[mesh.facets.boundary]] = 0
            mesh = mesh.moved(shifts)
        for tag, where in dict(tags).items():
            mesh = mesh.with_tag(tag, where)
        return pkac.Problem(mesh, p, f, **data)

    return problem


def _box(p, f=0, **data):
    """(−1, 1)² on the grid 16. A function of the cells' centres gives a value on each cell."""

    def problem():
        unit = pkac.domain("square", grid=32)
        mesh = pkac.Mesh(2 * unit.points - 1, unit.cells)
        centres = mesh.points[mesh.cells].mean(axis=1).T
        return pkac.Problem(mesh, p, pkac.PerCell(f(*centres)) if callable(f) else f, **data)

    return problem


def _halves(p, name, left, grid=16):
    def problem():
        mesh = pkac.domain("lshape", grid=grid).with_region("left", "x < -0.5")
        return pkac.Problem(mesh, p, 2, **{name: {"left": left}})

    return problem


def _two_pieces():
    """Nothing is fixed on the second."""
    one = pkac.domain("square", grid=6)
    points = np.concatenate([one.points, one.points + np.array([2, 0])])
    mesh = pkac.Mesh(points, np.concatenate([one.cells, one.cells + len(one.points)]))
    return pkac.Problem(mesh.with_tag("wall", "x < 1e-9"), 10, "x - 2.5", {"wall": 1})


def _cylinder():
    """A surface."""
    angles, heights = np.meshgrid(np.arange(12) * np.pi / 6, np.linspace(0, 1, 6) ** 1.2)
    points = np.stack([np.cos(angles), np.sin(angles), heights], axis=2).reshape(-1, 3)
    here = np.arange(60)
    beside = here - here % 12 + (here + 1) % 12
    cells = np.hstack([[here, beside, beside + 12], [here, beside + 12, here + 12]]).T
    return pkac.Problem(pkac.Mesh(points, cells), 10, "1 + x")


def _sheet(x, y):
    return np.where(np.maximum(abs(x), abs(y)) < 0.25, 4.0, -1.0)


def _spot(x, y):
    return 10.0 * (np.hypot(x, y) < 0.5)


_SIDES = {"wall": "x < 1e-9", "lid": "y > 1 - 1e-9", "end": "x > 1 - 1e-9"}
_MIXED = {
    "tags": _SIDES,
    "dirichlet": {"wall": "[0.1*y, 0]", "lid": [0.1, "free"]},
    "neumann": {"end": "[y, nx]"},
}
_CAP = "0.25 - (x^2 + y^2)/2"
_BRACKET, _AMG = {"bracket": True}, {"linear_solver": "amg"}

CERTIFIED = {
    **{
        f"{where[0]}-{f}-p{p:g}": Case(lambda row=(where, p, f): on_grid(*row), energy)
        for where, f, p, energy in MINIMA
    },
    "slope": Case(_halves(100, "slope", 3), -1.894914062),
    "coefficient": Case(_halves(3, "coefficient", 1000), -0.3457899949),
    "mass": Case(_on("lshape", 16, 100, 2, is_even=True, mass=10), -0.4947149277),
    "p-inf": Case(_on("lshape", 16, inf, 2, is_even=True), -1.3441549),
    "p1": Case(_box(1, _spot, mass=10), -1.1781772),
    "sheet-p3": Case(_box(3, _sheet, lower=0), -0.10712001),
    "sheet-p100": Case(_box(100, _sheet, lower=0), -0.27160606),
    "cap-p3": Case(_box(3, -1, lower=_CAP), 0.20373159),
    "cap-p100": Case(_box(100, -1, lower=_CAP), -0.02286603),
    "floor-p3": Case(_box(3, -2, lower=-0.3), -1.2677986),
    "floor-p100": Case(_box(100, -2, lower=-0.3), -1.7353774),
    "aronsson": Case(_box(100, dirichlet="abs(x)^(4/3) - abs(y)^(4/3)"), 4.141092e23),
}
FEATURES = {
    "amg": Case(_on("lshape", 16, 100, 2), options=_AMG),
    "amg-vector": Case(_on("fichera", 4, 100, "[1, z, x]"), options=_AMG),
    "amg-obstacle": Case(_on("lshape", 8, 10, 2, upper=0.3, mass=1), options=_AMG),
    "kacanov": Case(_on("lshape", 4, 4, 2), options={"method": "kacanov"}),
    "mixed-2d": Case(_on("square", 8, 20, "[1, x]", **_MIXED), options=_BRACKET),
    "mixed-3d": Case(_on("cube", 3, 1.5, "[1, z]", **_MIXED), options=_BRACKET),
    "rough": Case(_on("disk", None, 10, "exp(x)", dirichlet="0.1*sin(x)"), options=_BRACKET),
    "floating": Case(_two_pieces, options=_BRACKET),
    "surface": Case(_cylinder),
    "residual": Case(_on("square", 8, 10, "[1, x]", **_MIXED)),
    "matrix-slope": Case(_on("square", 8, 10, 1, slope=[[2, 1], [1, 3]]), options=_BRACKET),
    "held": Case(_on("square", 8, 10, "x", dirichlet="free", mass=2), options=_BRACKET),
    "obstacles": Case(_on("square", 8, 10, "9*x - 4", lower=-0.1, upper=0.2), options=_BRACKET),
    "bracket-inf": Case(_on("lshape", 4, inf, 2), options=_BRACKET),
    "bracket-p1": Case(_on("square", 8, 1, "20*x", mass=10), options=_BRACKET),
    "two-cells": Case(_on("square", 1, 10, 1, _SIDES, dirichlet={"wall": 0}), options=_BRACKET),
    "nothing-free": Case(_on("square", 1, 10, 1, dirichlet="x")),
}
ADAPTIVE = {
    "adapt": Case(_on("lshape", 1, 100, 2), options={"adapt": 3e-2}),
    "adapt-3d": Case(_on("cube", 1, 10, "[1, z]", **_MIXED), options={"adapt": 3e-2}),
    "adapt-obstacle": Case(_on("lshape", 2, 10, 2, upper=0.3, mass=1), options={"adapt": 3e-2}),
    "adapt-residual": Case(
        _on("lshape", 2, 10, 2), options={"adapt": 1e-3, "estimator": "residual"}
    ),
    "adapt-u": Case(_halves(10, "slope", 3, grid=2), options={"adapt_u": 0.15}),
    "vertex-limit": Case(_on("lshape", 2, 10, 2), options={"adapt": 1e-6, "max_vertices": 100}),
}
CASES = CERTIFIED | FEATURES | ADAPTIVE


def solved(name, **options):
    """The summary of a case's result, with its arrays."""
    case = CASES[name]
    result = pkac.solve(case.problem(), check=False, **case.options, **options)
    return result.to_dict() | {
        key: getattr(result, key) for key in ("u", "flux", "indicator", "contact")
    }


def main(folder, *names):
    """Leave each case's outcome in the folder. Those without a certified energy are stored too."""
    from mpi4py import MPI

    for name in names:
        store = None if name in CERTIFIED else Path(folder, f"{name}.zarr")
        try:
            outcome = solved(name, backend="petsc", store=store)
        except Exception as error:
            outcome = {"status": repr(error)}
        if MPI.COMM_WORLD.rank == 0:
            Path(folder, name).write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    main(*sys.argv[1:])
