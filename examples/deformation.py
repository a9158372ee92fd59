"""Shape optimisation: a quarter of the domain over which x² + 2y² − 1 has the least integral."""

import pkac

density = "(x^2 + 2*y^2 - 1)"
descent = f"[-{density} * nx, -{density} * ny]"  # minus the shape derivative
walls = {"left": "[0, free]", "bottom": "[free, 0]"}


def cost(mesh: pkac.Mesh) -> float:
    """The integral of the density, exactly, from the middles of each cell's edges."""
    x, y = (mesh.points[mesh.cells] + mesh.points[mesh.cells[:, [1, 2, 0]]]).T / 2
    return float(mesh.volumes @ (x**2 + 2 * y**2 - 1).mean(axis=0))


mesh, step = pkac.domain("square", grid=10), 0.25
meshes = [mesh]
for _ in range(8):
    problem = pkac.Problem(mesh, p=20, dirichlet=walls, neumann={"right": descent, "top": descent})
    result = pkac.solve(problem, tol=1e-3)
    while cost(mesh.moved(step * result.u)) > cost(mesh):
        step /= 2
    meshes.append(mesh := mesh.moved(step * result.u))
    print(f"{cost(mesh):.5f}")  # the least is −π/(8√2) = −0.27768
