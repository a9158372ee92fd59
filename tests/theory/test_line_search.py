"""The u behind the upper bound, against a general minimiser."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import pkac
from pkac.scheme.bounds import certificate as bounds
from pkac.scheme.discrete.linear import Effort
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.reaction import Duals
from pkac.scheme.steps import starts
from pkac.scheme.units.scale import Scale
from pkac.support.arrays import norm
from pkac.support.plugins import load_backend

MESH = pkac.domain("square", grid=4)
BUMP = 16 * np.prod(MESH.points * (1 - MESH.points), axis=1, keepdims=True)


def level_of(p, f, g, mass=None):
    return DiscreteProblem.of(
        pkac.Problem(MESH, p, f, g, mass=mass),
        load_backend("ngsolve")(MESH, "P1", "direct", 1),
        Effort(),
    )


def certificate(level, u, log_scale=0.0):
    duals = Duals(u if level.reaction else None)
    level = level.at(Scale.of_flux(log_scale, level.p))
    return bounds.Certificate.of(level, u, level.space.gradient(u), duals=duals)


def improved(level, own, before):
    return bounds.improved(level.at(own.scale), own, norm(level.space.gradient(own.u)), before)


@pytest.mark.parametrize(("p", "mass"), [(1.5, None), (6, None), (3, 20)])
@pytest.mark.parametrize(("first", "last"), [(-1, 4), (3, -2), (-3, -1)])
def test_a_blend_is_the_best_on_its_segment(p, mass, first, last):
    level = level_of(p, 8 * 2 ** (p - 1), "2*x", mass)
    start, end = (2 * MESH.points[:, :1] + height * BUMP for height in (first, last))

    def energy(share):
        return certificate(level, start + share * (end - start)).energy

    best = minimize_scalar(energy, bounds=(0, 1), method="bounded", options={"xatol": 1e-8}).x
    u = improved(level, certificate(level, end), certificate(level, start)).u
    assert np.vdot(u - start, end - start) / np.sum((end - start) ** 2) == pytest.approx(
        best, abs=0.01
    )


def test_with_a_mass_the_first_u_is_the_best_on_the_way_from_g():
    level = level_of(3, 30, 0, mass=20)
    best = minimize_scalar(lambda height: certificate(level, height * BUMP).energy).x
    u = improved(level, certificate(level, 3 * BUMP), None).u
    np.testing.assert_allclose(u, best * BUMP, rtol=0.03)


def test_the_best_multiple_turns_an_iterate_of_the_wrong_sign():
    level = level_of(3, 1, 0)
    right, wrong = (improved(level, certificate(level, sign * BUMP), None) for sign in (1, -1))
    assert wrong.energy == right.energy < 0


def test_a_better_u_in_other_units_is_kept():
    level = level_of(3, 1, 0)
    good = improved(level, certificate(level, BUMP), None)
    kept = improved(level, certificate(level, BUMP**8, 2.0), good)
    assert kept.energy * np.exp(kept.scale.log_energy) == pytest.approx(good.energy)


def test_a_feasible_flux_has_no_residual():
    level = level_of(3, 0, 0)
    assert level.equilibrium.repaired(starts.exact(level).flux, level.load)[1] == 0


@pytest.mark.parametrize(("size", "is_sound"), [(1e-130, True), (1e-150, False), (0.0, False)])
def test_a_flux_too_small_to_be_squared_gives_no_gap(size, is_sound):
    level = level_of(100, 1, 0)
    flux = level.space.gradient(size * BUMP)
    own = bounds.Certificate.of(level, 0 * BUMP, flux)
    assert own.gap == (pytest.approx(1) if is_sound else np.inf)
