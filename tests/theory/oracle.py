"""The scalar functions in 60 digits, case by case as the paper defines them."""

from itertools import pairwise

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 60


class Oracle:
    """κ for the exponent and the interval of an ``Integrand``."""

    def __init__(self, integrand):
        self.r = 1 + mp.mpf(integrand.growth)
        self.lower, self.upper = mp.mpf(integrand.lower), mp.mpf(integrand.upper)

    def terms(self, t):
        """The two terms of κ(t)."""
        t, r = mp.mpf(t), self.r
        if self.lower <= t <= self.upper:
            return t**r / r, 0
        end = self.lower if t < self.lower else self.upper
        return end ** (r - 2) * t**2 / 2, (1 / r - mp.mpf(0.5)) * end**r

    def __call__(self, t):
        return sum(self.terms(t))

    def size(self, t):
        """The sum of the magnitudes of the terms of κ(t)."""
        return float(sum(abs(term) for term in self.terms(t)))

    def sensitivity(self, t):
        """The size of κ(t) for a rounded exponent, which 1/r − ½ feels even where it vanishes."""
        return self.size(t) + float(min(max(mp.mpf(t), self.lower), self.upper) ** self.r)

    def coefficient(self, t):
        """κ′(t)/t."""
        return min(max(mp.mpf(t), self.lower), self.upper) ** (self.r - 2)

    def derivative(self, t):
        return t * self.coefficient(t) if t else mp.zero

    def shifted(self, shift, t):
        """∫₀ᵗ κ′(max(shift, s)) / max(shift, s) · s ds, piece by piece."""
        t, total = mp.mpf(t), mp.zero
        kinks = {mp.mpf(kink) for kink in (0, shift, self.lower, self.upper, t) if kink <= t}
        for start, end in pairwise(sorted(kinks)):
            if max(shift, self.lower) <= start < self.upper:
                total += (end**self.r - start**self.r) / self.r
            else:
                total += self.coefficient(max(shift, start)) * (end**2 - start**2) / 2
        return total


def legendre(function, s, bound):
    """The largest st − function(t) for t from 0 to the bound, by golden section."""

    def gain(t):
        return s * t - function(t)

    ratio = (3 - mp.sqrt(5)) / 2
    one, other, best = mp.zero, mp.mpf(bound), ratio * bound
    most = gain(best)
    for _ in range(64):
        trial = best + ratio * (other - best)
        if (value := gain(trial)) > most:
            one, best, most = best, trial, value
        else:
            one, other = trial, one
    return most


def at(function, *arguments):
    """A function of arrays at single numbers."""
    return float(function(*(np.array([float(each)]) for each in arguments))[0])
