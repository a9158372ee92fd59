"""Checking a stored run against its own arrays, in NumPy alone."""
