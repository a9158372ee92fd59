"""Points in the elements of a user's NGSolve mesh, also a little outside them."""

from functools import cached_property
from typing import Any

import ngsolve
import numpy as np
from scipy.spatial import KDTree

from pkac.mesh.wording import spelled
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError

_CANDIDATES, _CHUNK = 12, 50_000
# A point may lie this far from an element, in units of the element's size.
_REACH = 1.0
_NEWTON_STEPS = 4


class Elements:
    """The volume or boundary elements of an ``ngsolve.Mesh``, or some of them."""

    def __init__(self, mesh: Any, on_boundary: bool, among: Indices | slice = slice(None)) -> None:
        self._mesh, self._on_boundary, self._dim = mesh, on_boundary, mesh.dim - on_boundary
        self._position = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z)[: mesh.dim])
        self._middle = 1 / (self._dim + 1)
        rule = ngsolve.IntegrationRule([(self._middle,) * self._dim], [0.0])
        self.middles = mesh.MapToAllElements(rule, ngsolve.BND if on_boundary else ngsolve.VOL)[
            among
        ]

    @cached_property
    def centres(self) -> KDTree:
        """The positions of ``middles``."""
        return KDTree(self._position(self.middles))

    def __call__(self, points: Floats) -> Any:
        """NGSolve's mesh points for points (n, axis).

        Beyond a curved boundary, the nearest volume element is continued. On the boundary,
        the nearest point of an element stands in.
        """
        if self._on_boundary:
            found, missed = np.empty(len(points), self.middles.dtype), np.arange(len(points))
        else:
            found = self._mesh(*np.ascontiguousarray(points.T))
            missed = np.flatnonzero(found["nr"] < 0)
        for start in range(0, len(missed), _CHUNK):
            some = missed[start : start + _CHUNK]
            found[some] = self._nearest(points[some])
        return found

    def _nearest(self, points: Floats) -> Any:
        ranks = list(range(1, min(_CANDIDATES, len(self.middles)) + 1))
        near = self.centres.query(points, ranks)[1]
        used, place = np.unique(near, return_inverse=True)
        place, jacobians = place.reshape(near.shape), self._jacobians(self.middles[used])
        inverses, offsets = np.linalg.pinv(jacobians), points[:, None] - self.centres.data[near]
        inside = np.maximum(self._middle + np.einsum("nkra,nka->nkr", inverses[place], offsets), 0)
        inside /= np.maximum(inside.sum(axis=2, keepdims=True), 1)
        reached = np.einsum("nkar,nkr->nka", jacobians[place], inside - self._middle)
        distances = np.linalg.norm(offsets - reached, axis=2)
        best = place[np.arange(len(points)), distances.argmin(axis=1)]
        is_far = distances.min(axis=1) > _REACH * np.abs(jacobians[best]).max(axis=(1, 2))
        if is_far.any():
            raise InputError(
                f"the point {spelled(points[is_far][0])} lies outside its NGSolve mesh"
            )
        found = self.middles[used[best]]
        for _ in range(_NEWTON_STEPS):
            steps = np.einsum("nra,na->rn", inverses[best], points - self._position(found))
            for name, step in zip("xyz", steps, strict=False):
                found[name] += step
        return found

    def _jacobians(self, at: Any) -> Floats:
        """(n, axis, reference axis), by central differences."""
        columns = []
        for name in "xyz"[: self._dim]:
            ahead, behind = at.copy(), at.copy()
            ahead[name] += 0.125
            behind[name] -= 0.125
            columns.append(4 * (self._position(ahead) - self._position(behind)))
        return np.stack(columns, axis=2)
