"""A ``CoefficientFunction`` or ``GridFunction`` as a callable on points."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import ngsolve
import numpy as np
from netgen.meshing import NgException

from pkac.mesh.mesh import Mesh
from pkac.mesh.simplices import centres, diameters
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError
from pkac_ngsolve.elements import Elements
from pkac_ngsolve.exporting import named_mesh
from pkac_ngsolve.importing import origin

# Words in NGSolve's description of a function that has no value inside a cell.
_OF_THE_BOUNDARY = ("normal vector", "tangential vector", "BoundaryFromVolume")


class Coefficient:
    """NGSolve's functions and numbers as the components of one callable on points (n, axis).

    facets: (k, d), the vertices of the facets on which it is used; None if it is used on cells.
    """

    def __init__(self, parts: Sequence[Any], mesh: Mesh, facets: Indices | None) -> None:
        is_grid = len(parts) == 1 and isinstance(parts[0], ngsolve.GridFunction)
        self.__name__ = "GridFunction" if is_grid else "CoefficientFunction"
        self._function = parts[0] if len(parts) == 1 else ngsolve.CF(tuple(parts))
        text, grids = str(self._function), _grid_functions(parts)
        if self._function.is_complex or len(self._function.dims) > 1:
            raise InputError(f"a {self.__name__} must be a real scalar or vector")
        if "trial-function" in text or "test-function" in text:
            raise InputError("a trial or test function is no datum")
        self._mesh = _host(mesh, grids, "DomainWise" in text)
        # To NGSolve, the cells of a surface are the boundary elements of a mesh without any others.
        self._size, self._elements = self._mesh.ne, Elements(self._mesh, self._mesh.ne == 0)
        if self._mesh.ne == 0:
            return
        needs_boundary = any(word in text for word in _OF_THE_BOUNDARY)
        if facets is None or len(facets) == 0:
            if needs_boundary:
                raise InputError(f"this {self.__name__} has values on facets only, as a normal has")
            return
        middles = centres(mesh.points, facets)
        if any(map(_lives_on_facets, grids)) or not _works(self._function, self._elements(middles)):
            self._elements = _boundary(self._mesh, middles, diameters(mesh.points, facets))
        elif needs_boundary:
            self._elements = _boundary(self._mesh, middles, diameters(mesh.points, facets))
            # A discontinuous function or a gradient has its value in the cell beside the facet.
            if "BoundaryFromVolume" not in text:
                self._function = ngsolve.BoundaryFromVolumeCF(self._function)

    def __call__(self, points: Floats) -> Floats:
        """The values (n, component)."""
        if self._mesh.ne != self._size:
            raise InputError("its NGSolve mesh was refined after the problem was made")
        values: Floats = self._function(self._elements(points))
        return values


def _host(mesh: Mesh, grids: list[Any], is_piecewise: bool) -> Any:
    """The NGSolve mesh on which a function is at home."""
    if grids and not is_piecewise:
        host = grids[0].space.mesh
    elif (host := origin(mesh)) is None:
        if is_piecewise:
            raise InputError(
                "a CoefficientFunction by material or boundary needs the NGSolve mesh that it was "
                "made for: give that mesh to the problem, or give a dict by region or tag"
            )
        host = named_mesh(mesh)[0]
    if host.dim != mesh.points.shape[1]:
        raise InputError(
            f"the NGSolve function lives in {host.dim}D, and the mesh in {mesh.points.shape[1]}D"
        )
    return host


def _boundary(host: Any, middles: Floats, sizes: Floats) -> Elements:
    """The boundary elements at these facets, so that a corner gets the value of the right side."""
    elements = Elements(host, True)
    if len(elements.middles) == 0:
        raise InputError("the NGSolve mesh has no boundary elements")
    distances, nearest = elements.centres.query(middles)
    return Elements(host, True, nearest) if np.all(distances < sizes / 5) else elements


def _grid_functions(parts: Sequence[Any]) -> list[Any]:
    """The grid functions that some functions are made of, as far as NGSolve shows them."""
    pending, seen = list(parts), {}
    while pending:
        part = pending.pop()
        if isinstance(part, ngsolve.CoefficientFunction) and id(part) not in seen:
            seen[id(part)] = part
            if not isinstance(part, ngsolve.GridFunction):
                with suppress(NgException, RuntimeError, TypeError):
                    pending += part.data["childs"]
    return [part for part in seen.values() if isinstance(part, ngsolve.GridFunction)]


def _lives_on_facets(function: Any) -> bool:
    space = function.space
    on_cells = space.GetDofs(space.mesh.Materials(".*")).NumSet() > 0
    return not on_cells or any(word in space.type.lower() for word in ("facet", "surface"))


def _works(function: Any, at: Any) -> bool:
    try:
        function(at)
    except NgException:
        return False
    return True
