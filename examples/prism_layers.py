"""The distance to a sphere in a box, on tetrahedra with layers of prisms at the wall."""

from netgen.meshing import BoundaryLayerParameters
from netgen.occ import Box, OCCGeometry, Sphere

import pkac

sphere = Sphere((0, 0, 0), 0.5)
sphere.faces.name, sphere.faces.maxh = "wall", 0.15
fluid = Box((-1, -1, -1), (1, 1, 1)) - sphere
layers = BoundaryLayerParameters("wall", [1e-3 * 2**k for k in range(6)], new_material="layers")

mesh = OCCGeometry(fluid).GenerateMesh(maxh=0.2, boundary_layers=[layers])
result = pkac.solve(pkac.Problem(mesh, p=30, f=1, dirichlet={"wall": 0}))
print(result.at([(0, 0, 0.51), (0.8, 0, 0)]))  # the distances are 0.01 and 0.3
