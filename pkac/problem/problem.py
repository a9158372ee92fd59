"""The problem that users state."""

from collections.abc import Mapping
from functools import cached_property
from math import inf
from numbers import Integral, Real
from typing import Any

import numpy as np

from pkac.mesh import quality
from pkac.mesh.mesh import Mesh
from pkac.mesh.refinement import Refinement
from pkac.problem.datum import MAX_COMPONENTS, Datum, DatumLike, as_datum, refined, tag_of
from pkac.problem.fitting import Memory, Parts
from pkac.problem.forms import prepared
from pkac.problem.pieces import Pieces, balanced, point_constraint
from pkac.problem.sampling import sample
from pkac.problem.terms import TERMS, sample_terms
from pkac.support.errors import InputError

DataLike = DatumLike | Mapping[Any, DatumLike]
KINDS = ("f", "dirichlet", "neumann", *TERMS)


class Problem:
    """Minimise (1/p) ∫ a|∇u/c|ᵖ + ½ ∫ m|u|² − ∫ f·u − ∫ h·u, with u = g where that is prescribed.

    p is from 1 to inf, where the first term becomes the constraint |∇u/c| ≤ 1.

    Each datum is a number, a sequence (a vector), an expression in x, y and z, a callable on points
    (n, axis), or an array per cell or vertex. A scalar datum applies to every component.

    f: one datum, or one for each named region, with 0 elsewhere.
    dirichlet: g on the whole boundary (0 if None), or on each named tag, the rest being natural.
        ``"free"``, alone or as a component, fixes nothing.
    neumann: the outward flux h = σ·n on each named tag. An expression may use the outward normal
        nx, ny, nz, and an array may have a row for each of the tag's facets.
    components: needed only if no datum is a vector.
    coefficient, slope, mass: a > 0, c > 0 and m ≥ 0, given like f, with 1, 1 and 0 elsewhere.
        A slope may be a symmetric positive matrix C, or its diagonal, for |∇u C⁻¹|.
    lower, upper: obstacles at the vertices for a scalar u, given like f, with none elsewhere.

    In a mapping, the key None means everywhere, and later entries win where they overlap. That
    holds for ``"free"`` too; a vertex stays fixed as long as one of its facets does.
    """

    f: Parts
    dirichlet: Parts
    neumann: Parts
    coefficient: Parts
    slope: Parts
    mass: Parts
    lower: Parts
    upper: Parts

    def __init__(
        self,
        mesh: Mesh,
        p: float,
        f: DataLike = 0.0,
        dirichlet: DataLike | None = None,
        neumann: DataLike | None = None,
        components: int | None = None,
        *,
        coefficient: DataLike | None = None,
        slope: DataLike | None = None,
        mass: DataLike | None = None,
        lower: DataLike | None = None,
        upper: DataLike | None = None,
    ) -> None:
        self.mesh, self.p = checked_mesh(mesh), checked_exponent(p)
        given = (f, dirichlet, neumann, coefficient, slope, mass, lower, upper)
        for kind, datum in zip(KINDS, given, strict=True):
            setattr(self, kind, checked_parts(kind, datum, self.mesh))
        self._sample(checked_components(components), {})
        is_loaded = self.data.source.any() or self.data.neumann.any()
        if self.p == inf and not is_loaded and self.terms.mass is None:
            raise InputError(
                "at p = inf with no load and no mass, every u whose slope is small enough is a "
                "minimiser; for the Lipschitz extension, take a large finite p such as 1000"
            )

    @classmethod
    def remembering(
        cls,
        mesh: Mesh,
        p: float,
        parts: Mapping[str, Parts],
        components: int | None,
        memory: Memory | None,
        order: int = 1,
    ) -> "Problem":
        """The problem of checked parts for each of ``KINDS``, with what coarser meshes saw."""
        problem = cls.__new__(cls)
        problem.mesh, problem.p = mesh, p
        for kind in KINDS:
            setattr(problem, kind, parts.get(kind, {}))
        problem._sample(components, memory, order)
        return problem

    def _sample(self, components: int | None, memory: Memory | None, order: int = 1) -> None:
        sampled = sample(self.mesh, self.f, self.dirichlet, self.neumann, components, memory, order)
        data, parts = sampled.data, {name: getattr(self, name) for name in TERMS}
        self.terms, seen = sample_terms(self.mesh, self.p, parts, data, memory)
        self.memory = memory
        self.seen: Memory = {**sampled.seen, **seen}
        self.pieces = Pieces.of(self.mesh, data.fixed, self.terms)
        self.data, remarks = balanced(self.mesh, data, self.pieces)
        if np.any(data.neumann.any(axis=1) & data.fixed_facets[data.neumann_facets]):
            remarks.append("a Neumann load lies where u is fixed, and does not move u there")
        of_mesh = (*quality.warnings(self.mesh), *self.mesh.labels.remarks)
        self.remarks = (*of_mesh, *sampled.remarks, *remarks)

    def __repr__(self) -> str:
        return f"<Problem with p = {self.p:g} and {self.components} component(s) on {self.mesh}>"

    @property
    def components(self) -> int:
        """The number of components of u."""
        return self.data.components

    @property
    def order(self) -> int:
        """The order of the elements that the data is sampled for. A solve sets it."""
        return 1 if self.data.bulges is None else 2

    def of_order(self, order: int) -> "Problem":
        """The same problem, with its data sampled for elements of this order."""
        if order == self.order:
            return self
        parts = {kind: getattr(self, kind) for kind in KINDS}
        return Problem.remembering(self.mesh, self.p, parts, self.components, self.memory, order)

    @cached_property
    def point_constraint(self) -> str | None:
        """Why the bracket of the exact energy cannot close on this problem, if it cannot."""
        return point_constraint(self.mesh, self.data, self.pieces)

    @property
    def caveats(self) -> tuple[str, ...]:
        """Why a bracket of the exact energy is only an estimate; empty if it is guaranteed."""
        curved = ("the boundary is curved",) if self.mesh.labels.curvature else ()
        return (*self.data.inexact, *self.terms.inexact, *curved)

    def refined(self, refinement: Refinement) -> "Problem":
        """The same problem on a finer mesh, with its data sampled anew."""
        parts = {
            kind: {
                name: refined(datum, name, self.mesh, refinement)
                for name, datum in getattr(self, kind).items()
            }
            for kind in KINDS
        }
        return Problem.remembering(
            refinement.mesh, self.p, parts, self.components, self.seen, self.order
        )


