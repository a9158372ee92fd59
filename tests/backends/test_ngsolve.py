"""The closed forms that map NGSolve's element to each cell give what NGSolve assembles itself."""

import numpy as np
from hypothesis import given

from pkac.discretization import Weight
from pkac.testing.harness import effort, space_of
from pkac.testing.strategies import elements, meshes, seeds
from studies.benchmark.assembly import Assembly


@effort(0.2)
@given(meshes(anywhere=False), elements, seeds)
def test_gradients_loads_and_matrices_are_ngsolves(mesh, element, seed):
    rng, own, library = (
        np.random.default_rng(seed),
        space_of("ngsolve", mesh, element),
        Assembly(mesh, element),
    )
    cells, size, copies = len(mesh.cells), len(own.nodes), len(own.weights) // len(mesh.cells)
    u, f, mass = (
        rng.normal(size=(size, 1)),
        rng.normal(size=(len(mesh.points), 1)),
        rng.uniform(1, 9, cells),
    )
    a, b = rng.uniform(-0.4, 0.4, (2, cells, 1, mesh.dim))
    weight = Weight(mass / 3 + 1, ((a, b),))
    on_points = Weight(
        np.tile(weight.scalar, copies), ((np.tile(a, (copies, 1, 1)), np.tile(b, (copies, 1, 1))),)
    )
    matrix = library.matrix(weight.dense(1, mesh.dim)[:, 0, :, 0], mass)
    # NGSolve's basis is hierarchical, so functions are compared through the numbers they give.
    vector, no_facets = library.vector(own.nodes, u), (np.empty(0, int), np.empty((0, mesh.dim, 1)))
    image = own.flux_load(on_points(own.gradient(u))) + own.mass_load(mass, u)
    np.testing.assert_allclose(np.vdot(u, image), vector @ matrix @ vector, rtol=1e-11)
    load = own.load(f[mesh.cells], *no_facets)
    np.testing.assert_allclose(
        np.vdot(u, load), vector @ library.load(f), atol=1e-11 * np.abs(load).sum()
    )
    system = own.system(np.zeros((size, 1), dtype=bool))
    system.assemble(on_points, mass)
    np.testing.assert_allclose(system.solve(image, 0), u, atol=1e-9)
