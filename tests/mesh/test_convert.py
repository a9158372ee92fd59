from math import pi

import meshio
import ngsolve
import numpy as np
import pytest
from netgen import csg, geom2d, meshing, occ

import pkac
from pkac import InputError, Mesh, as_mesh
from pkac.mesh.describe import describe
from pkac.mesh.mesh import Curvature, Labels
from pkac.mesh.patches import Patches, lattice
from pkac.mesh.refinement import Refinement
from pkac.mesh.uniform import halved
from pkac.support.plugins import load_mesher
from tests.mesh.samples import CELLS, GMSH2, POINTS, assert_is_the_sample, measures


def spline_disk():
    geometry = geom2d.SplineGeometry()
    geometry.AddCircle((0, 0), 1, bc="rim")
    return geometry


def occ_disk():
    face = occ.Circle((0, 0), 1).Face()
    face.edges.name = "rim"
    return face


def csg_ball():
    geometry = csg.CSGeometry()
    geometry.Add(csg.Sphere(csg.Pnt(0, 0, 0), 1).bc("rim"))
    return geometry


def cylinder():
    solid = occ.Cylinder((0, 0, 0), occ.Z, 1, 1)
    solid.faces.name, solid.name = "rim", "steel"
    solid.faces.Min(occ.Z).name = solid.faces.Max(occ.Z).name = "cap"
    return solid


