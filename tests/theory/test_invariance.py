"""Scaling, rigid motion, renumbering and rotation of the components carry solutions along."""

from dataclasses import dataclass
from math import log10

import numpy as np
from hypothesis import given

import pkac
from pkac.support.arrays import inner, norm
from pkac.testing.harness import assert_at_most, effort
from pkac.testing.strategies import magnitudes, moved, renumbered, rotation, seeds
from tests.theory.discrete import Discrete
from tests.theory.problems import backends, first_steps, intervals, last_step, problems

rotatable = problems(conditions=("whole", "side", "loaded side", "floating"))


@dataclass
class Twin:
    """A problem with lengths and fluxes multiplied, turned, shifted and renumbered."""

    original: pkac.Problem
    length: float
    flux: float
    seed: int

    def __post_init__(self):
        old, rng = self.original, np.random.default_rng(self.seed)
        self.turn, self.mix = rotation(rng, old.mesh.dim), rotation(rng, old.components)
        self.flux **= min(1, old.p - 1)
        self.slope = self.flux ** (1 / (old.p - 1))
        points = self.length * (old.mesh.points @ self.turn + rng.normal(size=old.mesh.dim))
        mesh, self.vertices, self.cells = renumbered(moved(old.mesh, points), rng)
        f = old.f[None]
        order = self.cells if isinstance(f, pkac.PerCell) else self.vertices
        f = type(f)(f.values[order] @ self.mix * (self.flux / self.length))
        g = old.data.dirichlet[self.vertices] @ self.mix * (self.length * self.slope)
        dirichlet = (
            dict.fromkeys(old.dirichlet, pkac.PerVertex(g)) if old.data.fixed.any() else "free"
        )
        neumann = {
            name: (old.data.neumann[0, 0] @ self.mix * self.flux).tolist() for name in old.neumann
        }
        self.problem = pkac.Problem(mesh, old.p, f, dirichlet, neumann, old.components)

    def pulled_back(self, step, exact, pair):
        """The u and the flux of a step on the twin, as the original problem's."""
        u = exact.u(step, pair.u)[np.argsort(self.vertices)] @ self.mix.T
        flux = self.mix @ exact.flux(step, pair.flux)[np.argsort(self.cells)] @ self.turn.T
        return u / (self.length * self.slope), flux / self.flux


@effort(0.4)
@given(rotatable, magnitudes(-6, 6), magnitudes(-30, 30), seeds, backends, backends)
def test_the_solution_is_carried_along(problem, length, flux, seed, one, other):
    """Each solution's u with the other's flux is as good a pair as either."""
    twin = Twin(problem, length, flux, seed)
    step, image = (
        last_step(each, backend=backend, u_tol=np.inf)
        for each, backend in [(problem, one), (twin.problem, other)]
    )
    assert step.status == image.status == "converged"
    exact = Discrete.around(step)
    own = exact.u(step, step.solution.u), exact.flux(step, step.solution.flux)
    back = twin.pulled_back(image, exact, image.solution)
    allowed = (
        (step.gap + image.gap) * exact.volumes @ exact.dual(np.maximum(norm(own[1]), norm(back[1])))
    )
    for u, flux in [(own[0], back[1]), (back[0], own[1])]:
        (upper, size), (lower, dual_size) = exact.primal_energy(u), exact.dual_energy(flux)
        size += dual_size + exact.residual_size(flux).sum() * np.abs(u).max()
        size *= Discrete.around(image).blur + abs(log10(twin.flux))
        assert_at_most(0, upper + lower, size)
        assert_at_most(upper + lower, allowed, size)


@effort(0.3)
@given(rotatable, intervals, magnitudes(-6, 6), magnitudes(-30, 30), seeds, backends, backends)
def test_each_of_kacanovs_iterates_is_carried_along(problem, eps, length, flux, seed, one, other):
    twin, exact = Twin(problem, length, flux, seed), Discrete(problem)
    unit, options = (
        twin.flux if problem.p >= 2 else twin.slope,
        {"method": "kacanov", "schedule": "fixed"},
    )
    steps = first_steps(problem, 4, eps=eps, backend=one, **options)
    images = first_steps(
        twin.problem, 4, eps=(unit * eps[0], unit * eps[1]), backend=other, **options
    )
    for step, image in zip(steps, images, strict=False):
        u, flux = twin.pulled_back(image, exact, image)
        x, y = exact.field(step), flux if problem.p >= 2 else exact.space.gradient(u)
        # A solve is backward stable, so the square of its error is below the rounding of energies.
        distance = exact.volumes @ (exact.relaxed(step).coefficient(norm(x)) * inner(x - y, x - y))
        assert_at_most(distance, 0, exact.relaxed_energy(step)[1])
