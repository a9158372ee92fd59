"""A user's scalar or vector formula."""

import ast
from math import nan
from typing import Any

import numpy as np

from pkac.expression.ranges import Range
from pkac.expression.syntax import parse
from pkac.expression.terms import NORMALS, Scope, term
from pkac.support.arrays import Floats
from pkac.support.errors import InputError

_QUOTED_LENGTH = 80


class Expression:
    """A formula in x, y and z, checked when it is made. The name t stands for ``time``.

    components: the length of a bracketed vector; None for a scalar.
    free: for each component, whether it is the word ``free``, which evaluates to 0.
    degree: 0 if constant, 1 if certainly affine, else None. The normal counts as a constant.
    uses_normal: whether it names nx, ny or nz. uses_time: whether it names t.
    """

    def __init__(self, text: str, time: float | None = None) -> None:
        self.text, self._time = text, time
        try:
            tree = parse(text)
            self._names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
            self.uses_time = "t" in self._names
            if self.uses_time:
                tree = _with_time(tree, nan if time is None else time)
            nodes = tree.elts if isinstance(tree, ast.List) else [tree]
            if not nodes:
                raise InputError("the vector has no components")
            self.free = tuple(isinstance(node, ast.Name) and node.id == "free" for node in nodes)
            self._terms = [
                term(ast.Constant(0) if free else node)
                for node, free in zip(nodes, self.free, strict=True)
            ]
        except InputError as error:
            raise InputError(f"cannot read {self}: {error}") from None
        self.components = len(nodes) if isinstance(tree, ast.List) else None
        highest = max(part.degree for part in self._terms)
        self.degree = int(highest) if highest <= 1 else None
        self.uses_normal = not self._names.isdisjoint(NORMALS)
        if not self.uses_normal and not (self.uses_time and time is None):
            origin = self.evaluate(Scope(np.zeros(3)))
            if not np.isfinite(origin[[part.degree == 0 for part in self._terms]]).all():
                raise InputError(f"{self} is not a finite number")

    def __str__(self) -> str:
        text = self.text if len(self.text) <= _QUOTED_LENGTH else self.text[:_QUOTED_LENGTH] + "…"
        return f"the expression {text!r}"

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    def __reduce__(self) -> "tuple[type[Expression], tuple[str, float | None]]":
        return Expression, (self.text, self._time)

    def __call__(self, points: Floats, normals: Floats | None = None) -> Floats:
        """The finite values (n, components or 1) at points (n, d), with normals (n, d)."""
        points = np.asarray(points, dtype=float)
        values = self.evaluate(Scope(points.T, None if normals is None else normals.T)).T
        if not np.isfinite(values).all():
            point = points[np.argmin(np.isfinite(values).all(axis=1))]
            raise InputError(f"{self} is not finite at ({', '.join(f'{c:.6g}' for c in point)})")
        return values

    def evaluate(self, scope: Scope) -> Floats:
        """The values (components or 1, ...) at a scope's coordinates, finite or not."""
        if self.uses_time and self._time is None:
            raise InputError(
                f"{self} uses the time t, which only the data of evolve may do "
                "(in Python, give it the mesh and the data, and not a Problem)"
            )
        if self.uses_normal and scope.normals is None:
            name = min(self._names.intersection(NORMALS))
            raise InputError(f"{self} uses the normal's {name}, which only a Neumann load may do")
        for name in ("z", "nz"):
            if name in self._names and len(scope.coordinates) < 3:
                raise InputError(f"{self} uses {name}, but the mesh is 2D")
        values = np.empty((len(self._terms), *scope.coordinates.shape[1:]))
        with np.errstate(all="ignore"):
            for index, part in enumerate(self._terms):
                values[index] = part.value(scope)
        return values

    def ranges(self, low: Floats, high: Floats, normals: Floats | None) -> tuple[Floats, Floats]:
        """How low and how high the values (n, components or 1) may be in boxes (n, d)."""
        boxes: Any = [Range(*ends) for ends in zip(low.T, high.T, strict=True)]
        scope = Scope(boxes, None if normals is None else normals.T)
        ends = np.empty((2, len(self._terms), len(low)))
        with np.errstate(all="ignore"):
            for index, part in enumerate(self._terms):
                found = Range.of(part.value(scope))
                ends[0, index], ends[1, index] = found.low, found.high
        return ends[0].T, ends[1].T


def _with_time(tree: ast.expr, time: float) -> ast.expr:
    """The tree with a number in place of t. No recursion, since a long sum is deep."""

    def replaced(node: Any) -> Any:
        return ast.Constant(time) if isinstance(node, ast.Name) and node.id == "t" else node

    root: ast.expr = replaced(tree)
    for node in ast.walk(root):
        for name, child in ast.iter_fields(node):
            setattr(node, name, [*map(replaced, child)] if type(child) is list else replaced(child))
    return root
