"""The coefficient of a weighted Poisson problem."""

from dataclasses import dataclass

import numpy as np

from pkac.support.arrays import Floats, add_times, inner, times


@dataclass(frozen=True, eq=False)
class Weight:
    """A symmetric positive definite map of fields on each cell: W = scalar·I + Σ left ⊗ right.

    scalar: (cell,). dyads: pairs of fields (left, right); only their sum need be symmetric.
    """

    scalar: Floats
    dyads: tuple[tuple[Floats, Floats], ...] = ()

    def __call__(self, field: Floats) -> Floats:
        """W applied to a field."""
        image = times(self.scalar, field)
        for left, right in self.dyads:
            add_times(image, inner(right, field), left)
        return image

    def dense(self, components: int, dim: int) -> Floats:
        """W as an array (cell, component, axis, component, axis)."""
        identity = np.eye(components * dim).reshape(components, dim, components, dim)
        tensor: Floats = np.multiply.outer(self.scalar, identity)
        for left, right in self.dyads:
            tensor += np.einsum("cai,cbj->caibj", left, right)
        return tensor
