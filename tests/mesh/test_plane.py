"""A planar mesh that does not lie in z = 0."""

import meshio
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pkac
from tests.cli.running import run

FRAMES = {
    "raised": np.eye(3),
    "xz": np.eye(3)[[0, 2, 1]],
    "yz": np.eye(3)[[1, 2, 0]],
    "tilted": Rotation.from_rotvec([0.3, 0.9, -0.4]).as_matrix(),
}
ORIGIN = np.array([3.0, 5.0, 7.0])


def placed(frame):
    flat = pkac.domain("square", grid=4)
    return pkac.Mesh(ORIGIN + flat.points @ frame[:2], flat.cells, flat.tags)


@pytest.mark.parametrize("name", FRAMES)
def test_output_and_points_lie_where_the_input_does(name, tmp_path):
    frame = FRAMES[name]
    problem = pkac.Problem(placed(frame).refined([0]), p=3, dirichlet={"bottom": 0, "top": 2})
    result = pkac.solve(problem)
    result.write(tmp_path / "u.vtu")
    written = meshio.read(tmp_path / "u.vtu")
    own = (written.points - ORIGIN) @ frame.T
    assert own[:25, :2] == pytest.approx(pkac.domain("square", grid=4).points, abs=1e-13)
    assert written.point_data["u"] == pytest.approx(2 * own[:, 1], abs=1e-6)
    assert np.abs(written.cell_data["flux"][0] - 4 * frame[1]).max() < 1e-5
    assert result.at(ORIGIN + [[0.3, 0.6, 0]] @ frame)[0] == pytest.approx(1.2)
    with pytest.raises(pkac.InputError, match="lies outside the mesh"):
        result.at(ORIGIN + [[0.3, 0.6, 0.01]] @ frame)


def test_the_plane_survives_refinement_the_store_and_resuming(tmp_path):
    mesh = placed(FRAMES["xz"])
    file, store = tmp_path / "in.vtu", tmp_path / "run.zarr"
    meshio.write(
        file, meshio.Mesh(mesh.labels.plane.in_space(mesh.points), {"triangle": mesh.cells})
    )
    first = run("solve -p 4 -f 1 --adapt 0.05 --max-steps 2 --store", store, file)
    assert first.status == 3
    again = run("resume --max-steps 500 --at 3.5,5,7.5 -o", tmp_path / "a.vtu", store)
    assert (again.status, run("export", store, "-o", tmp_path / "b.vtu").status) == (0, 0)
    for name in ("a.vtu", "b.vtu"):
        points = meshio.read(tmp_path / name).points
        assert len(points) > 25
        assert [*points.min(axis=0), *points.max(axis=0)] == [3, 5, 7, 4, 5, 8]


@pytest.mark.parametrize(
    ("name", "why"), [("xz", "its x and z serve as x and y"), ("raised", "the plane z = 7")]
)
def test_a_refused_z_says_why(name, why):
    mesh = placed(FRAMES[name])
    with pytest.raises(pkac.InputError, match=f"uses z, but .*{why}"):
        pkac.Problem(mesh, p=2, f="2*z")
    with pytest.raises(pkac.InputError, match=why):
        mesh.with_tag("low", "z < 7.1")
    with pytest.raises(pkac.InputError, match=why):
        mesh.with_region("low", "Z < 7.1")
