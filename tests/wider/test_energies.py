"""The energies of ``pkac.theory`` with the further terms, on any u and any dual variables."""

from math import inf

import numpy as np
import pytest
from hypothesis import given

import pkac
from pkac import theory
from pkac.testing.harness import effort
from pkac.testing.strategies import seeds
from tests.wider.drawn import draw, gradient, lengths


def admissible(drawn, rng):
    """A u near g, whose slope is below 1 at p = ∞."""
    change = rng.normal(size=drawn.g.shape) * ~drawn.fixed[:, None]
    change /= drawn.slopes(change).max()
    slacks = (drawn.g[:, :1] - drawn.lower[:, None], drawn.upper[:, None] - drawn.g[:, :1])
    change = np.clip(change, -slacks[0], slacks[1])
    return drawn.g + change * min(1, 0.05 / (drawn.slopes(change).max() or 1))


def duals(drawn, rng):
    """A flux inside the unit ball, with a w and a force."""
    flux = gradient(drawn.mesh, rng.normal(size=drawn.g.shape))
    force = rng.random((2, len(drawn.g))) * np.isfinite([drawn.lower, drawn.upper])
    w = rng.normal(size=drawn.g.shape)
    return flux / lengths(flux @ drawn.metric).max(), {"w": w, "force": force[0] - force[1]}


@effort(0.25)
@given(seeds)
def test_energies_are_the_dense_ones_convex_and_weakly_dual(seed):
    drawn, rng = draw(seed, wild=False), np.random.default_rng(seed)
    problem, (u, v) = drawn.problem(), (admissible(drawn, rng) for _ in "uv")
    (flux, more), (other, others) = duals(drawn, rng), duals(drawn, rng)
    primal, dual = theory.primal_energy(problem, u), theory.dual_energy(problem, flux, **more)
    assert primal == pytest.approx(drawn.energy(u), rel=1e-10, abs=1e-14)
    assert -dual == pytest.approx(drawn.dual(flux, **more)[0], rel=1e-10)

    noise = 1e-12 * (abs(primal) + abs(dual))
    assert 2 * theory.primal_energy(problem, (u + v) / 2) <= primal + drawn.energy(v) + noise
    means = {name: (more[name] + others[name]) / 2 for name in more}
    middle = theory.dual_energy(problem, (flux + other) / 2, **means)
    assert 2 * middle <= dual + theory.dual_energy(problem, other, **others) + noise
    # A pair is feasible for the load less its residual.
    assert primal + np.vdot(theory.residual(problem, flux, **more), u) >= -dual - noise


def test_the_ends_have_constraints_and_no_relaxation():
    mesh = pkac.domain("square", grid=2)
    steep, flux = 2.1 * mesh.points[:, 0], np.full((len(mesh.cells), 2), 0.4)
    assert theory.primal_energy(pkac.Problem(mesh, inf, 1, slope=2), steep) == inf
    assert theory.dual_energy(pkac.Problem(mesh, 1, 1, slope=2), flux) == inf
    assert theory.dual_energy(pkac.Problem(mesh, 1, 1), flux) == 0
    assert theory.dual_energy(pkac.Problem(mesh, 3, 1, upper=1), flux, force=1 + steep) == inf
    with pytest.raises(pkac.InputError, match="do not exist at p = inf"):
        theory.natural_distance(pkac.Problem(mesh, inf, 1), steep, steep)
