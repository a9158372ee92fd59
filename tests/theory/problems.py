"""Strategies for problems and for the ways to solve them."""

from itertools import islice

import numpy as np
from hypothesis import strategies as st

import pkac
from pkac.testing.harness import INSTALLED
from pkac.testing.strategies import distorted, magnitudes, seeds

backends = st.sampled_from(INSTALLED)
methods = st.sampled_from(["accelerated", "kacanov"])
schedules = st.sampled_from(["adaptive", "algebraic", "fixed"])
solvers = st.sampled_from(["direct", "direct", "amg"])
intervals = st.lists(magnitudes(-3, 2), min_size=2, max_size=2).map(sorted).map(tuple)

TOL = 1e-8
SOURCES = ("constant", "cells", "vertices", "one cell", "zero")
CONDITIONS = ("whole", "side", "loaded side", "sliding", "floating")


def problems(wild=False, sources=SOURCES, conditions=CONDITIONS):
    """Problems whose data is exact on the mesh. Tame ones have fluxes and slopes near 1."""
    kinds = map(st.just, (wild, sources, conditions))
    return st.builds(problem, seeds, *kinds).filter(_takes_steps)


def _takes_steps(problem):
    """Whether u = g is not the solution already."""
    data, is_open = problem.data, ~problem.data.fixed.all(axis=1)
    loaded = problem.mesh.cells[data.source.any(axis=(1, 2))]
    return is_open[loaded].any() or (is_open.any() and data.dirichlet.any())


def problem(seed, wild, sources, conditions):
    """A problem with loads that drive some flux, and g of some slope beside theirs."""
    mesh, rng = distorted(seed, anywhere=wild), np.random.default_rng([seed, 1])
    edge = rng.choice([1.05, 2 - 1e-12, 2, 2 + 1e-12, 1e4])
    p = rng.choice([edge, rng.uniform(1.05, 2), rng.uniform(2, 10), 10 ** rng.uniform(1, 4)])
    count, length = int(rng.integers(1, 4)), np.ptp(mesh.points, axis=0).max()
    source, condition = rng.choice(sources), rng.choice(conditions)
    lift = rng.choice(["zero", "zero", "plane", "rough"])
    slope = rng.choice([1, 0.3, 3, 1e-4] if wild else [1, 0.3])
    # The slope that belongs to the flux stays within 1e±60.
    flux = 10 ** (rng.uniform(-1, 1) * (30 if wild else 0.1) * min(1, 2 * (p - 1)))
    side, other = (str(name) for name in rng.choice(list(mesh.tags), 2, replace=False))
    if source == "zero" and lift == "zero":
        lift = "rough"
    f = _source(rng, mesh, count, source, is_balanced=condition == "floating") * (flux / length)
    g = (mesh.points - mesh.points[0]) @ rng.uniform(-1, 1, (mesh.dim, count))
    g += (lift == "rough") * length * rng.uniform(-0.2, 0.2, g.shape)
    g = pkac.PerVertex(g * ((lift != "zero") * slope * flux ** (1 / (p - 1))))
    h = {other: (flux * rng.normal(size=count)).tolist()}
    dirichlet, neumann = {
        "whole": (g, None),
        "side": ({side: g}, None),
        "loaded side": ({side: g}, h),
        "sliding": ({other: [0, *["free"] * (count - 1)], side: 0}, h),
        "floating": ("free", None),
    }[condition]
    kind = pkac.PerVertex if source == "vertices" else pkac.PerCell
    return pkac.Problem(mesh, p, kind(f), dirichlet, neumann, count)


def _source(rng, mesh, count, source, is_balanced):
    f = rng.normal(size=(len(mesh.points if source == "vertices" else mesh.cells), count))
    if is_balanced:
        means = f[mesh.cells].mean(axis=1) if source == "vertices" else f
        return f - mesh.volumes @ means / mesh.measure
    if source == "one cell":
        f[1:] = 0
    return {"constant": f[:1] + 0 * f, "zero": 0 * f}.get(source, f)


def first_steps(problem, count, **options):
    """At most so many steps, before the pointwise phase."""
    return list(islice(pkac.iterate(problem, threads=1, u_tol=np.inf, **options), count))


def last_step(problem, **options):
    """The step that ends a run."""
    *_, step = pkac.iterate(problem, threads=1, **options)
    return step
