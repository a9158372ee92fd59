"""The options of a solve, checked in one place."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from math import inf
from numbers import Integral, Real
from typing import Any, Literal, TypedDict, get_args

from pkac.support import machine
from pkac.support.errors import InputError, unknown

Method = Literal["accelerated", "kacanov"]
Schedule = Literal["adaptive", "algebraic", "fixed"]
Estimator = Literal["gap", "residual"]
LinearSolver = Literal["auto", "direct", "amg"]

_TOL_AT_ENDS = 1e-6
_U_TOL = 1e-3
_THETA_OF_ORDER_2 = 0.92


class Own(str):
    """A user's own part. As text it is ``own:NAME``, which is all that a store keeps of it."""

    PREFIX = "own:"
    _part: Any = None

    @classmethod
    def of(cls, part: Any) -> "Own":
        """A function or an object, named as it or its class is."""
        name = getattr(part, "__name__", None)
        own = cls(cls.PREFIX + (name if isinstance(name, str) else type(part).__name__))
        own._part = part
        return own

    def __deepcopy__(self, memo: object) -> "Own":
        return self

    @property
    def name(self) -> str:
        """The name, without the prefix."""
        return self.removeprefix(self.PREFIX)

    def part(self, keyword: str) -> Any:
        """The part itself, which was given under this keyword."""
        if self._part is None:
            raise InputError(
                f"the run has the {keyword} {self.name}, whose code a store does not hold; "
                f"in Python, give it again: pkac.resume(path, {keyword}=...)"
            )
        return self._part


class Keywords(TypedDict, total=False):
    """The fields of ``Options`` as keyword arguments, with a user's own parts as they are."""

    method: Method | object
    schedule: Schedule | Callable[[Any], tuple[float, float]]
    eps: tuple[float, float] | None
    tol: float
    u_tol: float | None
    adapt: float | None
    adapt_u: float | None
    estimator: Estimator | object
    marking: Callable[[Any], Any] | None
    bracket: bool
    max_steps: int | None
    max_vertices: int | None
    order: int
    backend: str
    linear_solver: LinearSolver
    threads: int | None
    raise_factor: float | None
    lower_factor: float | None
    rho: float
    theta: float
    alpha: float | None
    beta: float | None


@dataclass(frozen=True)
class Options:
    """How to solve. None means the default of the method, the problem or the machine.

    The manual's page on options gives the meaning and the default of each.
    """

    method: Method | Own = "accelerated"
    schedule: Schedule | Own = "adaptive"
    eps: tuple[float, float] | None = None
    tol: float = 1e-8
    u_tol: float | None = None
    adapt: float | None = None
    estimator: Estimator | Own | None = None
    marking: Own | None = None
    bracket: bool = False
    max_steps: int | None = None
    max_vertices: int | None = None
    backend: str = "ngsolve"
    linear_solver: LinearSolver = "auto"
    threads: int | None = None
    raise_factor: float | None = None
    lower_factor: float | None = None
    rho: float = 1e-3
    theta: float = 0.5
    alpha: float | None = None
    beta: float | None = None
    order: int = 1
    adapt_u: float | None = None

    @classmethod
    def of(cls, keywords: Mapping[str, Any], p: float = 2.0) -> "Options":
        """Options from keywords, of which unknown ones are refused and None ones p's defaults."""
        names = [field.name for field in fields(cls)]
        for name in keywords:
            if name not in names:
                raise unknown("option", name, names)
        given = {name: value for name, value in keywords.items() if value is not None}
        if p in (1, inf):
            given.setdefault("tol", _TOL_AT_ENDS)
        if given.get("order") == 2:
            given.setdefault("theta", _THETA_OF_ORDER_2)
        return cls(**given)

    def __post_init__(self) -> None:
        for name in OWN_PARTS:
            if not isinstance(part := getattr(self, name), str | None):
                object.__setattr__(self, name, _own(name, part))
        if not isinstance(self.marking, Own | None):
            raise InputError(f"marking must be a Python function, not the text {self.marking!r}")
        for name, choices in _CHOICES.items():
            if not isinstance(value := getattr(self, name), Own) and value not in (None, *choices):
                raise unknown(name, value, choices)
        for name, (kind, accepts, wanted) in _RANGES.items():
            value = getattr(self, name)
            if value is not None:
                object.__setattr__(self, name, _number(name, value, kind, accepts, wanted))
        if self.bracket not in (True, False):
            raise InputError(f"bracket must be true or false, not {self.bracket!r}")
        if self.eps is not None:
            object.__setattr__(self, "eps", interval(self.eps, "eps"))

    @property
    def pointwise_tol(self) -> float:
        """``u_tol``: off by default for the paper's method and schedules, and for a fixed ε.

        It leaves most of ``adapt_u`` to the mesh.
        """
        if self.schedule == "fixed":
            return inf
        if self.adapt_u is not None:
            return min(self.u_tol or _U_TOL, self.adapt_u / 3)
        if self.u_tol is not None:
            return self.u_tol
        return _U_TOL if (self.method, self.schedule) == ("accelerated", "adaptive") else inf

    @property
    def refines(self) -> bool:
        """Whether the run may change the mesh."""
        return self.adapt is not None or self.adapt_u is not None

    @property
    def thread_count(self) -> int:
        """``threads``, or the cores that this process may use."""
        return self.threads or machine.cores()

    def step_limit(self, p: float) -> int:
        """``max_steps``, or a number that ordinary problems stay far below."""
        if self.max_steps is not None:
            return self.max_steps
        if self.method == "accelerated" and self.schedule == "adaptive":
            return 3000 if self.adapt_u is None else 10_000
        return 5000 + int(20 * min(max(p, 1 / (p - 1)), 1e4))


