"""What reading and splitting hexahedra and prisms costs: ``python studies/split_cost.py``.

Each file is a cube of jittered hexahedra with shuffled vertex numbers, whose half x < 1/2 is cut
into prisms. The time for each cell should not grow with the file.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import meshio
import numpy as np

import pkac

CORNERS = np.array([[x, y, z] for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]])


def write_cube(file: Path, grid: int) -> int:
    """Write the mesh, and return its number of cells."""
    random, shape = np.random.default_rng(0), (grid + 1,) * 3
    whole = np.indices(shape).reshape(3, -1).T
    points = (whole + (whole % grid > 0) * random.uniform(-0.1, 0.1, whole.shape)) / grid
    origins = np.indices((grid,) * 3).reshape(3, -1, 1)
    number = random.permutation(len(points))
    boxes = number[np.ravel_multi_index(tuple(origins + CORNERS.T[:, None]), shape)]
    left, right = np.split(boxes, [grid // 2 * grid**2])
    prisms = left[:, [0, 1, 2, 4, 5, 6, 0, 2, 3, 4, 6, 7]].reshape(-1, 6)
    mesh = meshio.Mesh(points[np.argsort(number)], {"wedge": prisms, "hexahedron": right})
    meshio.write(file, mesh, compression=None)
    return len(prisms) + len(right)


def main() -> None:
    """Print the processor time of ``read_mesh`` for each size."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grids", type=int, nargs="+", default=[22, 44, 88], help="cells a side")
    with TemporaryDirectory() as folder:
        file = Path(folder, "cube.vtu")
        write_cube(file, 2)
        pkac.read_mesh(file)  # The imports are not timed.
        for grid in parser.parse_args().grids:
            cells = write_cube(file, grid)
            began = process_time()
            mesh = pkac.read_mesh(file)
            seconds = process_time() - began
            print(
                f"{cells:,} cells, {len(mesh.cells):,} tetrahedra of volume {mesh.measure:.12g}: "
                f"{seconds:.2f} s, {1e6 * seconds / cells:.1f} µs a cell"
            )


if __name__ == "__main__":
    main()
