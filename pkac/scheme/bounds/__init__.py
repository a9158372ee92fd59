"""Energies of an iterate: bounds of the minimum, and the gaps that serve as indicators."""
