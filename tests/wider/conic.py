"""A drawn problem as a conic program for Clarabel."""

from math import inf

import numpy as np
import pytest
from scipy import sparse

from tests.wider.drawn import hat_gradients


def minimum(drawn):
    """Clarabel's status, its minimum and its u. The unknowns are u, the slopes s, and t ≥ sᵖ."""
    clarabel = pytest.importorskip("clarabel")
    (vertices, count), cells, p = drawn.g.shape, drawn.mesh.cells, drawn.p
    nodal, total = vertices * count, vertices * count + 2 * len(cells)
    unknowns = np.eye(total)
    u = unknowns[:nodal].reshape(vertices, count, total)
    s, t = unknowns[nodal:].reshape(2, len(cells), total)
    scaled = hat_gradients(drawn.mesh) @ np.linalg.inv(drawn.metric)
    gradients = np.einsum("cka,ckmx->cmax", scaled, u[cells]).reshape(len(cells), -1, total)

    # Each block says that rows · x + constants lies in its cone.
    blocks = [
        (u[drawn.fixed].reshape(-1, total), -drawn.g[drawn.fixed].ravel(), clarabel.ZeroConeT)
    ]
    for sign, bound in ((1, drawn.lower), (-1, drawn.upper)):
        acts = np.isfinite(bound) & ~drawn.fixed
        blocks.append((sign * u[acts, 0], -sign * bound[acts], clarabel.NonnegativeConeT))
    blocks += [
        (np.vstack(rows), 0.0, clarabel.SecondOrderConeT) for rows in zip(s, gradients, strict=True)
    ]
    if p in (1, inf):
        blocks.append((s - t, 0.0, clarabel.ZeroConeT))
        blocks += [(-s, 1.0, clarabel.NonnegativeConeT)] * (p == inf)
    else:
        power = lambda _: clarabel.PowerConeT(1 / p)  # noqa: E731
        blocks += [(np.vstack([a, 0 * a, b]), [0, 1, 0], power) for a, b in zip(t, s, strict=True)]
    blocks = [block for block in blocks if len(block[0])]

    mass = np.zeros((total, total))
    mass[:nodal, :nodal] = [drawn.mass_load(u[..., k]).ravel() for k in range(nodal)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(np.triu(mass)),
        drawn.volumes @ t / p - drawn.load.ravel() @ unknowns[:nodal],
        sparse.csc_matrix(-np.vstack([rows for rows, _, _ in blocks])),
        np.concatenate([np.zeros(len(rows)) + constants for rows, constants, _ in blocks]),
        [cone(len(rows)) for rows, _, cone in blocks],
        settings,
    ).solve()
    return str(solution.status), solution.obj_val, np.reshape(solution.x[:nodal], drawn.g.shape)
