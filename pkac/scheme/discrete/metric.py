"""A coefficient or a slope as a factor in B. The scheme then sees the plain p-Laplacian.

With the metric C, the scheme's gradient is ∇u C⁻¹ and its flux is σ C. Their product is ∇u:σ.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from pkac.discretization import Discretization, LinearSystem, Weight
from pkac.support.arrays import Floats, Mask, times


@dataclass(frozen=True, eq=False)
class Metric:
    """C as (row,) or as symmetric matrices (row, axis, axis), a row being a point. None is I."""

    values: Floats | None = None

    @classmethod
    def on(cls, space: Discretization, of_cells: Floats | None) -> "Metric":
        """The metric at the points of a space."""
        if of_cells is None:
            return cls(None)
        return cls(np.concatenate([of_cells] * (len(space.weights) // max(len(of_cells), 1))))

    def __call__(self, field: Floats) -> Floats:
        """field · C."""
        if self.values is None:
            return field
        if self.values.ndim == 1:
            return times(self.values, field)
        product: Floats = np.einsum("cmi,cij->cmj", field, self.values, order="F")
        return product

    @cached_property
    def inverse(self) -> "Metric":
        """C⁻¹."""
        if self.values is None:
            return self
        return Metric(1 / self.values if self.values.ndim == 1 else np.linalg.inv(self.values))

    @cached_property
    def sizes(self) -> Floats:
        """The largest eigenvalue of C in each row."""
        if self.values is None:
            return np.ones(1)
        return self.values if self.values.ndim == 1 else self._eigen[0][:, -1]

    def applied_to(self, space: Discretization) -> Discretization:
        """The space whose B is the given one's, times C⁻¹."""
        return space if self.values is None else cast(Discretization, _Space(space, self))

    def around(self, weight: Weight, components: int) -> Weight:
        """C W C."""
        assert self.values is not None
        dyads = [(self(a), self(b)) for a, b in weight.dyads]
        if self.values.ndim == 1:
            return Weight(weight.scalar * self.values**2, tuple(dyads))
        # C² is its smallest eigenvalue times I, plus a dyad for each other one and each component.
        values, vectors = self._eigen
        for k, component in np.ndindex(values.shape[1] - 1, components):
            along = np.zeros((len(values), components, values.shape[1]), order="F")
            along[:, component] = vectors[:, :, k + 1]
            excess = weight.scalar * (values[:, k + 1] ** 2 - values[:, 0] ** 2)
            dyads.append((times(excess / 2, along), along))
        return Weight(weight.scalar * values[:, 0] ** 2, tuple(dyads))

    @cached_property
    def _eigen(self) -> tuple[Floats, Floats]:
        assert self.values is not None
        return np.linalg.eigh(self.values)


class _Space:
    """A ``Discretization``. All that does not involve B is the plain space's."""

    def __init__(self, plain: Discretization, metric: Metric) -> None:
        self._plain, self._metric = plain, metric

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plain, name)

    def gradient(self, u: Floats) -> Floats:
        return self._metric.inverse(self._plain.gradient(u))

    def flux_load(self, flux: Floats) -> Floats:
        return self._plain.flux_load(self._metric.inverse(flux))

    def system(self, fixed: Mask) -> "_System":
        return _System(self._plain.system(fixed), self._metric, fixed.shape[1])


class _System:
    """A ``LinearSystem`` of such a space."""

    def __init__(self, plain: LinearSystem, metric: Metric, components: int) -> None:
        self._plain, self._metric, self._components = plain, metric, components

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plain, name)

    def assemble(
        self, weight: Weight, mass: Floats | None = None, diagonal: Floats | None = None
    ) -> None:
        self._plain.assemble(self._metric.inverse.around(weight, self._components), mass, diagonal)

    def equilibrate(self, load: Floats) -> Floats:
        return self._metric(self._plain.equilibrate(load))
