"""NGSolve's functions as data, against the same data as formulas."""

import ngsolve as ng
import numpy as np
import pytest
from netgen.geom2d import SplineGeometry
from ngsolve import x, y, z
from ngsolve.meshes import MakeStructured2DMesh, MakeStructured3DMesh

import pkac
from pkac.support.plugins import load_mesher

SQUARE = MakeStructured2DMesh(quads=False, nx=3, ny=3)


def grid_function(space, values):
    function = ng.GridFunction(space)
    function.Set(values)
    return function


def finer(problem, times=2):
    for _ in range(times):
        everywhere = np.ones(len(problem.mesh.cells), dtype=bool)
        problem = problem.refined(load_mesher().bisect(problem.mesh, everywhere))
    return problem


def assert_same(mesh, given, formulas):
    problems = [pkac.Problem(mesh, 3, **data) for data in (given, formulas)]
    for one, other in (problems, map(finer, problems)):
        for name in ("source", "neumann", "dirichlet", "fixed"):
            actual, expected = getattr(one.data, name), getattr(other.data, name)
            np.testing.assert_allclose(actual, expected, atol=1e-9, err_msg=name)


def everywhere(datum, side="top"):
    return {"f": datum, "dirichlet": datum, "neumann": {side: datum}}


@pytest.mark.parametrize("mesh", [SQUARE, pkac.domain("square", grid=2), pkac.domain("disk", 0.6)])
def test_a_coefficient_function(mesh):
    assert_same(mesh, everywhere(x * x + 2 * y, None), everywhere("x*x + 2*y", None))


@pytest.mark.parametrize("space", [ng.H1, ng.L2])
@pytest.mark.parametrize("mesh", [SQUARE, pkac.domain("square", grid=2)])
def test_a_grid_function_on_this_mesh_or_another(mesh, space):
    function = grid_function(space(SQUARE, order=2), x * y + 1)
    assert_same(mesh, everywhere(function), everywhere("x*y + 1"))
    assert_same(mesh, everywhere(ng.grad(function) * x), everywhere("[y*x, x*x]"))


def test_vectors_in_space_and_free_components():
    cube = MakeStructured3DMesh(hexes=False, nx=1)
    field = grid_function(ng.VectorH1(cube, order=2), (x * z, y, 1))
    given = {
        "f": field,
        "dirichlet": {None: 0, "left": [z, "free", 2]},
        "neumann": ng.specialcf.normal(3),
    }
    formulas = {
        "f": "[x*z, y, 1]",
        "dirichlet": {None: 0, "left": "[z, free, 2]"},
        "neumann": "[nx,ny,nz]",
    }
    assert_same(cube, given, formulas)


def test_functions_of_the_boundary():
    sides = SQUARE.BoundaryCF({"left": 1, "top": x + 5}, default=7)
    flux = ng.grad(grid_function(ng.H1(SQUARE, order=2), x * y)) * ng.specialcf.normal(2)
    trace = ng.GridFunction(ng.SurfaceL2(SQUARE, order=1))
    trace.Set(y, definedon=SQUARE.Boundaries(".*"))
    given = {"top": sides, "right": flux, "left": 1 + trace}
    assert_same(
        pkac.as_mesh(SQUARE).with_region("all", "x < 2"),
        {"dirichlet": {"left": sides}, "neumann": given},
        {"dirichlet": {"left": 1}, "neumann": {"top": "x + 5", "right": "y", "left": "1 + y"}},
    )


