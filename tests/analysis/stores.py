"""Small stored runs of each kind, made once for the tests that only read them."""

import atexit
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pkac

MARKUP = '<img src=x onerror="f()"> & $x^$ {{ 7*7 }} 壁'


def _square(p, f=0, dirichlet=None):
    return pkac.Problem(pkac.domain("square", grid=4), p, f, dirichlet)


def _lshape(p, f=2):
    return pkac.Problem(pkac.domain("lshape", grid=2), p, f)


def _markup():
    mesh = pkac.domain("square", grid=4).with_tag(MARKUP, "x == 0")
    return pkac.Problem(mesh, 3, "(x<0.5) + (y>0.5)", {MARKUP: 0})


_RUNS = {
    "adaptive": (lambda: _lshape(4), {"adapt": 2e-2}),
    "levels": (lambda: _lshape(4), {"adapt": 2e-2, "keep": "levels"}),
    "last": (lambda: _lshape(4), {"adapt": 2e-2, "keep": "last"}),
    "kacanov": (lambda: _lshape(6, 8), {"method": "kacanov", "tol": 1e-5}),
    "poisson": (lambda: _lshape(2), {"adapt": 5e-2}),
    "low": (lambda: _lshape(1.5), {}),
    "vector": (lambda: _lshape(5, "[1, 3*x]"), {}),
    "solid": (lambda: pkac.Problem(pkac.domain("fichera", grid=2), 3, "[1, z, x]"), {}),
    "affine": (lambda: _square(1000, 0, "3*x"), {}),
    "huge": (lambda: _square(1000, 0, "3*x + y*y"), {"u_tol": float("inf")}),
    "tiny": (lambda: _square(1.05, 1e-30), {}),
    "zero": (lambda: _square(10), {}),
    "one_step": (lambda: _square(10, 1), {"max_steps": 1}),
    "estimate": (lambda: _square(3, "sin(5*x)"), {"adapt": 0.1}),
    "markup": (_markup, {}),
}


@cache
def _folder():
    folder = TemporaryDirectory()
    atexit.register(folder.cleanup)
    return Path(folder.name)


@cache
def store(kind):
    """The path of a run. The interrupted one ends with the first step on its second mesh."""
    path = _folder() / f"{kind}.zarr"
    if kind == "interrupted":
        steps = pkac.iterate(_lshape(4), adapt=2e-2, store=path, threads=1)
        next(step for step in steps if step.mesh_level == 1)
        steps.close()
    else:
        problem, options = _RUNS[kind]
        pkac.solve(problem(), store=path, check=False, threads=1, **options)
    return path
