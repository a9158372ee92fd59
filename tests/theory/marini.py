"""Evaluating Marini's flux."""


def correction(coefficients, point):
    """τ − σ on each cell at barycentric coordinates, from its Bernstein coefficients."""
    return sum((1 + (i != j)) * point[i] * point[j] * b for (i, j), b in coefficients.items())
