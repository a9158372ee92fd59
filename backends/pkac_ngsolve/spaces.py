"""NGSolve's finite element spaces, and their shape functions on the reference cell."""

from functools import cache
from typing import Any

import ngsolve
import numpy as np

from pkac.discretization import Element
from pkac.discretization.table import Table
from pkac.support.arrays import Floats, Indices
from pkac_ngsolve.library import bare_mesh

_SPACES = {"P1": ("h1ho", 1), "CR": ("nonconforming", 1), "P2": ("h1ho", 2), "RT": ("facet", 1)}


def library_space(element: Element, points: Floats, cells: Indices) -> Any:
    """NGSolve's scalar space of this element."""
    name, order = _SPACES[element]
    return ngsolve.FESpace(name, bare_mesh(points, cells), order=order)


@cache
def tabulated(element: Element, dim: int) -> Table:
    """The table of NGSolve's element, which gives the operator and the loads on every cell."""
    space = library_space(element, np.eye(dim + 1)[:, 1:], np.arange(dim + 1)[None])
    basis = space.GetFE(ngsolve.ElementId(ngsolve.VOL, 0))
    return Table.of(
        element, dim, lambda x: (np.array(basis.CalcShape(*x)), np.array(basis.CalcDShape(*x)))
    )
