"""Mesh files. Each format's module turns a file's content into a ``Draft``.

meshio reads VTK and binary Medit files. Its readers of the other formats lose groups or digits, or
fail on ordinary files, so those are read here.
"""
