"""All backends find the same discrete minima, which a conic solver confirms."""

import pytest

import pkac
from pkac.testing.harness import INSTALLED


@pytest.mark.parametrize(
    ("name", "grid", "f", "p", "minimum", "accuracy"),
    [
        ("lshape", 32, 2, 1.1, -0.003331814, 1e-9),
        ("lshape", 32, 2, 1.5, -0.18752784, 2e-8),
        ("lshape", 32, 2, 2, -0.4267035757, 1e-9),
        ("lshape", 32, 2, 3, -0.7104407200, 1e-9),
        ("lshape", 32, 2, 10, -1.152404285, 1e-9),
        ("lshape", 32, 2, 100, -1.330722978, 1e-9),
        ("lshape", 32, 2, 1000, -1.348009606, 1e-9),
        ("lshape", 32, 2, 1e4, -1.349689547, 1e-9),
        ("lshape", 32, "[1, 3*x]", 10, -0.9552995964, 1e-9),
        ("lshape", 32, "[1, 3*x]", 100, -1.125225712, 1e-9),
        ("fichera", 6, 2, 10, -2.259678761, 1e-9),
        ("fichera", 6, 2, 100, -2.612303723, 1e-9),
        ("fichera", 6, "[1, z, x]", 100, -1.543869320, 1e-9),
    ],
)
def test_discrete_minima(name, grid, f, p, minimum, accuracy):
    problem = pkac.Problem(pkac.domain(name, grid=grid), p, f)
    energies = [
        pkac.solve(problem, backend=backend, tol=1e-10, u_tol=float("inf")).energy
        for backend in INSTALLED
    ]
    assert max(energies) - min(energies) <= 1e-9 * abs(minimum)
    assert energies == pytest.approx([minimum] * len(energies), abs=accuracy)
