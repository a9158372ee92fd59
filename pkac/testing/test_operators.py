"""The operators agree with their definitions."""

import math

import numpy as np
from hypothesis import given

from pkac.discretization import Element
from pkac.mesh.mesh import Mesh
from pkac.testing.harness import assert_close, effort, on_every_backend, space_of
from pkac.testing.reference import Reference, measures
from pkac.testing.strategies import components, elements, meshes, seeds, values


@on_every_backend
@effort(0.3)
@given(meshes(), elements, components, seeds)
def test_weights_gradients_and_their_adjoint(
    backend: str, mesh: Mesh, element: Element, count: int, seed: int
) -> None:
    space, exact = space_of(backend, mesh, element), Reference(mesh, element)
    rng = np.random.default_rng(seed)
    u = values(rng, (exact.size, count), orders=40)
    flux = values(rng, (len(exact.weights), count, mesh.dim), orders=200)
    assert space.mesh is mesh
    assert_close(space.weights, exact.weights, exact.flatness * exact.weights)
    assert not space.gradient(np.full_like(u, 0.1)).any()
    assert_close(space.gradient(u), exact.gradient(u), exact.gradient_size(u))
    assert_close(space.flux_load(flux), exact.flux_load(flux), exact.flux_load_size(flux))


@on_every_backend
@effort(0.3)
@given(meshes(), elements, components, seeds)
def test_linear_loads_are_integrated_exactly(
    backend: str, mesh: Mesh, element: Element, count: int, seed: int
) -> None:
    exact, rng = Reference(mesh, element), np.random.default_rng(seed)
    facets = rng.permutation(len(mesh.facets))[: rng.choice([0, 1, len(mesh.facets) // 2])]
    source = values(rng, (*mesh.cells.shape, count), orders=6) / mesh.diameters.max()
    neumann = values(rng, (len(facets), 1 if element == "CR" else mesh.dim, count))
    neumann = np.broadcast_to(neumann, (len(facets), mesh.dim, count))
    terms = exact.volumes * np.abs(source).max(axis=(1, 2))
    facet_terms = measures(mesh, mesh.facets.vertices[facets]) * np.abs(neumann).max(axis=(1, 2))
    np.add.at(terms, mesh.facets.cells[facets, 0], facet_terms)
    size = (exact.sizes > 0).T @ (
        exact.flatness * terms[exact.cells] * exact.weights / exact.volumes[exact.cells]
    )
    load = space_of(backend, mesh, element).load(source, facets, neumann)
    assert_close(load, exact.load(source, facets, neumann), size[:, None])


@on_every_backend
@effort(0.1)
@given(meshes(), elements, components, seeds)
def test_the_mass_term_is_integrated_exactly(
    backend: str, mesh: Mesh, element: Element, count: int, seed: int
) -> None:
    exact, rng = Reference(mesh, element), np.random.default_rng(seed)
    mass, u = np.abs(values(rng, (len(mesh.cells),), orders=6)), values(rng, (exact.size, count))
    size = (exact.sizes > 0).T @ (exact.flatness * exact.weights * mass[exact.cells])
    found = space_of(backend, mesh, element).mass_load(mass, u)
    assert_close(found, exact.mass(mass) @ u, size[:, None] * np.abs(u).max())


@on_every_backend
@effort(0.1)
@given(meshes(), components, seeds)
def test_sums_and_maxima_cover_the_mesh(backend: str, mesh: Mesh, count: int, seed: int) -> None:
    space, rng = space_of(backend, mesh), np.random.default_rng(seed)
    for shape in [(len(mesh.cells),), (len(mesh.points), count)]:
        array = values(rng, shape, orders=6).copy()
        assert_close(space.sum(array), math.fsum(array.flat), np.abs(array).sum())
        assert space.max(array) == max(array.flat)
        array[rng.integers(len(array))] = np.nan
        assert math.isnan(space.max(array))
