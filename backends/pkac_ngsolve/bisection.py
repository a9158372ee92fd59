"""Local refinement by Netgen's bisection."""

import numpy as np

from pkac.mesh.mesh import Mesh
from pkac.mesh.refinement import Refinement
from pkac.support.arrays import Mask
from pkac_ngsolve.library import bare_mesh


def bisect(mesh: Mesh, marked: Mask) -> Refinement:
    """Bisect the marked cells once, and as many others as keep the mesh conforming.

    Netgen hides its choice of refinement edges in its mesh, where no copy or file keeps it. A new
    mesh for every call makes the outcome depend on the arrays alone. It works in unit coordinates,
    because Netgen's tolerances are absolute.
    """
    origin, size = mesh.points.min(axis=0), np.ptp(mesh.points, axis=0).max()
    fine = bare_mesh((mesh.points - origin) / size, mesh.cells, has_topology=False)
    fine.SetRefinementFlags(marked.tolist())
    fine.Refine(onlyonce=True)
    netgen = fine.ngmesh
    elements = netgen.Elements2D() if mesh.dim == 2 else netgen.Elements3D()
    parents = netgen.parentsurfaceelements if mesh.dim == 2 else netgen.parentelements
    cells = elements.NumPy()["nodes"][:, : mesh.dim + 1] - 1
    parent_cell = np.array(parents.NumPy()["i"])
    parent_cell[: len(mesh.cells)] = np.arange(len(mesh.cells))
    while parent_cell.max() >= len(mesh.cells):  # A parent may itself be new in this pass.
        parent_cell = parent_cell[parent_cell]
    netgen.dim = mesh.points.shape[1]
    points = origin + size * netgen.Coordinates()
    return Refinement.of(mesh, points, cells, parent_cell)
