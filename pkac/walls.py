"""The distance to the walls of a mesh, from the solution for f = 1 that vanishes on them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np

from pkac import api
from pkac.mesh.convert import as_mesh
from pkac.mesh.defects import pieces
from pkac.mesh.mesh import Mesh
from pkac.mesh.nearest import straight_distances
from pkac.mesh.wording import counted, spelled
from pkac.options import Options
from pkac.problem.problem import Problem, checked_exponent
from pkac.result.result import Result, StoppedShort
from pkac.run.ranks import on_ranks
from pkac.support.arrays import Floats, Indices, Mask, norm
from pkac.support.errors import InputError
from pkac.support.log import LOG

Walls = str | int | Iterable[str | int]

_EXPONENTS = (1000.0, 100.0, 30.0, 10.0, 6.0, 4.0, 2.0)
# A misfit that ends the search, and the share of the best one that a lower p must get below.
_GOOD, _BETTER = 0.02, 0.8
# Where the first p gives more than this times the straight distance, the way is a detour.
_DETOUR = 1.05
_SAMPLES = 50_000


@dataclass(frozen=True, eq=False)
class WallDistance:
    """values: (vertex,). p: the exponent behind them. linear_solves: of all that were tried."""

    values: Floats
    p: float
    linear_solves: int
    remarks: tuple[str, ...] = ()


@on_ranks(lambda *_, backend=None, **__: backend)
def distance(
    mesh: Any, wall: Walls = "boundary", *, p: float | None = None, backend: str = Options.backend
) -> Floats:
    """The length of the shortest way within the mesh from each vertex to a wall, as (vertex,).

    wall: a tag, or several. p: the exponent; by default the largest that the mesh bears.
    """
    found = wall_distance(mesh if isinstance(mesh, Mesh) else as_mesh(mesh), wall, p, backend)
    for remark in found.remarks:
        LOG.warning("%s", remark.removeprefix("warning: "))
    return found.values


def wall_distance(
    mesh: Mesh,
    wall: Walls,
    p: float | None,
    backend: str = Options.backend,
    callback: api.Callback | None = None,
) -> WallDistance:
    """Each p is judged by the straight distance, which a mesh that locks stays far below."""
    if p is not None and not 2 <= checked_exponent(p) < inf:
        raise InputError(f"a distance needs a finite p of at least 2, not {p:g}")
    names = list(wall) if isinstance(wall, Iterable) and not isinstance(wall, str) else [wall]
    walls = _Walls(mesh, names)
    sample = walls.off[:: 1 + len(walls.off) // _SAMPLES]
    straight = walls.straight(sample)
    best, least, solves = None, inf, 0
    for exponent in _EXPONENTS if p is None else (p,):
        problem = Problem(mesh, exponent, 1, dict.fromkeys(names, 0))
        result = api.solve(problem, check=False, callback=callback, backend=backend)
        values, solves = _corrected(result), solves + result.linear_solves
        if best is None:
            is_direct = (straight > 0) & (values[sample] <= _DETOUR * straight)
        misfit = _misfit(values[sample][is_direct] / straight[is_direct])
        misfit = misfit if result.converged and (values[walls.off] > 0).all() else inf
        if best is None or misfit < _BETTER * least or least == inf:
            best, least = (values, result), misfit
        if least <= _GOOD or least < _BETTER * misfit < inf:
            break
    assert best is not None
    values, result = best
    if not result.converged:
        raise StoppedShort(result)
    remarks = result.problem.remarks if len(walls.off) else result.remarks
    return _repaired(WallDistance(values, result.problem.p, solves, remarks), walls)


class _Walls:
    """off: the vertices that lie on none of them."""

    def __init__(self, mesh: Mesh, names: list[str | int]) -> None:
        tags = [mesh.tag(name) for name in names]
        sets = [each for tag in tags for each in (tag.facets, tag.vertices[:, None]) if len(each)]
        if not sets:
            raise InputError("there is no wall; name one by its tag")
        is_on: Mask = np.zeros(len(mesh.points), dtype=bool)
        is_on[np.concatenate([each.ravel() for each in sets])] = True
        piece = pieces(mesh.cells)[1]
        if len(lost := np.flatnonzero(~np.isin(piece, piece[is_on]))):
            place = spelled(mesh.points[lost[0]])
            raise InputError(f"the piece of the mesh at {place} touches no wall; name one on it")
        self.mesh, self.off, self._sets = mesh, np.flatnonzero(~is_on), sets

    def straight(self, vertices: Indices) -> Floats:
        """The straight distances of some vertices."""
        points = self.mesh.points
        each = [straight_distances(points, simplices, points[vertices]) for simplices in self._sets]
        return np.asarray(np.min(each, axis=0))


def _corrected(result: Result) -> Floats:
    """(q u + |σ|^q)^(1/q) − |σ|, with |σ| averaged to the vertices. It is exact in a slab."""
    mesh, p, u = result.mesh, result.problem.p, result.u[:, 0]
    q, corners = p / (p - 1), mesh.cells.ravel()
    amounts, volumes = (
        np.bincount(corners, np.repeat(values, mesh.dim + 1))
        for values in (mesh.volumes * norm(result.flux), mesh.volumes)
    )
    flux = amounts / volumes
    # Written so that a u far below the flux, as next to a wall, keeps its digits.
    total = np.maximum(q * u, 0.0) + flux**q
    with np.errstate(all="ignore"):
        values = -(total ** (1 / q)) * np.expm1(np.log1p(-np.minimum(q * u / total, 1.0)) / q)
    return np.where(u > 0, values, 0.0)


def _misfit(ratios: Floats) -> float:
    """The typical relative deviation, unless a single one is far larger."""
    if not len(ratios) or ratios.min() <= 0:
        return inf if len(ratios) else 0.0
    logs = np.abs(np.log(ratios))
    return float(max(np.sqrt(np.mean(logs**2)), logs.max() / 30))


def _repaired(found: WallDistance, walls: _Walls) -> WallDistance:
    """With the straight distance wherever the mesh breaks the maximum principle."""
    broken = walls.off[found.values[walls.off] <= 0]
    if not len(broken):
        return found
    values = found.values.copy()
    values[broken] = walls.straight(broken)
    remark = (
        f"warning: at p = {found.p:g} skewed cells leave no positive distance at "
        f"{counted(len(broken), 'vertex', 'vertices')}, as at "
        f"{spelled(walls.mesh.points[broken[0]])}; the straight distance is given there, and the "
        "values nearby are too small: use a lower p, or better cells"
    )
    return replace(found, values=values, remarks=(*found.remarks, remark))
