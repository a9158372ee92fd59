"""The ``pkac`` command.

A command's module imports only Typer and its light neighbours at the top, and the rest inside its
function, so that ``--help`` is quick.
"""

from pkac.cli.app import main

__all__ = ["main"]
