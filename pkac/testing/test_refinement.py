"""Refinement is conforming, nested, repeatable and shape regular, and keeps the tags."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pkac.discretization import Element, Weight
from pkac.mesh.domains import domain
from pkac.mesh.mesh import Mesh
from pkac.mesh.refinement import Refinement
from pkac.mesh.simplices import barycentric
from pkac.support.arrays import Floats, Mask, frozen
from pkac.testing.harness import assert_at_most, assert_close, effort, on_every_backend, space_of
from pkac.testing.reference import Reference, measures
from pkac.testing.strategies import elements, meshes, seeds, values


def _assert_refines(coarse: Mesh, marked: Mask, refinement: Refinement) -> None:
    fine, parent = refinement.mesh, refinement.parent_cell
    # A new vertex is rounded to its distance from the origin, which shows in the thinnest cell.
    blur = np.abs(fine.points).max() * (fine.diameters ** (fine.dim - 1) / fine.volumes).max()
    np.testing.assert_array_equal(fine.points[: len(coarse.points)], coarse.points)
    assert np.bincount(parent)[marked].min() > 1
    assert_close(np.bincount(parent, fine.volumes), coarse.volumes, blur * coarse.volumes)
    for corner in fine.cells.T:
        assert_at_most(
            0, barycentric(coarse.points, coarse.cells[parent], fine.points[corner]), blur
        )
    # A hanging vertex would add to the boundary.
    for name in ["boundary", *coarse.tags]:
        before, after = (measures(mesh, mesh.tag(name).facets).sum() for mesh in (coarse, fine))
        assert_close(after, before, blur * before)
        assert np.isin(fine.facets.find(fine.tag(name).facets), fine.facets.boundary).all()


@on_every_backend
@effort(0.3)
@given(meshes(), elements, st.sampled_from([0, 0.3, 1]), seeds)
def test_refinement_is_conforming_and_nested_and_depends_on_the_arrays_alone(
    backend: str, mesh: Mesh, element: Element, share: float, seed: int
) -> None:
    space, rng = space_of(backend, mesh, element), np.random.default_rng(seed)
    for _ in range(2):
        coarse = space.mesh
        marked = frozen(rng.permutation(np.linspace(0, 1, len(coarse.cells))) <= share)
        space, refinement = space.refine(marked)
        assert space.mesh is refinement.mesh
        _assert_refines(coarse, marked, refinement)
        share = 0.02
    again = space_of(backend, Mesh.trusted(coarse.points, coarse.cells), element).refine(marked)[1]
    np.testing.assert_array_equal(again.mesh.points, space.mesh.points)
    np.testing.assert_array_equal(again.mesh.cells, space.mesh.cells)


@on_every_backend
@pytest.mark.parametrize("element", ["P1", "CR", "P2"])
def test_the_refined_space_has_the_same_element_and_solver(backend: str, element: Element) -> None:
    mesh = domain("square", grid=2)
    space = space_of(backend, mesh, element, "amg").refine(mesh.volumes > 0)[0]
    exact = Reference(space.mesh, element)
    u = values(np.random.default_rng(0), (exact.size, 1))
    assert_close(space.gradient(u), exact.gradient(u), exact.gradient_size(u))
    assert not space.system(u > 0).is_direct


@on_every_backend
@pytest.mark.parametrize(("name", "levels"), [("lshape", 40), ("fichera", 15)])
def test_cells_keep_their_shape_towards_a_corner(backend: str, name: str, levels: int) -> None:
    def flatness(mesh: Mesh) -> Floats:
        return mesh.diameters**mesh.dim / mesh.volumes

    space = space_of(backend, domain(name, grid=1))
    first = flatness(space.mesh).max()
    for _ in range(levels):
        mesh = space.mesh
        space = space.refine((mesh.points[mesh.cells] == 0).all(axis=2).any(axis=1))[0]
    assert flatness(space.mesh).max() < 4 * first


@on_every_backend
@pytest.mark.parametrize("name", ["square", "cube"])
def test_the_sides_of_a_crack_stay_apart(backend: str, name: str) -> None:
    half = domain(name, grid=1)
    mirrored = half.points * np.where(np.arange(half.dim) == 0, -1, 1)
    cells = np.concatenate([half.cells, half.cells + len(half.points)])
    mesh = Mesh.trusted(np.concatenate([half.points, mirrored]), cells)
    marked = mesh.volumes > 0
    _assert_refines(mesh, marked, space_of(backend, mesh).refine(marked)[1])


@on_every_backend
def test_the_global_random_generator_is_left_alone(backend: str) -> None:
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    mesh = domain("cube", grid=7)
    space = space_of(backend, mesh, "P1", "amg").refine(mesh.volumes > 0)[0]
    system = space.system(space.mesh.points[:, :1] == 0)
    system.assemble(Weight(np.ones_like(space.weights)))
    system.solve(space.mesh.points[:, :1], 1e-3)
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002
