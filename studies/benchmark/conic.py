"""The discrete problem as a conic program for Clarabel. It shares no numerics with pkac.

Minimise Σ |T| s/p − ℓ(u), where on each cell |∇u| ≤ t (a second-order cone) and t ≤ s^(1/p)
(a power cone).
"""

import clarabel
import numpy as np
from scipy import sparse

import pkac
from studies.benchmark.cases import Case

_STATUSES = {"Solved": "converged", "AlmostSolved": "almost"}


def minimise(case: Case, mesh: pkac.Mesh) -> tuple[int, float, str]:
    """The interior-point iterations, the energy of the u found, and how Clarabel ended."""
    gradient, load = _operators(case, mesh)
    cells, volumes = len(mesh.cells), mesh.volumes
    width = gradient.shape[0] // cells

    def in_each_cone(rows: np.ndarray) -> sparse.sparray:
        return sparse.kron(sparse.eye_array(cells), rows)

    slopes, powers = np.eye(1 + width), np.eye(3)
    blocks = [
        [in_each_cone(slopes[:, 1:]) @ gradient, in_each_cone(slopes[:, :1]), None],
        [None, in_each_cone(powers[:, 2:]), in_each_cone(powers[:, :1])],
    ]
    constraints = sparse.csc_matrix(-sparse.block_array(blocks))
    constraints.eliminate_zeros()
    constants = np.concatenate([np.zeros(cells * (1 + width)), np.tile(powers[1], cells)])
    costs = np.concatenate([-load, np.zeros(cells), volumes / case.p]) / volumes.mean()
    cones = [clarabel.SecondOrderConeT(1 + width)] * cells + [
        clarabel.PowerConeT(1 / case.p)
    ] * cells
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_rel = False, case.tol
    # With its defaults it stalls on most of the problems in 3D.
    settings.max_step_fraction, settings.equilibrate_enable = 0.8, False
    quadratic = sparse.csc_matrix((len(costs), len(costs)))
    found = clarabel.DefaultSolver(
        quadratic, costs, constraints, constants, cones, settings
    ).solve()
    u = np.array(found.x[: len(load)])
    lengths = np.linalg.norm((gradient @ u).reshape(cells, width), axis=1)
    with np.errstate(over="ignore"):
        energy = volumes @ lengths**case.p / case.p - load @ u
    return found.iterations, float(energy), _STATUSES.get(str(found.status), "failed")


def _operators(case: Case, mesh: pkac.Mesh) -> tuple[sparse.sparray, np.ndarray]:
    """The gradient, cell by cell, and the load, for the components at the interior vertices."""
    cells, dim, source = mesh.cells, mesh.dim, case.source_at(mesh)
    corners = np.concatenate([np.ones((*cells.shape, 1)), mesh.points[cells]], axis=2)
    local = np.linalg.inv(corners)[:, 1:]
    columns = np.broadcast_to(cells[:, None], local.shape)
    gradient = sparse.csr_array((local.ravel(), columns.ravel(), range(0, local.size + 1, dim + 1)))
    moments = source[cells] + source[cells].sum(axis=1, keepdims=True)
    load = np.zeros_like(source)
    np.add.at(load, cells, moments * mesh.volumes[:, None, None] / ((dim + 1) * (dim + 2)))
    free = np.setdiff1d(np.arange(len(source)), mesh.tag("boundary").facets)
    return sparse.kron(gradient[:, free], sparse.eye_array(source.shape[1])), load[free].ravel()
