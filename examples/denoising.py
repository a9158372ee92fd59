"""A bright disk under noise, recovered with its edge by total variation."""

import numpy as np

import pkac

mesh = pkac.domain("square", grid=48)
is_bright = np.linalg.norm(mesh.points[mesh.cells].mean(axis=1) - 0.5, axis=1) < 0.3
image = is_bright + np.random.default_rng(0).normal(0, 0.3, len(mesh.cells))

fidelity = 60
problem = pkac.Problem(mesh, p=1, mass=fidelity, f=fidelity * image, dirichlet="free")
result = pkac.solve(problem)
print(result.at([(0.5, 0.5), (0.1, 0.1)]))  # without noise, the exact values are 0.889 and 0.044
