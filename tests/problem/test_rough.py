"""Loads that one quadrature rule on each cell would get wrong."""

from math import asinh, pi

import numpy as np
import pytest

import pkac
from pkac.expression import Expression
from pkac.mesh.simplices import facet_measures
from pkac.problem.problem import KINDS
from tests.cli.running import solved

COARSE = pkac.domain("square", grid=4)


def spot(radius):
    return f"(hypot(x-.43,y-.56)<{radius})/(pi*{radius}^2)"


def moments(problem):
    """∫f + ∫h, and the same with the weight x, of the data as sampled."""
    mesh, data = problem.mesh, problem.data
    facets, total = mesh.facets.vertices[data.neumann_facets], np.zeros(2)
    for simplices, measures, values in (
        (mesh.cells, mesh.volumes, data.source[..., 0]),
        (facets, facet_measures(mesh.points, facets), data.neumann[..., 0]),
    ):
        count = simplices.shape[1]
        nodal = measures[:, None] * (values + values.sum(axis=1, keepdims=True))
        total += np.array([nodal.sum(), np.sum(nodal * mesh.points[simplices, 0])]) / (
            count * (count + 1)
        )
    return total


def is_uncertain(remarks):
    return any("uncertain" in remark for remark in remarks)


@pytest.mark.parametrize(
    ("f", "mass", "centre"),
    [
        (spot(0.02), 1, 0.43),
        (spot(1e-6), 1, 0.43),
        (lambda x: Expression(spot(0.005))(x), 1, 0.43),
        ("1 + exp(-((x-.5)^2 + (y-.5)^2) / 1e-8) / (pi*1e-8)", 2, 0.5),
        ("max(0, 1 - hypot(x-.3, y-.2) / .001)", pi * 1e-6 / 3, 0.3),
        ("1e300 * (x < 0.3)", 3e299, 0.15),
        ("1 / hypot(x-.5, y-.5)", 4 * asinh(1), 0.5),
    ],
)
def test_a_rough_source_has_its_mass_in_its_place(f, mass, centre):
    problem = pkac.Problem(COARSE, 3, f)
    assert moments(problem) == pytest.approx([mass, mass * centre], rel=1e-3)
    assert not is_uncertain(problem.remarks)


def test_rough_loads_in_space_and_on_facets():
    cube, walls = pkac.domain("cube", grid=2), {"left": 0}
    ball = pkac.Problem(cube, 3, "(hypot(x-.43, y-.56, z-.3) < .01) / (4/3*pi*1e-6)")
    patch = pkac.Problem(cube, 3, 0, walls, {None: f"{spot(0.003)} * (z > .5)"})
    stretch = pkac.Problem(COARSE, 3, 0, walls, {"top": "(abs(x-.43) < 1e-5) / 2e-5"})
    for problem in (ball, patch, stretch):
        assert moments(problem) == pytest.approx([1, 0.43], rel=1e-3)


def test_a_jump_along_the_cells_stays_exact():
    source = pkac.Problem(COARSE, 3, "0.1 * (x < y)").data.source
    assert set(source.ravel()) == {0, 0.1}


def test_refinement_keeps_a_small_source():
    summary = solved("square --size 0.2 -p 10 --adapt 1e-2 -f", spot(0.02))
    assert summary["energy"] == pytest.approx(-0.421, rel=1e-2)


@pytest.mark.parametrize("f", ["sin(3000*x)^2", "1/(x^2 + y^2)", "abs(x*x + y - .7) < 1e-9"])
def test_an_uncertain_load_is_remarked_on(f):
    assert is_uncertain(pkac.Problem(COARSE, 3, f).remarks)
    h = {"top": "sin(1e7*x)^2"}
    assert "a Neumann load on 'top'" in pkac.Problem(COARSE, 3, 0, {"left": 0}, h).remarks[0]


@pytest.mark.parametrize(("rough", "most"), [(0, 10 * 7200), (1, 3_000_000)])
def test_the_cost_is_bounded(rough, most):
    counts = []

    def f(x):
        counts.append(len(x))
        return np.sin(3 * x[:, 0]) + rough * np.sin(1e9 * x[:, 0] * x[:, 1])

    pkac.Problem(pkac.domain("square", grid=60), 3, f)
    assert sum(counts) <= most


def lucky(kind):
    """A unit mass that only one quadrature point of the first mesh can see."""
    if kind == "f":
        centre, size = COARSE.points[COARSE.cells[13]].mean(axis=0), pi * 1e-12
    else:
        centre, size = np.array([0.375 + 0.125 * 0.6**0.5, 1]), 2e-6

    def load(x):
        return (np.linalg.norm(x - centre, axis=1) < 1e-6) / size

    f, h = (load, None) if kind == "f" else (0, {"top": load})
    return pkac.Problem(COARSE, 4, f, {"bottom": 0}, h)


@pytest.mark.parametrize("kind", ["f", "neumann"])
def test_what_a_coarser_mesh_saw_is_kept_across_a_store(kind, tmp_path):
    options, store = {"adapt": 1e-3, "max_vertices": 45, "check": False}, tmp_path / "run.zarr"
    masses = {}

    def weigh(step):
        masses[step.mesh_level] = moments(step.problem)[0]

    whole = pkac.solve(lucky(kind), callback=weigh, **options)
    assert len(masses) > 2
    assert list(masses.values()) == pytest.approx([1] * len(masses), rel=2e-3)
    parts = {name: getattr(whole.problem, name) for name in KINDS}
    assert moments(pkac.Problem(whole.mesh, 4, **parts))[0] == 0  # Unaided, it sees nothing.

    first = int(np.argmax(whole.history.mesh_level.values == 1))
    pkac.solve(lucky(kind), store=store, max_steps=first + 1, **options)
    resumed = pkac.resume(store, problem=lucky(kind), max_steps=1000, check=False)
    np.testing.assert_array_equal(resumed.u, whole.u)
    assert pkac.verify(store).meshes == len(masses)


def test_a_run_that_began_with_a_plain_quadrature_resumes(tmp_path):
    problem = pkac.Problem(COARSE, 4, lambda x: 1.0 * (x[:, 0] < 0.3))
    parts = {name: getattr(problem, name) for name in KINDS}
    plain = pkac.Problem.remembering(COARSE, 4, parts, 1, None)
    assert moments(plain)[0] != pytest.approx(0.3, rel=5e-3)
    pkac.solve(plain, store=tmp_path / "run.zarr", max_steps=2, check=False)
    result = pkac.resume(tmp_path / "run.zarr", problem=problem, max_steps=200, adapt=0.05)
    assert moments(result.problem)[0] == pytest.approx(0.3, rel=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        "x*y - x/(3 + y) + (x - y)^2 - x^3",
        "sin(5*x) * cos(y) + cosh(x) - abs(y) + hypot(x, y) + erf(x)",
        "where(x < y, -x, exp(y)) + clip(x, 0, .5) + min(x, y, .1) + (not x > .2 or y != x)",
    ],
)
def test_a_formula_stays_within_its_ranges(text):
    random, formula = np.random.default_rng(0), Expression(text)
    low, inside, high = np.sort(random.uniform(-1, 1, (3, 2000, 2)), axis=0)
    least, most = formula.ranges(low, high, None)
    assert np.all((least - 1e-12 <= formula(inside)) & (formula(inside) <= most + 1e-12))
    assert np.isfinite(most - least).all()
