"""Formulas in x, y and z, evaluated on arrays without running any of the user's text as code."""

from pkac.expression.expression import Expression

__all__ = ["Expression"]
