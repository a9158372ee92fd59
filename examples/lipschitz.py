"""The extension of boundary values that has the smallest slope, in every part of a square."""

import pkac

unit = pkac.domain("square", grid=32)
mesh = pkac.Mesh(2 * unit.points - 1, unit.cells)
problem = pkac.Problem(mesh, p=100, dirichlet="abs(x)^(4/3) - abs(y)^(4/3)")
result = pkac.solve(problem)
print(result.at([(0.25, 0), (0.5, 0), (0.5, 0.25)]))