@pytest.mark.parametrize("order", [1, 3])
def test_materials_and_a_boundary_that_refinement_moves(order):
    geometry = SplineGeometry()
    geometry.AddCircle((0, 0), 1, bc="rim")
    geometry.AddRectangle((-0.3, -0.3), (0.3, 0.3), leftdomain=2, rightdomain=1, bc="seam")
    geometry.SetMaterial(2, "core")
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=0.5))
    plane = grid_function(ng.H1(mesh), x + 2)
    mesh.Curve(order)
    given = {"f": mesh.MaterialCF({"core": 3}, default=y), "dirichlet": {"rim": x * y}}
    formulas = {"f": {None: "y", "core": 3}, "dirichlet": {"rim": "x*y"}}
    if order == 1:
        given["neumann"], formulas["neumann"] = {"rim": 2 * plane}, {"rim": "2*x + 4"}
        assert_same(mesh, given, formulas)
    else:
        fine = finer(pkac.Problem(mesh, 3, **given))
        expected = pkac.Problem(fine.mesh, 3, **formulas).data
        np.testing.assert_allclose(fine.data.dirichlet, expected.dirichlet, atol=1e-4)
        np.testing.assert_allclose(fine.data.source, expected.source, atol=1e-4)


def test_a_stored_run_resumes_with_its_problem(tmp_path):
    store, f = tmp_path / "run.zarr", grid_function(ng.H1(SQUARE, order=2), 1 + x * y)
    problem = pkac.Problem(SQUARE, 4, f)
    pkac.solve(problem, adapt=0.1, max_steps=3, store=store, check=False)
    with pytest.raises(pkac.InputError, match="refining needs the Python function given for f"):
        pkac.resume(store, max_steps=200)
    result = pkac.resume(store, problem=problem, max_steps=200)
    assert pkac.verify(store).meshes > 1
    expected = pkac.solve(pkac.Problem(result.mesh, 4, "1 + x*y"))
    np.testing.assert_allclose(result.u, expected.u, atol=1e-4)


@pytest.mark.parametrize(
    ("mesh", "f", "message"),
    [
        (SQUARE, 1j * x, "real scalar or vector"),
        (SQUARE, ng.Id(2), "real scalar or vector"),
        (SQUARE, ng.H1(SQUARE).TrialFunction(), "trial or test"),
        (SQUARE, ng.specialcf.normal(2), "on facets only"),
        (SQUARE, ng.sqrt(x - 2), "not finite"),
        (SQUARE, [x, "y"], "must be a number or 'free'"),
        (SQUARE, [x, "free"], "belongs in Dirichlet data"),
        ("square", SQUARE.MaterialCF({".*": 1}), "needs the NGSolve mesh"),
        ("lshape", 2 * ng.GridFunction(ng.H1(SQUARE)), "outside its NGSolve mesh"),
        ("cube", ng.GridFunction(ng.H1(SQUARE)), "lives in 2D"),
    ],
    ids=range(10),
)
def test_what_is_no_datum_is_refused(mesh, f, message):
    with pytest.raises(pkac.InputError, match=message):
        pkac.Problem(pkac.domain(mesh, grid=2) if isinstance(mesh, str) else mesh, 3, f)


def test_a_surface_comes_from_ngsolve_and_its_solution_goes_back():
    from netgen import occ

    half = occ.Sphere((0, 0, 0), 1) * occ.HalfSpace((0, 0, 0), (0, 0, -1))
    cap = max(half.faces, key=lambda face: face.mass)
    cap.edges.Min(occ.Z).name = "rim"
    mesh = ng.Mesh(occ.OCCGeometry(cap).GenerateMesh(maxh=0.2))
    result = pkac.solve(pkac.Problem(mesh, 2, 2 * z, {"rim": 0}))
    assert result.u[:, 0] == pytest.approx(result.mesh.points[:, 2], abs=0.02)
    assert "flat triangles" in " ".join(result.remarks)
    u, flux = result.to_ngsolve()
    misfit = ng.Norm(flux - ng.grad(u).Trace())
    assert ng.Integrate(misfit * ng.ds, u.space.mesh) < 1e-10
    assert ng.Integrate(-z * u * ng.ds, u.space.mesh) == pytest.approx(result.energy)
    assert "rim" in u.space.mesh.GetBBoundaries()
