"""Sparse linear algebra for any backend: a matrix pattern, conjugate gradients and multigrid."""
