import numpy as np
import pytest

import pkac
from pkac import InputError, Mesh
from tests.mesh.samples import measures

SQUARE = pkac.domain("square", grid=10)


@pytest.mark.parametrize("precision", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("condition", "length"),
    [
        ("x == 0", 1),
        ("x < 1e-14", 1),
        ("x <= 0", 1),
        ("x > 0", 3),
        ("x != 0", 3),
        ("x > 0.999", 1),
        ("x == 0 or y == 1", 2),
        ("y == 0 and 0.3 <= x <= 0.7", 0.4),
        ("y == 0 and 0.3 < x < 0.7", 0.4),
        ("y == 0 and x < 0.25", 0.2),
        ("y == 0 and not x < 0.25", 0.8),
        ("sqrt(-x) == 0", 1),
        ("true", 4),
        (lambda points: points[:, 1] == 1, 1),
    ],
)
def test_a_condition_takes_the_facets_that_people_mean(condition, length, precision):
    mesh = Mesh(SQUARE.points.astype(precision), SQUARE.cells, tags={"a": condition})
    assert measures(mesh, "tags")["a"] == pytest.approx(length, rel=1e-6)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0.0), (1e9, 0.0), (0.1, 1e6)])
def test_equality_follows_the_scale_of_the_mesh(scale, shift):
    mesh = Mesh(SQUARE.points * scale + shift, SQUARE.cells)
    assert (
        len(mesh.with_tag("a", f"x == {shift + 0.3 * scale}", interior=True).tag("a").facets) == 10
    )


@pytest.mark.parametrize("name", ["annulus", "ball"])
@pytest.mark.parametrize("relation", ["== 1", "> 0.999", ">= 1"])
def test_a_curved_side_is_known_by_its_vertices(name, relation):
    mesh = pkac.domain(name, size=0.5)
    radius = "hypot(x, y)" if mesh.dim == 2 else "x^2 + y^2 + z^2"
    tagged = mesh.with_tag("a", f"{radius} {relation}")
    assert np.array_equal(tagged.tag("a").facets, mesh.tag("outer").facets)
    assert "a" not in mesh.tags
    assert tagged.labels.curvature is mesh.labels.curvature


def test_regions_go_by_the_centres_of_cells():
    mesh = SQUARE.with_region("a", "x < 0.3").with_region(2, lambda points: points[:, 0] >= 0.3)
    assert measures(mesh, "regions") == {"a": 0.3, "2": 0.7}


@pytest.mark.parametrize(
    ("name", "condition", "cause"),
    [
        (
            "a",
            "x == 0.5",
            r"holds on no boundary facet; the mesh reaches from \(0, 0\) to \(1, 1\)",
        ),
        ("a", "x", "is no condition"),
        ("a", "x*y", "is no condition"),
        ("a", "[x < 1, y < 1]", "is no condition"),
        ("a", "x = 0", "compare with =="),
        ("a", "z == 0", "the mesh is 2D"),
        ("a", lambda points: points[0] == 0, "one truth value for each row"),
        ("a", lambda x, y: x == 0, "the condition failed"),
        ("a", 3, "an expression or a callable"),
        ("left", "x == 0", "a name that the mesh does not have"),
    ],
)
def test_refusals(name, condition, cause):
    with pytest.raises(InputError, match=cause):
        SQUARE.with_tag(name, condition)
