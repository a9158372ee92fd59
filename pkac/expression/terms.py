"""From a syntax tree to array operations. Whatever is not listed here is refused."""

import ast
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from math import inf
from typing import Any

import numpy as np

from pkac.expression.functions import CONSTANTS, FUNCTIONS, SYNONYMS, both, either, truth, where
from pkac.expression.syntax import MAX_DEPTH, TOO_DEEP
from pkac.support.arrays import Floats
from pkac.support.errors import InputError, unknown

AXES = ("x", "y", "z")
NORMALS = ("nx", "ny", "nz")

_ARITHMETIC: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.FloorDiv: np.floor_divide,
}
_RELATIONS: dict[type, np.ufunc] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


@dataclass(frozen=True, eq=False)
class Scope:
    """The coordinates (axis, ...) at which a term is evaluated, and how it compares there.

    normals: (axis, ...), the outward normal, if the points lie on facets of the boundary.
    """

    coordinates: Floats
    normals: Floats | None = None

    def compare(self, relation: np.ufunc, left: Floats, right: Floats) -> Floats:
        """1 where the relation holds, 0 where it fails, NaN where a side is NaN."""
        return np.where(np.isnan(left) | np.isnan(right), np.nan, relation(left, right))


@dataclass(frozen=True)
class Term:
    """A scalar formula. degree: 0 if constant, 1 if affine, above 1 if it may be neither.

    The normal counts as a constant.
    """

    value: Callable[[Scope], Any]
    degree: float


def term(node: ast.expr, depth: int = 0) -> Term:
    """The term of a syntax tree."""
    if depth > MAX_DEPTH:
        raise InputError(TOO_DEEP)
    depth += 1
    match node:
        case ast.Constant(value=int() | float() as number):
            return _constant(float(str(number)))
        case ast.Name(id=name):
            return _name(name)
        case ast.BinOp(op=op) if type(op) in _ARITHMETIC:
            return _arithmetic(node, depth)
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return term(operand, depth)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            inner = term(operand, depth)
            return Term(lambda scope: -inner.value(scope), inner.degree)
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return _apply(lambda value: 1 - truth(value), [term(operand, depth)])
        case ast.BoolOp(op=op, values=values):
            join = both if isinstance(op, ast.And) else either
            return _apply(lambda *parts: reduce(join, parts), [term(v, depth) for v in values])
        case ast.Compare(ops=ops) if all(type(op) in _RELATIONS for op in ops):
            return _comparison(node, depth)
        case ast.IfExp(test=test, body=body, orelse=orelse):
            return _apply(where, [term(part, depth) for part in (test, body, orelse)])
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return _call(name, [term(argument, depth) for argument in arguments])
    raise InputError(_refusal(node))


def _constant(number: float) -> Term:
    return Term(lambda _: np.float64(number), 0)


def _name(name: str) -> Term:
    if name in CONSTANTS:
        return _constant(CONSTANTS[name])
    if name in AXES:
        return Term(lambda scope: scope.coordinates[AXES.index(name)], 1)
    if name in NORMALS:
        return Term(lambda scope: np.asarray(scope.normals)[NORMALS.index(name)], 0)
    if name == "free":
        raise InputError("'free' must stand alone, or be a whole component as in [0, free]")
    if SYNONYMS.get(name, name) in FUNCTIONS:
        raise InputError(f"{name} is a function: write {name}(...)")
    raise unknown("name", name, [*AXES, *NORMALS, "pi", "e"])


def _arithmetic(node: ast.expr, depth: int) -> Term:
    """A chain such as a + b − c, taken in a loop so that a long sum does not count as deep."""
    links: list[tuple[np.ufunc, Term]] = []
    while isinstance(node, ast.BinOp) and type(node.op) in _ARITHMETIC:
        links.insert(0, (_ARITHMETIC[type(node.op)], term(node.right, depth)))
        node = node.left
    first = term(node, depth)
    degree = first.degree
    for operation, operand in links:
        degree = _degree(operation, degree, operand.degree)

    def value(scope: Scope) -> Any:
        total = first.value(scope)
        for operation, operand in links:
            total = operation(total, operand.value(scope))
        return total

    return Term(value, degree)


def _degree(operation: np.ufunc, left: float, right: float) -> float:
    if operation in (np.add, np.subtract):
        return max(left, right)
    if operation is np.multiply or (operation is np.divide and right == 0):
        return left + right
    return inf if left or right else 0


def _comparison(node: ast.Compare, depth: int) -> Term:
    sides = [term(side, depth) for side in (node.left, *node.comparators)]
    relations = [_RELATIONS[type(op)] for op in node.ops]

    def value(scope: Scope) -> Any:
        values = [side.value(scope) for side in sides]
        return reduce(both, map(scope.compare, relations, values, values[1:]))

    return Term(value, inf if any(side.degree for side in sides) else 0)


def _call(name: str, arguments: list[Term]) -> Term:
    if name in (*AXES, *NORMALS, *CONSTANTS):
        raise InputError(f"write products with *, as in {name}*(...)")
    if SYNONYMS.get(name, name) not in FUNCTIONS:
        raise unknown("function", name, sorted(FUNCTIONS))
    function, count = FUNCTIONS[SYNONYMS.get(name, name)]
    if len(arguments) != (count or max(2, len(arguments))):
        wanted = "1 argument" if count == 1 else f"{count or '2 or more'} arguments"
        raise InputError(f"{name} takes {wanted}, not {len(arguments)}")
    return _apply(function, arguments)


def _apply(function: Callable[..., Any], arguments: Sequence[Term]) -> Term:
    degree = inf if any(argument.degree for argument in arguments) else 0
    return Term(lambda scope: function(*(argument.value(scope) for argument in arguments)), degree)


def _refusal(node: ast.expr) -> str:
    match node:
        case ast.Tuple():
            return "write decimals with a point, as in 1.5, and vectors in brackets, as in [1, 5]"
        case ast.List():
            return "brackets must enclose the whole vector, as in [2*x, 2*y]"
        case ast.Subscript():
            return "there is no indexing; the coordinates are x, y and z"
        case ast.Call(func=ast.Constant() | ast.BinOp() | ast.Call() | ast.Compare()):
            return "write products with *, as in 2*(x + 1)"
    return "only real numbers, x, y, z, arithmetic, comparisons and the usual functions are allowed"
