"""The whole scheme runs on the backend, and its bounds hold a closed form."""

import numpy as np
import pytest

import pkac
from pkac.options import LinearSolver, Method
from pkac.testing.harness import on_every_backend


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