# The options that take a user's own part, with the member that is called.
OWN_PARTS = {
    "method": "step",
    "schedule": "__call__",
    "estimator": "estimate",
    "marking": "__call__",
}
_CHOICES = {
    "method": get_args(Method),
    "schedule": get_args(Schedule),
    "estimator": get_args(Estimator),
    "linear_solver": get_args(LinearSolver),
}
_POSITIVE = (float, lambda x: 0 < x < inf, "a finite number above 0")
_FRACTION = (float, lambda x: 0 < x < 1, "a number between 0 and 1")
_COUNT = (int, lambda x: x >= 1, "a whole number, at least 1")
_RANGES = {
    "tol": _FRACTION,
    "u_tol": (float, lambda x: x > 0, "a number above 0, or inf"),
    "adapt": _POSITIVE,
    "adapt_u": _FRACTION,
    "order": (int, lambda x: x in (1, 2), "1 or 2"),
    "max_steps": _COUNT,
    "max_vertices": _COUNT,
    "threads": (int, lambda x: 1 <= x <= 1024, "a whole number from 1 to 1024"),
    "raise_factor": (float, lambda x: 1 < x < inf, "a finite number above 1"),
    "lower_factor": _FRACTION,
    "rho": _POSITIVE,
    "theta": (float, lambda x: 0 < x <= 1, "above 0 and at most 1"),
    "alpha": _POSITIVE,
    "beta": _POSITIVE,
}


def _number(name: str, value: Any, kind: type, accepts: Any, wanted: str) -> Any:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number and kind is int and not isinstance(value, Integral):
        is_number = float(value).is_integer()
    if not is_number or not accepts(value):
        raise InputError(f"{name} must be {wanted}, not {value!r}")
    return kind(value)


def _own(name: str, part: object) -> Own:
    member = OWN_PARTS[name]
    if isinstance(part, type) or not callable(getattr(part, member, None)):
        wanted = (
            "a function" if member == "__call__" else f"an object with {member}(problem, iterate)"
        )
        names = f"{', '.join(_CHOICES[name])}, or " if name in _CHOICES else ""
        raise InputError(f"{name} must be {names}{wanted}, not {part!r:.60}")
    return Own.of(part)


def interval(eps: Any, what: str) -> tuple[float, float]:
    """Two numbers as a relaxation interval."""
    try:
        lower, upper = (float(end) for end in eps)
        if 1e-140 <= lower <= min(upper, 1e140):
            return lower, upper
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{what} must be two numbers LO ≤ HI with LO from 1e-140 to 1e140, not {eps!r:.60}"
    )