def refined(mesh):
    points, cells = halved(mesh.points, mesh.cells)
    return Refinement.of(mesh, points, cells, np.arange(len(cells)) // 2**mesh.dim).mesh


def radii(mesh, axes):
    return np.linalg.norm(mesh.points[np.unique(mesh.tag("rim").facets), :axes], axis=1)


@pytest.mark.parametrize(
    ("geometry", "axes", "measure"),
    [(spline_disk, 2, pi), (occ_disk, 2, pi), (csg_ball, 3, 4 * pi / 3), (cylinder, 2, pi)],
)
def test_refinement_follows_the_geometry(geometry, axes, measure, capfd):
    coarse = as_mesh(geometry(), size=0.5)
    fine = refined(refined(coarse))
    assert radii(fine, axes) == pytest.approx(1, abs=1e-7)
    assert 14 < (measure - coarse.measure) / (measure - fine.measure) < 17
    assert capfd.readouterr().out == ""


def test_a_stored_run_resumes_on_the_geometry(tmp_path):
    users = ngsolve.Mesh(spline_disk().GenerateMesh(maxh=0.5))
    problem, store = pkac.Problem(users, p=4, f=1, dirichlet={"rim": 0}), tmp_path / "run.zarr"
    first = pkac.solve(problem, adapt=1e-2, max_steps=6, store=store, check=False)
    last = pkac.resume(store, max_steps=500)
    assert len(last.mesh.tag("rim").facets) > len(first.mesh.tag("rim").facets)
    assert radii(last.mesh, 2) == pytest.approx(1, abs=1e-10)
    assert last.to_ngsolve()[0].space.mesh.GetBoundaries() == ("rim",)
    assert (users.nv, users.GetCurveOrder()) == (len(problem.mesh.points), 1)


def test_a_vertex_stays_on_its_chord_where_moving_it_would_turn_a_cell_over():
    offsets = np.array([[[0, 0], [0, 0.4], [0, 0]], [[0, 0], [0.1, 0], [0, 0]]])
    patches = Patches.whole(np.array([[0, 1], [1, 2]]), lattice(2, 2), offsets)
    mesh = Mesh.trusted(POINTS, CELLS, Labels(curvature=Curvature(netgen=patches.text())))
    points = refined(mesh).points.tolist()
    assert [0.5, 0] in points
    assert [1.1, 0.5] in points


def test_a_polygon_is_not_curved_and_keeps_its_digits():
    source = geom2d.unit_square.GenerateMesh(maxh=0.4)
    mesh = as_mesh(source)
    assert measures(mesh, "tags") == {"bottom": 1, "right": 1, "top": 1, "left": 1}
    assert (mesh.labels.curvature, mesh.labels.remarks) == (None, ())
    source.Scale(1e-9)
    assert np.array_equal(as_mesh(source).points, source.Coordinates())


def test_a_geometry_that_belongs_to_another_mesh_is_not_followed(tmp_path):
    spline_disk().GenerateMesh(maxh=0.5).Save(str(tmp_path / "disk.vol"))
    geom2d.unit_square.GenerateMesh()  # Netgen gives its last geometry to the next mesh it loads.
    mesh = as_mesh(ngsolve.Mesh(str(tmp_path / "disk.vol")))
    assert mesh.labels.curvature is None
    assert "does not fit the mesh" in mesh.labels.remarks[0]


def test_a_file_that_netgen_wrote_has_its_names(tmp_path):
    source = occ.OCCGeometry(cylinder()).GenerateMesh(maxh=0.7)
    source.Save(str(tmp_path / "can.vol.gz"))
    mesh, theirs = pkac.read_mesh(tmp_path / "can.vol.gz"), ngsolve.Mesh(source)
    for name in ("rim", "cap"):
        area = ngsolve.Integrate(1, theirs, definedon=theirs.Boundaries(name))
        assert measures(mesh, "tags")[name] == pytest.approx(area)
    assert measures(mesh, "regions") == {"steel": pytest.approx(ngsolve.Integrate(1, theirs))}


def test_a_geometry_has_a_useful_default_size():
    assert 1000 < len(as_mesh(spline_disk()).points) < 4000


def test_names_paths_and_meshio_meshes(tmp_path):
    assert describe(as_mesh("square", 0.5)) == describe(pkac.domain("square", 0.5))
    (tmp_path / "a.msh").write_text(GMSH2, encoding="utf-8")
    assert_is_the_sample(as_mesh(str(tmp_path / "a.msh")))
    sets = {"cell_sets": {"5": [[0, 1]], "6": [[2, 3]]}, "point_sets": {"1": [0, 3]}}
    assert_is_the_sample(as_mesh(meshio.Mesh(POINTS, [("triangle", CELLS)], **sets)))


@pytest.mark.parametrize(
    ("source", "size", "cause"),
    [
        (lambda: "sqare", None, "did you mean 'square'"),
        (lambda: "absent.msh", None, "no such file"),
        (lambda: (POINTS, CELLS), None, r"a tuple is no mesh; .* pkac.Mesh\(points, cells\)"),
        (lambda: Mesh(POINTS, CELLS), 0.1, "a mesh size applies only"),
        (meshing.Mesh, None, "empty"),
        (spline_disk, -1, "positive number"),
        (spline_disk, 1e-7, "vertices, and a solve would need .* GB"),
    ],
)
def test_refusals(source, size, cause):
    with pytest.raises(InputError, match=cause):
        as_mesh(source(), size)


@pytest.mark.parametrize("components", [1, 3])
@pytest.mark.parametrize("name", ["square", "cube"])
def test_grid_functions_carry_values_and_names(name, components):
    mesh = pkac.domain(name, grid=2).with_region("upper", "y > 0.5")
    mesh = mesh.with_labels(tags={"left": mesh.tag("left")}).with_tag("part", "x == 0 and y < 0.5")
    slope = np.arange(components * mesh.dim).reshape(components, mesh.dim) + 1.0
    heights = mesh.points[mesh.cells, 1].mean(axis=1)
    u, flux = load_mesher().grid_functions(
        mesh, mesh.points @ slope.T, heights[:, None, None] * slope
    )
    theirs = u.space.mesh

    def integral(function, region):
        return np.ravel(ngsolve.Integrate(function, theirs, definedon=region))

    upper = theirs.Materials("upper")
    assert integral(ngsolve.Grad(u), upper) == pytest.approx(0.5 * slope.ravel())
    assert integral(flux, upper) == pytest.approx(0.375 * slope.ravel())
    assert list(flux.dims) == list(ngsolve.Grad(u).dims)
    outward = ngsolve.specialcf.normal(mesh.dim)[0]
    for side, total in {"part": -0.5, "left": -0.5, "default": 1}.items():
        assert integral(outward, theirs.Boundaries(side)) == pytest.approx(total)
