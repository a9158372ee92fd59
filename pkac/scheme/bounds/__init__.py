"""Energies of an iterate: bounds of the minimum, and the gaps that serve as indicators.

``indicators`` has the paper's. A ``certificate`` bounds the minimum on the mesh, and a ``bracket``
that of the exact problem.
"""
