"""The whole scheme runs on the backend, and its bounds hold a closed form."""

import numpy as np
import pytest

import pkac
from pkac.discretization import Element
from pkac.options import LinearSolver, Method, Options
from pkac.scheme.discrete.linear import Effort
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.parts import FAST, iteration_for
from pkac.testing.harness import on_every_backend, space_of


@on_every_backend
@pytest.mark.parametrize(
    ("name", "p", "method", "solver", "adapt"),
    [
        ("square", 100, "accelerated", "direct", 1e-3),
        ("square", 1.5, "accelerated", "amg", 1e-2),
        ("square", 4, "kacanov", "direct", 3e-5),
        ("cube", 10, "accelerated", "amg", 2e-2),
        ("cube", 1.5, "kacanov", "direct", 3e-3),
    ],
)
def test_the_adaptive_loop_brackets_the_wall_distance(
    backend: str, name: str, p: float, method: Method, solver: LinearSolver, adapt: float
) -> None:
    """With |f| = 1 and u = 0 on y = 0 only, |u| = (1 − (1−y)^q)/q and J = −1/(q(q+1))."""
    mesh = pkac.domain(name, grid=2).with_tag("wall", "y < 1e-9")
    problem, q = pkac.Problem(mesh, p, f=[0.6, -0.8], dirichlet={"wall": 0}), p / (p - 1)
    result = pkac.solve(
        problem, backend=backend, method=method, linear_solver=solver, adapt=adapt, bracket=True
    )
    levels = result.history.dropna("step", subset=["continuous_lower"])
    assert result.guaranteed
    assert result.history.mesh_level[-1] > 1
    assert levels.continuous_lower.max() <= -1 / (q * (q + 1)) <= levels.continuous_upper.min()
    exact = np.outer((1 - (1 - result.mesh.points[:, 1]) ** q) / q, [0.6, -0.8])
    assert np.abs(result.u - exact).max() < result.mesh.diameters.max() ** 2 / 4


@on_every_backend
@pytest.mark.parametrize(("name", "grid"), [("square", 4), ("cube", 2)])
@pytest.mark.parametrize("p", [1.5, 2, 3, 100])
def test_the_iteration_runs_unchanged_on_several_points_in_a_cell(
    backend: str, name: str, grid: int, p: float
) -> None:
    """Quadratic elements come far nearer to the wall distance above, and hold it at p = 2."""
    mesh, q = pkac.domain(name, grid=grid).with_tag("wall", "y < 1e-9"), p / (p - 1)
    problem, iteration = (
        pkac.Problem(mesh, p, f=1, dirichlet={"wall": 0}),
        iteration_for(Options(), p),
    )

    def errors(element: Element) -> tuple[float, float]:
        discrete = DiscreteProblem.of(problem, space_of(backend, mesh, element), Effort())
        state = iteration.first(discrete)
        while state.gap > 1e-8 and discrete.equilibrium.effort.solves < 30:
            eps = FAST.after(state.iterate.eps, FAST.choose(state.indicators))
            state = iteration.step(discrete, state, eps)
        assert state.gap <= 1e-8
        best, y = state.certificate, discrete.space.nodes.interpolate(mesh.points)[:, 1:2]
        misfit = best.scale.u(best.u) - (1 - (1 - y) ** q) / q
        return abs(best.scale.energy(best.energy) + 1 / (q * (q + 1))), np.abs(misfit).max()

    linear, quadratic = errors("P1"), errors("P2")
    assert quadratic[0] < (1e-13 if p == 2 else linear[0] / 3)
    assert quadratic[1] < (1e-13 if p == 2 else mesh.diameters.max() ** 3 / 10)
