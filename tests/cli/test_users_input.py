"""Kinds of input on which finite element and array software is known to fail."""

import re
from pathlib import Path

import meshio
import numpy as np
import pytest

import pkac
from tests.cli.running import refused, run, solved

SMALL = "square --grid 6 -p 10"
SQUARE = pkac.domain("square", grid=6)


def saved(points, cells, name="mesh.vtu"):
    meshio.write_points_cells(name, np.pad(points, ((0, 0), (0, 1))), [("triangle", cells)])
    return name


def test_a_formula_that_is_not_finite_is_refused_with_a_point():
    message = refused(f"solve {SMALL} -f 'sqrt(x-2)'")
    assert re.search(r"'sqrt\(x-2\)' is not finite at \([\d.]+, [\d.]+\)", message)


def test_the_step_limit_gives_its_bounds_and_no_convergence():
    line = "square --grid 6 -p 100 -f 1"
    outcome = run(f"solve {line} --max-steps 2 --json")
    assert (outcome.status, outcome.json["status"]) == (3, "step_limit")
    lower, upper = outcome.json["discrete_bounds"]
    assert lower < solved(line)["energy"] < upper


def test_an_energy_beyond_a_double_is_given_by_its_logarithm():
    line = "square --grid 6 -p 1000 --dirichlet 3*x --at 0.3,0.6"
    record = solved(line)
    assert record["energy"] is None
    assert record["log10_abs_energy"] == pytest.approx(474.1213, abs=1e-4)
    assert record["u_at"] == [[pytest.approx(0.9)]]
    outcome = run(f"solve {line} -o u.vtu")
    assert "474.1212" in outcome.out
    (decades,) = map(int, re.findall(r"flux.* divided by 1e(\d+)", outcome.out + outcome.err))
    flux = meshio.read("u.vtu").cell_data["flux"][0][:, 0]
    assert np.log10(flux) + decades == pytest.approx(999 * np.log10(3))


@pytest.mark.parametrize("f", [1e-30, 1e30])
def test_the_size_of_f_only_scales_the_solution(f):
    plain, scaled = solved(f"{SMALL} -f 1"), solved(f"{SMALL} -f {f}")
    assert scaled["u_max"] / f ** (1 / 9) == pytest.approx(plain["u_max"], rel=1e-6)
    assert scaled["linear_solves"] <= plain["linear_solves"] + 2


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e6)])
def test_the_size_and_place_of_the_mesh_only_scale_the_solution(scale, shift):
    plain = solved(f"{SMALL} -f 1")
    moved = solved("-p 10 -f 1", saved(scale * SQUARE.points + shift, SQUARE.cells))
    assert moved["u_max"] / scale ** (10 / 9) == pytest.approx(plain["u_max"], rel=1e-6)
    assert moved["linear_solves"] <= plain["linear_solves"] + 2


def test_an_offset_in_the_boundary_data_is_only_added():
    line = "square --grid 6 -p 1000 -f 1 --at 0.5,0.5 --dirichlet"
    plain, offset = solved(line, "0.3*x"), solved(line, "1e6 + 0.3*x")
    assert offset["u_at"][0][0] - 1e6 == pytest.approx(plain["u_at"][0][0], abs=1e-6)
    assert offset["linear_solves"] <= plain["linear_solves"] + 2


@pytest.mark.parametrize(
    ("line", "u_max"), [(SMALL, 0), ("square --grid 1 -p 10 -f 1 --dirichlet 2*x", 2)]
)
def test_nothing_to_solve_converges_with_a_remark(line, u_max):
    record = solved(line)
    assert record["u_max"] == u_max
    (remark,) = record["remarks"]
    assert remark in run(f"solve {line}").out


def test_a_piece_without_a_dirichlet_condition():
    points = np.vstack([SQUARE.points, SQUARE.points + np.array([2, 0])])
    mesh = saved(points, np.vstack([SQUARE.cells, SQUARE.cells + len(SQUARE.points)]))
    line = f"{mesh} -p 10 --tag a:x==0 --tag b:x==2 --tag c:x==3 --dirichlet a:0"
    record = solved(f"{line} --neumann b:-1 --neumann c:1 --at 2,0.5 --at 3,0.5")
    assert record["u_at"] == [[pytest.approx(-0.5)], [pytest.approx(0.5)]]
    assert refused(f"solve {line} -f 0.25").endswith("= 0.25")


def test_a_decimal_comma_is_explained():
    assert "write 1.5, or [1, 5] for a vector" in refused(f"solve {SMALL} -f 1,5")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("x^2", lambda at: at[:, 0] ** 2),
        ("2*X", lambda at: 2 * at[:, 0]),
        ("−2", -2),
        ("-2", -2),
        ("-x", lambda at: -at[:, 0]),
        ("1E-3", 0.001),
    ],
)
def test_formulas_are_read_as_meant(typed, meant):
    wanted = pkac.solve(pkac.Problem(SQUARE, 10, meant)).at([(0.5, 0.5)])
    assert solved(f"{SMALL} --at 0.5,0.5 -f", typed)["u_at"] == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("formula", ["__import__('os')", "9^9^9^9", "open('trace', 'w')"])
def test_formulas_are_never_executed(formula):
    assert formula in refused(f"solve {SMALL} -f", formula)
    assert not Path("trace").exists()


def test_unknown_names_are_answered_with_the_known_ones():
    assert "left, right, bottom, top" in refused(f"solve {SMALL} --dirichlet wall:0")
    assert "left, right, bottom, top" in refused(f"solve {SMALL} --neumann wall:0")
    Path("a.toml").write_text('mesh = "square"\np = 3\ntolerance = 1e-6')
    assert re.search(r"'tolerance'.*max_steps.* tol,", refused("solve a.toml"))


@pytest.mark.parametrize("p", ["0.999", "-inf", "nan", "0.5", "-3"])
def test_an_impossible_p_is_refused_with_the_range(p):
    assert re.search(r"1\.05.*10000", refused("solve square -p", p))


def test_an_unused_vertex_changes_nothing():
    mesh = saved(np.vstack([[0.51, 0.52], SQUARE.points]), SQUARE.cells + 1)
    wanted = solved(f"{SMALL} -f 1")["energy"]
    assert solved("-p 10 -f 1", mesh)["energy"] == pytest.approx(wanted, rel=1e-10)


def test_tags_survive_refinement_and_the_store():
    tag = "--tag 'Einlaß (1):x==0 and y<0.5' --dirichlet 'Einlaß (1):0'"
    assert solved(f"{SMALL} -f 1 {tag} --adapt 0.03 --store run.zarr")["vertices"] > 49
    mesh = pkac.load_result("run.zarr").mesh
    assert list(mesh.tags) == ["left", "right", "bottom", "top", "Einlaß (1)"]
    ends = mesh.points[mesh.tags["Einlaß (1)"].facets]
    assert len(ends) > 3
    assert (ends[..., 0].max(), ends[..., 1].max()) == (0, 0.5)
    assert np.ptp(ends[..., 1], axis=1).sum() == pytest.approx(0.5)
