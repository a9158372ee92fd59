"""Choosing facets and cells by a condition on the coordinates."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pkac.expression import Expression
from pkac.expression.terms import Scope
from pkac.mesh.facets import Facets
from pkac.support.arrays import ROUNDING, Floats, Indices, Mask
from pkac.support.errors import InputError

Condition: TypeAlias = str | Callable[[Floats], ArrayLike]

# Two sides are equal on a facet if they differ by this share of their change across its cell.
_EQUAL = 1e-4


class _OnFacets(Scope):
    """Coordinates (axis, corner, facet), whose last corner is the one that faces the facet.

    Each comparison is decided for the facet as a whole. It must hold at all corners but for
    rounding; a strict one may fail narrowly at some, so ``x > 0`` takes a facet that starts at 0.
    """

    def compare(self, relation: np.ufunc, left: Floats, right: Floats) -> Floats:
        excess = np.broadcast_to(left - right, self.coordinates.shape[1:])
        if relation in (np.less, np.less_equal):
            excess = -excess
        finite = np.where(np.isfinite(excess), excess, np.nan)
        change = np.nan_to_num(np.fmax.reduce(finite) - np.fmin.reduce(finite))
        size = np.broadcast_to(np.minimum(np.abs(left), np.abs(right)), excess.shape)[0]
        noise = 4 * ROUNDING * (size + change)
        tolerance, excess = _EQUAL * change + noise, excess[:-1]
        if relation in (np.equal, np.not_equal):
            holds = np.all(np.abs(excess) <= tolerance, axis=0) == (relation is np.equal)
        else:
            holds = np.all(excess >= -tolerance, axis=0)
        if relation in (np.less, np.greater):
            holds &= excess.mean(axis=0) > noise
        return np.where(np.isnan(excess).any(axis=0), np.nan, holds)


def holds_on_facets(
    condition: Condition, points: Floats, cells: Indices, facets: Facets, among: Indices
) -> Mask:
    """Whether a condition holds on each of some facets."""
    corners = facets.vertices[among]
    if not isinstance(condition, str):
        vertices, numbers = np.unique(corners, return_inverse=True)
        at_corners = holds_at(condition, points[vertices])[numbers].T
    else:
        beside = np.column_stack([corners, facets.apexes(cells, among)])
        at_corners = _truth(condition, _OnFacets(points[beside].T))[:-1]
    return np.asarray(at_corners.all(axis=0))


def holds_at(condition: Condition, points: Floats) -> Mask:
    """Whether a condition holds at each point."""
    if isinstance(condition, str):
        return _truth(condition, Scope(points.T))
    if not callable(condition):
        raise InputError(f"a condition is an expression or a callable, not {condition!r:.60}")
    try:
        truth = np.asarray(condition(points.copy()))
    except Exception as error:
        raise InputError(
            f"the condition failed on an array of points of shape {points.shape}: {error!r}"
        ) from error
    if truth.dtype != bool or truth.shape != points.shape[:1]:
        raise InputError(
            f"the condition must return one truth value for each row of points {points.shape}, "
            f"not {truth.dtype} of shape {truth.shape}"
        )
    return truth


def _truth(text: str, scope: Scope) -> Mask:
    expression = Expression(text)
    values = expression.evaluate(scope)[0]
    is_truth = np.isin(values, (0, 1)) | np.isnan(values)
    if (
        expression.components
        or any(expression.free)
        or expression.degree == 1
        or not is_truth.all()
    ):
        raise InputError(f"{expression} is no condition; write a comparison such as x == 0")
    holds: Mask = values == 1
    return holds