def checked_exponent(p: object) -> float:
    """p as a float, or the reason why it cannot be."""
    if not isinstance(p, Real) or isinstance(p, bool) or not float(p) >= 1:
        raise InputError(
            f"p must be a number from 1 to inf, not {p!r}; "
            "supported are 1, the range 1.05 ≤ p ≤ 10000, and inf"
        )
    return float(p)


def checked_components(components: int | None) -> int | None:
    """The number of components that was asked for, if any."""
    if components is not None and not (
        isinstance(components, Integral) and 1 <= components <= MAX_COMPONENTS
    ):
        raise InputError(f"components must be from 1 to {MAX_COMPONENTS}, not {components!r}")
    return components


def checked_parts(kind: str, given: DataLike | None, mesh: Mesh) -> Parts:
    """A datum of one of ``KINDS``, or one that is given like f, as it was stated."""
    if kind in TERMS:
        return _term(given, kind, mesh)
    if given is None and kind in ("dirichlet", "neumann"):
        given = 0.0 if kind == "dirichlet" else {}
    return _parts(given, mesh, on_tags=kind in ("dirichlet", "neumann"))


def _parts(given: Any, mesh: Mesh, on_tags: bool) -> Parts:
    parts: dict[str | None, Datum] = {}
    for key, datum in (given if isinstance(given, Mapping) else {None: given}).items():
        name = None if key is None else str(key)
        parts.pop(name, None)  # 1 and "1" are one name, which takes the later place.
        parts[name] = as_datum(datum, mesh, tag_of(mesh, name) if on_tags else None)
        mesh.check_coordinates(parts[name])
    return parts


def _term(given: DataLike | None, name: str, mesh: Mesh) -> Parts:
    """The parts of a term that may be absent."""
    entries = {} if given is None else given if isinstance(given, Mapping) else {None: given}
    data = {key: prepared(datum, name, mesh) for key, datum in entries.items()}
    return _parts(data, mesh, on_tags=False)


def checked_mesh(mesh: object) -> Mesh:
    """A mesh of pkac's, or one of another library as such."""
    if isinstance(mesh, Mesh):
        return mesh
    from pkac.mesh.convert import as_mesh

    return as_mesh(mesh)
