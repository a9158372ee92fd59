"""What pkac asks of Netgen beside solving: the entry point ``netgen`` of ``pkac.meshers``."""

from pkac_ngsolve.bisection import bisect
from pkac_ngsolve.cad import mesh_cad
from pkac_ngsolve.coefficients import Coefficient
from pkac_ngsolve.exporting import grid_functions
from pkac_ngsolve.geometries import is_geometry, mesh_geometry
from pkac_ngsolve.importing import from_netgen
from pkac_ngsolve.shapes import mesh_shape

__all__ = [
    "Coefficient",
    "bisect",
    "from_netgen",
    "grid_functions",
    "is_geometry",
    "mesh_cad",
    "mesh_geometry",
    "mesh_shape",
]
