"""The linear systems solve what they promise, with either solver."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pkac.discretization import Element, Weight
from pkac.mesh.domains import domain
from pkac.mesh.mesh import Mesh
from pkac.options import LinearSolver
from pkac.support.arrays import Floats, Mask, frozen, norm, times
from pkac.testing.harness import assert_at_most, assert_close, effort, on_every_backend, space_of
from pkac.testing.reference import Reference
from pkac.testing.strategies import components, elements, magnitudes, meshes, seeds, values

with_either_solver = pytest.mark.parametrize("solver", ["direct", "amg"])
_TOLERANCE = 1e-9


def _fixed(rng: np.random.Generator, nodes: int, count: int) -> Mask:
    """From one to all nodes of each component; two components may be fixed alike."""
    fixed = rng.random((nodes, count)) < rng.choice([0, 0.3, 0.3, 1], count)
    fixed[rng.integers(nodes, size=count), np.arange(count)] = True
    return frozen(fixed[:, rng.integers(count, size=count)])


def _weight(rng: np.random.Generator, mesh: Mesh, count: int, scalar: Floats) -> Weight:
    """scalar·(I + a⊗b + b⊗a), with |a| = |b| = 0.7 to keep it definite."""
    a, b = (values(rng, (len(scalar), count, mesh.dim)) for _ in range(2))
    a, b = times(0.7 * scalar / norm(a), a), times(0.7 / norm(b), b)
    return Weight(scalar, ((a, b),))


def _residual(exact: Reference, weight: Weight, u: Floats, load: Floats) -> tuple[Floats, Floats]:
    """The residual of a solution, and the size of its terms."""
    slopes = exact.gradient_size(u).sum(axis=1, keepdims=True) / exact.flatness[:, None, None]
    size = exact.flux_load_size(times(2 * weight.scalar, slopes))
    return load - exact.flux_load(weight(exact.gradient(u))), size + np.abs(load)


@on_every_backend
@with_either_solver
@effort(0.25)
@given(meshes(), elements, components, magnitudes(-60, 60), st.sampled_from([0, 4]), seeds)
def test_solves_balance_the_load_for_one_weight_after_another(
    backend: str,
    solver: LinearSolver,
    mesh: Mesh,
    element: Element,
    count: int,
    unit: float,
    orders: int,
    seed: int,
) -> None:
    exact, rng = Reference(mesh, element), np.random.default_rng(seed)
    fixed = _fixed(rng, exact.size, count)
    system = space_of(backend, mesh, element, solver).system(fixed)
    assert system.is_direct == (solver == "direct")
    for is_tensor in rng.permutation([False, True, True, False]):
        scalar = unit * 10 ** rng.uniform(0, orders, len(exact.weights))
        weight = _weight(rng, mesh, count, scalar) if is_tensor else Weight(scalar)
        load, seconds = values(rng, fixed.shape), system.seconds
        system.assemble(weight)
        u = system.solve(frozen(np.where(fixed, 1e30, load)), _TOLERANCE)
        assert not system.solve(np.zeros_like(load), _TOLERANCE).any()
        assert not u[fixed].any()
        assert system.seconds > seconds or fixed.all()
        residual, size = _residual(exact, weight, u, load)
        if system.is_direct:
            assert_close(residual[~fixed], 0.0, size.max())
        else:
            allowed = _TOLERANCE * np.linalg.norm(load[~fixed])
            assert_at_most(np.linalg.norm(residual[~fixed]), allowed, np.linalg.norm(size))


@on_every_backend
@with_either_solver
@effort(0.1)
@given(meshes(anywhere=False), elements, components, st.sampled_from(["M", "D", "MD"]), seeds)
def test_a_mass_or_a_diagonal_joins_the_matrix_and_holds_u_alone(
    backend: str,
    solver: LinearSolver,
    mesh: Mesh,
    element: Element,
    count: int,
    terms: str,
    seed: int,
) -> None:
    exact, rng = Reference(mesh, element), np.random.default_rng(seed)
    fixed = _fixed(rng, exact.size, count) & (rng.random(count) < 0.5)
    mass = rng.uniform(1, 99, len(mesh.cells)) if "M" in terms else None
    diagonal = rng.uniform(0, 9, exact.size) if "D" in terms else None
    lower = np.zeros((exact.size, exact.size)) if mass is None else exact.mass(mass)
    lower += 0 if diagonal is None else np.diag(diagonal)
    system, scalar = (
        space_of(backend, mesh, element, solver).system(fixed),
        rng.uniform(1, 9, len(exact.weights)),
    )
    for weight in (Weight(scalar), _weight(rng, mesh, count, scalar)):
        system.assemble(weight, mass, diagonal)
        u = system.solve(load := values(rng, fixed.shape), _TOLERANCE)
        residual, size = _residual(exact, weight, u, load - lower @ u)
        allowed = 0 if system.is_direct else _TOLERANCE * np.linalg.norm(load[~fixed])
        assert_at_most(np.linalg.norm(residual[~fixed]), allowed, np.linalg.norm(size))


@on_every_backend
@effort(0.1)
@given(meshes(), elements, seeds)
def test_a_direct_solve_balances_each_node_where_the_weight_is_tiny(
    backend: str, mesh: Mesh, element: Element, seed: int
) -> None:
    """At large p the weight falls by dozens of orders with the distance from the fixed nodes."""
    exact, rng = Reference(mesh, element), np.random.default_rng(seed)
    fixed = np.zeros((exact.size, 1), dtype=bool)
    fixed[exact.nodes[0]] = True
    reached, scalar = fixed[:, 0].copy(), np.ones(len(exact.weights))
    while not reached.all():
        beside = np.asarray(reached[exact.nodes].any(axis=1))
        scalar[~beside[exact.cells]] *= 1e-5
        reached[exact.nodes[beside]] = True
    weight, wanted = Weight(scalar), np.where(fixed, 0.0, rng.uniform(1, 2, fixed.shape))
    load = exact.flux_load(weight(exact.gradient(wanted)))
    system = space_of(backend, mesh, element).system(fixed)
    system.assemble(weight)
    residual, size = _residual(exact, weight, system.solve(load, _TOLERANCE), load)
    assert_close(residual[~fixed], 0.0, size[~fixed])


@on_every_backend
@with_either_solver
@effort(0.2)
@given(meshes(), elements, components, magnitudes(-200, 100), seeds)
def test_equilibration_is_exact_and_linear_and_leaves_the_weight_alone(
    backend: str,
    solver: LinearSolver,
    mesh: Mesh,
    element: Element,
    count: int,
    k: float,
    seed: int,
) -> None:
    exact, rng = Reference(mesh, element), np.random.default_rng(seed)
    fixed = _fixed(rng, exact.size, count)
    system = space_of(backend, mesh, element, solver).system(fixed)
    system.assemble(_weight(rng, mesh, count, rng.uniform(1, 9, len(exact.weights))))
    one, other = values(rng, fixed.shape, orders=3), values(rng, fixed.shape)
    before = system.solve(one, _TOLERANCE)
    first, second, both = (system.equilibrate(load) for load in (one, other, k * (one - other)))
    size = exact.flux_load_size(np.abs(first) + np.abs(second)).max()
    assert_close(exact.flux_load(first)[~fixed], one[~fixed], size)
    # Rounding at one node becomes a flux through some cell.
    through = exact.size * size / (exact.weights / mesh.diameters[exact.cells]).min()
    assert_close(both / k, first - second, through)
    np.testing.assert_array_equal(system.solve(one, _TOLERANCE), before)


@on_every_backend
@pytest.mark.parametrize("element", ["P1", "CR"])
@pytest.mark.parametrize(("name", "grid"), [("lshape", 16), ("cube", 6)])
def test_multigrid_reaches_its_tolerance_on_several_levels(
    backend: str, element: Element, name: str, grid: int
) -> None:
    mesh, rng = domain(name, grid=grid), np.random.default_rng(0)
    space = space_of(backend, mesh, element, "amg")
    load = space.flux_load(values(rng, (len(mesh.cells), 2, mesh.dim)))
    fixed = rng.random(load.shape) < 0.02
    system, scalar = space.system(fixed), 10 ** (4 * mesh.points[mesh.cells[:, 0], 0])
    for weight in (Weight(scalar), _weight(rng, mesh, 2, scalar)):
        system.assemble(weight)
        residual = load - space.flux_load(weight(space.gradient(system.solve(load, 1e-6))))
        assert np.linalg.norm(residual[~fixed]) <= 1e-6 * np.linalg.norm(load[~fixed])
    residual = load - space.flux_load(system.equilibrate(load))
    assert_close(residual[~fixed], 0.0, np.abs(load).sum())


@on_every_backend
@with_either_solver
@pytest.mark.parametrize("bad", [0.0, np.inf, np.nan])
def test_a_solver_that_breaks_down_returns_and_recovers(
    backend: str, solver: LinearSolver, bad: float
) -> None:
    mesh = domain("square", grid=20)
    space, good = space_of(backend, mesh, "P1", solver), np.ones(len(mesh.cells))
    fixed = mesh.points[:, :1] == 0
    system = space.system(fixed)
    load = space.flux_load(space.gradient(mesh.points[:, :1]))
    with np.errstate(all="ignore"):
        system.assemble(Weight(np.where(mesh.points[mesh.cells[:, 0], 0] < 0.5, good, bad)))
        assert system.solve(load, _TOLERANCE).shape == load.shape
    system.assemble(Weight(good))
    residual = load - space.flux_load(space.gradient(system.solve(load, _TOLERANCE)))
    assert np.linalg.norm(residual[~fixed]) <= _TOLERANCE * np.linalg.norm(load[~fixed])
