"""Surfaces on which three or more sheets meet."""

import numpy as np
import pytest

import pkac


def book(pages=3, n=6):
    """The points of unit squares around the y axis, and the cells of each."""
    square = pkac.domain("square", grid=n)
    r, y = square.points.T
    turns = 2 * np.pi * np.arange(pages) / pages
    points = np.vstack([np.column_stack([r * np.cos(a), y, r * np.sin(a)]) for a in turns])
    own = [np.arange(len(r)) + page * len(r) * (r > 0) for page in range(pages)]
    return points, [numbers[square.cells] for numbers in own]


@pytest.mark.parametrize("refine", [False, True])
def test_the_fluxes_of_all_sheets_balance(refine):
    points, pages = book()
    mesh = pkac.Mesh(points, np.vstack(pages), tags={"end": "x == 1"})
    assert "branches at 6 edges" in mesh.labels.remarks[0]
    mesh = mesh.refined("abs(x) < 0.3") if refine else mesh
    result = pkac.solve(pkac.Problem(mesh, p=4, f=1, dirichlet={"end": 0}), bracket=True)
    # The flux is 1 − r on the free pages, and 2 + r on the held one.
    q, x = 4 / 3, mesh.points[:, 0]
    r = np.hypot(x, mesh.points[:, 2])
    u = np.where(x >= 0, 3**q - (2 + r) ** q, 3**q - 2**q + 1 - np.abs(1 - r) ** q) / q
    energy = -(2 + 3 ** (q + 1) - 2 ** (q + 1)) / (q * (q + 1))
    assert result.u[:, 0] == pytest.approx(u, abs=0.02)
    lower, upper = result.continuous_bounds
    assert result.guaranteed
    assert 1.01 * energy < lower <= energy <= upper < 0.99 * energy


def test_a_fin_keeps_both_sides_but_a_repeated_mesh_does_not():
    points, pages = book()
    fin = pkac.Mesh(points, np.vstack([*pages, pages[2][:, ::-1]]))
    assert [fin.measure, fin.refined().measure] == pytest.approx([4, 4])
    assert any("kept 72 repeated triangles" in remark for remark in fin.labels.remarks)
    assert pkac.Mesh(points, np.vstack(2 * pages)).measure == pytest.approx(3)
