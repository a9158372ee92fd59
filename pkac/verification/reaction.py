"""A mass term and obstacles with their dual variables w and λ, in the scales of a row."""

from math import inf

import numpy as np

from pkac.problem.problem import Problem
from pkac.scheme.units.logs import LN10, log, normalized, scaled
from pkac.support.arrays import Floats
from pkac.verification.claims import Interval, Row
from pkac.verification.elements import Elements

# An array, and the logarithm of its unit.
Scaled = tuple[Floats, float]
_ZERO = Interval(0.0, 0.0)


def has_reaction(problem: Problem) -> bool:
    """Whether a flux needs a w or a λ to be feasible."""
    return not {"mass", "lower", "upper"}.isdisjoint(problem.terms.names)


class Reaction:
    """w (node, component) and λ (node,) at the nodes of some elements; zero if they are None."""

    def __init__(
        self, elements: Elements, row: Row, w: Floats | None = None, force: Floats | None = None
    ) -> None:
        self.elements, self._terms = elements, elements.problem.terms
        self._log_u, self._log_flux, self._log_energy = (
            LN10 * row[f"log10_{name}_scale"] for name in ("u", "flux", "energy")
        )
        for name, values, shape in (
            ("w", w, elements.dual_shape),
            ("the force", force, elements.fixed.shape[:1]),
        ):
            is_fit = values is None or (values.shape == shape and np.isfinite(values).all())
            row.require(is_fit, f"{name} is not finite at each node")
        self._w = None if w is None or self._terms.mass is None else elements.at_corners(w)
        self._force = None if force is None else np.where(elements.fixed[:, 0], 0.0, force)

    def is_admissible(self, u: Floats, rounding: float) -> bool:
        """Whether u lies between the obstacles."""
        return all(
            np.all(sign * (u[:, 0] - bound) >= -rounding * (np.abs(bound) + self._offset))
            for sign, bound in self._obstacles()
        )

    def energy(self, u: Floats, rounding: float) -> Interval:
        """½ ∫ m |u|²."""
        if self._terms.mass is None:
            return _ZERO
        value = self._half_square(self.elements.of_solution(u))
        return Interval.around(value, rounding * value)

    def gap(self, u: Floats, rounding: float) -> Interval:
        """½ ∫ m |u − w|² + Σ λ⁺(u − lower) + Σ λ⁻(upper − u), for a P1 function u."""
        value = 0.0
        if self._terms.mass is not None:
            corners = self.elements.of_solution(u)
            value = self._half_square(corners - (0.0 if self._w is None else self._w))
        value += self._work(self._at_forces(u[:, 0]) - self._touched())
        if value == inf:  # A force comes from an obstacle that is not there.
            return Interval(inf, inf)
        return Interval.around(value, rounding * self.size(u))

    def dual_size(self, u: Floats) -> float:
        """At least ½ ∫ m |w|² + Σ |λ (u − c)|, for any c within the range of the Dirichlet data."""
        of_mass = 0.0 if self._w is None else self._half_square(self._w)
        return of_mass + self._work(np.abs(self._at_forces(u[:, 0])) + self._offset, signed=False)

    def size(self, u: Floats) -> float:
        """The sum of the sizes of all terms, to which rounding is relative."""
        return 2 * (self.dual_size(u) + self.energy(u, 0).high) + self._work(
            np.abs(np.nan_to_num(self._touched(), posinf=0, neginf=0)), signed=False
        )

    def loads(self) -> list[tuple[Floats, Floats, float]]:
        """−∫ m w φᵢ and λᵢ, each as (node, component), with its terms' sizes and its log unit."""
        found = []
        if self._w is not None:
            source, log_unit = self._mass_source()
            sizes = np.abs(self.elements.source_load(np.abs(source)))
            found.append((self.elements.source_load(source), sizes, log_unit))
        if self._force is not None:
            force, log_size = _normalized(self._force[:, None])
            found.append((force, np.abs(force), log_size + self._log_flux))
        return found

    def source(self, log_unit: float) -> Floats:
        """f − m w + λ_T at the corners, for the bracket's elements, over e^log_unit."""
        total = scaled(self.elements.problem.data.source, -log_unit)
        if self._w is not None:
            source, log_size = self._mass_source()
            total = total + scaled(source[:, : total.shape[1]], log_size - log_unit)
        if self._force is not None:
            total = total + scaled(self._pressures(), self._log_flux - log_unit)[:, None, None]
        return total

    @property
    def _offset(self) -> float:
        return float(scaled(np.abs(self.elements.problem.data.dirichlet).max(), -self._log_u))

    def _obstacles(self) -> list[tuple[int, Floats]]:
        given = ((1, self._terms.lower), (-1, self._terms.upper))
        return [
            (sign, np.where(np.isfinite(bound), scaled(bound, -self._log_u), bound))
            for sign, bound in given
            if bound is not None
        ]

    def _half_square(self, corners: Floats) -> float:
        assert self._terms.mass is not None
        v, log_size = _normalized(corners)
        means = self.elements.mean_squares(v)
        total = float(self.elements.problem.mesh.volumes * self._terms.mass @ means) / 2
        return float(scaled(total, 2 * (log_size + self._log_u) - self._log_energy))

    def _mass_source(self) -> Scaled:
        """−m w at the corners."""
        assert self._w is not None
        assert self._terms.mass is not None
        w, log_size = _normalized(self._w)
        source, log_rest = _normalized(-self._terms.mass[:, None, None] * w)
        return source, log_size + log_rest + self._log_u

    def _pressures(self) -> Floats:
        """λ_T: the least force per volume among a cell's free facets, if they all agree in sign."""
        assert self._force is not None
        nodes, is_free = self.elements.nodes, ~self.elements.fixed[self.elements.nodes, 0]
        each = (self._force / self._spread(np.ones(len(nodes))))[nodes]
        low, high = (
            each.min(1, where=is_free, initial=inf),
            each.max(1, where=is_free, initial=-inf),
        )
        return np.where(is_free.any(axis=1), np.clip(0.0, low, np.maximum(low, high)), 0.0)

    def _spread(self, pressures: Floats) -> Floats:
        """∫ v φᵢ, for a v that is constant on each cell."""
        nodes = self.elements.nodes
        shares = np.repeat(pressures * self.elements.volumes / nodes.shape[1], nodes.shape[1])
        return np.bincount(nodes.ravel(), shares, len(self.elements.fixed)).astype(float)

    def _forces(self) -> Floats:
        """λ, with the share of the cells' λ_T that falls on fixed facets."""
        if self._force is None or self.elements.element == "P1":
            return np.zeros(0) if self._force is None else self._force
        return np.where(self.elements.fixed[:, 0], self._spread(self._pressures()), self._force)

    def _at_forces(self, values: Floats) -> Floats:
        """A P1 function at the nodes that have a force."""
        nodes = np.flatnonzero(self._forces())
        if self.elements.element == "P1":
            return values[nodes]
        means: Floats = values[self.elements.problem.mesh.facets.vertices[nodes]].mean(axis=1)
        return means

    def _touched(self) -> Floats:
        """At those nodes, the obstacle that the force comes from."""
        forces = self._forces()
        signs = np.sign(forces[forces != 0])
        touched: Floats = -signs * inf
        for sign, bound in self._obstacles():
            touched = np.where(signs == sign, self._at_forces(bound), touched)
        return touched

    def _work(self, values: Floats, signed: bool = True) -> float:
        """Σ λ v, or Σ |λ| v, over those nodes."""
        forces = self._forces()
        if not np.isfinite(values).all():
            return inf
        (forces, log_force), (v, log_v) = _normalized(forces[forces != 0]), _normalized(values)
        total = float((forces if signed else np.abs(forces)) @ v)
        return float(
            scaled(total, log_force + log_v + self._log_flux + self._log_u - self._log_energy)
        )


def _normalized(values: Floats) -> Scaled:
    largest = float(np.abs(values).max(initial=0))
    return normalized(values, largest) if largest else (values, log(0.0))
