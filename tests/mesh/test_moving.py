import numpy as np
import pytest

import pkac
from pkac.mesh.describe import describe
from pkac.mesh.mesh import Tag


@pytest.fixture(params=["square", "cube"])
def mesh(request):
    return pkac.domain(request.param, grid=2).with_region("west", "x < 0.5")


def measures(mesh):
    found = describe(mesh)
    return {name: part["measure"] for name, part in (found["tags"] | found["regions"]).items()}


def test_a_move_stretches_tags_and_regions(mesh):
    along = np.eye(mesh.dim)[0]
    text = str(["x", 0, 0][: mesh.dim]).replace("'", "")
    for displacement in (mesh.points * along, lambda points: points * along, text):
        found = measures(mesh.moved(displacement))
        assert [found[name] for name in ("left", "top", "west")] == pytest.approx([1, 2, 1])
    assert np.array_equal(mesh.moved(along).points, mesh.points + along)


def test_a_move_that_inverts_a_cell_is_refused_with_the_place(mesh):
    displacement = np.zeros(mesh.points.shape)
    displacement[np.all(mesh.points == 0.5, axis=1), 0] = 0.6
    with pytest.raises(pkac.InputError, match=r"inverts .* at \(0\.[6-9]"):
        mesh.moved(displacement)
    with pytest.raises(pkac.InputError, match="needs the shape"):
        mesh.moved(displacement[:, 0])
    with pytest.raises(pkac.InputError, match="not finite at"):
        mesh.moved(displacement * np.nan)


def test_a_moved_disk_is_not_refined_towards_its_old_circle():
    disk = pkac.domain("disk", 0.5)
    assert disk.refined().refined().measure > disk.measure + 0.01
    assert disk.moved([3, 0]).refined().refined().measure == pytest.approx(disk.measure)


def test_refinement_splits_the_marked_cells_and_keeps_labels(mesh):
    west = mesh.region("west")
    for marked in (west, np.isin(np.arange(len(mesh.cells)), west), "x < 0.5"):
        fine = mesh.refined(marked)
        assert measures(fine) == pytest.approx(measures(mesh))
        assert fine.volumes[fine.region("west")].max() < 0.51 * mesh.volumes.min()
        assert np.array_equal(fine.points[: len(mesh.points)], mesh.points)
    assert mesh.refined([]) is mesh


def test_a_mesh_is_rebuilt_from_its_own_parts(mesh):
    extra = {"pins": Tag(mesh.tag("top").facets[:0], np.array([0, 1]))}
    extra["7"] = Tag(mesh.tag("right").facets, np.array([0]))
    mesh = mesh.with_labels(tags={**mesh.tags, **extra})
    again = pkac.Mesh(mesh.points, mesh.cells, mesh.tags, mesh.regions)
    assert describe(again) == describe(mesh)
