"""Mesh files. Each format's module turns a file's content into a ``Draft``; ``detect`` picks it.

meshio and VTK read VTK's formats and binary Medit. Their readers of the other formats lose
names, sets or cells, or fail on ordinary files. Each module here says why it has its own.
"""
