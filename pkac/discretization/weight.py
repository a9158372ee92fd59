"""The coefficient of a weighted Poisson problem."""

from typing import NamedTuple

import numpy as np

from pkac.support.arrays import Floats, add_times, inner, times


class Weight(NamedTuple):
    """A symmetric positive definite matrix at each point: W = scalar·I + Σ (a⊗b + b⊗a).

    scalar: (point,). dyads: pairs of fields (a, b).
    """

    scalar: Floats
    dyads: tuple[tuple[Floats, Floats], ...] = ()

    def __call__(self, field: Floats) -> Floats:
        """W applied to a field."""
        image = times(self.scalar, field)
        for a, b in self.dyads:
            add_times(add_times(image, inner(b, field), a), inner(a, field), b)
        return image

    def dense(self, components: int, axes: int) -> Floats:
        """W as an array (point, component, axis, component, axis)."""
        identity = np.eye(components * axes).reshape(components, axes, components, axes)
        tensor: Floats = np.multiply.outer(self.scalar, identity)
        for a, b in self.dyads:
            tensor += np.einsum("cai,cbj->caibj", a, b) + np.einsum("cai,cbj->caibj", b, a)
        return tensor
