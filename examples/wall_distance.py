"""The distance to the walls of a channel and to a cylinder in it."""

from netgen.geom2d import SplineGeometry

import pkac

channel = SplineGeometry()
channel.AddRectangle((0, 0), (2.2, 1), bcs=["wall", "outlet", "wall", "inlet"])
channel.AddCircle((0.7, 0.45), 0.15, leftdomain=0, rightdomain=1, bc="cylinder")

mesh = channel.GenerateMesh(maxh=0.05)
problem = pkac.Problem(mesh, p=1000, f=1, dirichlet={"wall": 0, "cylinder": 0})
result = pkac.solve(problem, adapt=3e-3)
print(result.at([(0.35, 0.45), (2.0, 0.5)]))  # the distances are 0.2 and 0.5
