"""``verify`` passes what the solver stores, and names whatever was altered."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import zarr

import pkac
from pkac.mesh.mesh import Mesh
from tests.store.runs import ADAPTIVE, lshape


def square(p, scale=1.0, **data):
    mesh = pkac.domain("square", grid=3)
    return pkac.Problem(Mesh.trusted(scale * mesh.points, mesh.cells, mesh.labels), p, **data)


PROBLEMS = {
    "lshape": lambda: lshape(100),
    "small p": lambda: square(1.1, f=1, dirichlet="x*y"),
    "linear": lambda: square(2, f="sin(3*x)", dirichlet={"left": 1}, neumann={"top": "x"}),
    "vector": lambda: square(5, f="[1, y]", dirichlet={"left": "[0, free]", "top": "[x, 1]"}),
    "3D": lambda: pkac.Problem(pkac.domain("cube", grid=2), 10, "1 + z", {"top": 0}, {"left": 1}),
    "floating": lambda: square(10, dirichlet="free", neumann={"left": -1, "right": 1}),
    "beyond doubles": lambda: square(1000, f=1, dirichlet="3*x"),
    "offset": lambda: square(3, f="sin(7*x)", dirichlet="1e6 + 0.3*x"),
    "tiny": lambda: square(1.05, scale=1e-6, f=1e-30),
    "trivial": lambda: square(10, dirichlet=5),
}


@pytest.mark.parametrize("method", ["accelerated", "kacanov"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_runs_of_both_methods_pass(tmp_path, name, method):
    options = {"method": method, "bracket": True, "max_steps": 12, "check": False}
    result = pkac.solve(PROBLEMS[name](), store=tmp_path / "run.zarr", **options)
    found = pkac.verify(tmp_path / "run.zarr")
    assert found.status == result.status
    assert found.steps == found.iterates == len(result.history.step)


@pytest.mark.parametrize("method", ["accelerated", "kacanov"])
@pytest.mark.parametrize(
    "options", [{"schedule": "fixed"}, {"schedule": "algebraic"}, {"linear_solver": "amg"}], ids=str
)
def test_other_schedules_and_solvers_pass(tmp_path, method, options):
    path = tmp_path / "run.zarr"
    result = pkac.solve(lshape(), store=path, method=method, max_steps=20, check=False, **options)
    assert pkac.verify(path).steps == len(result.history.step)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    pkac.solve(lshape(), store=folder / "adaptive", **ADAPTIVE)
    short = {"method": "kacanov", "max_steps": 6, "check": False}
    pkac.solve(lshape(), store=folder / "paper", **short)
    pkac.solve(lshape(), store=folder / "rows only", keep="last", **short)
    pkac.solve(PROBLEMS["small p"](), store=folder / "small p")
    pkac.solve(square(1000, dirichlet="3*x + y*y"), store=folder / "scaled", u_tol=np.inf)
    return folder


@pytest.fixture
def copy(stored, tmp_path):
    return lambda name: shutil.copytree(stored / name, tmp_path / "run.zarr")


def alter(path, name, index, change):
    array = zarr.open_array(path / name, mode="r+")
    array[index] = change(array[index])


def nudged(value):
    return value * (1 + 1e-6)


def fails(path, message):
    with pytest.raises(pkac.VerificationError, match=message):
        pkac.verify(path)


@pytest.mark.parametrize("run", ["adaptive", "paper", "small p", "scaled"])
@pytest.mark.parametrize(
    ("name", "index", "message"),
    [
        ("levels/0000/flux", (1, 9), "step 1: flux is not feasible"),
        ("levels/0000/best_flux", 9, "best_flux is not feasible"),
        ("history/dual_energy", 1, "step 1: dual_energy is .* by flux"),
        ("history/dual_energy_relaxed", 1, "step 1: dual_energy_relaxed is .* by flux"),
        ("history/primal_energy_relaxed", 1, "step 1: primal_energy_relaxed is .* by u"),
        ("history/energy", -1, "energy is .* by best_u"),
        ("history/discrete_lower", -1, "discrete_lower is .* by best_flux"),
    ],
)
def test_a_millionth_in_one_flux_or_energy_is_found(copy, run, name, index, message):
    path = copy(run)
    # At large p most fluxes are as good as 0, so the millionth is of the largest.
    change = 1e-6 * np.abs(zarr.open_array(path / name)[...]).max()
    alter(path, name, index, (lambda flux: flux + change) if "flux" in name else nudged)
    fails(path, message)


@pytest.mark.parametrize(
    ("run", "name", "index", "change", "message"),
    [
        ("paper", "levels/0000/u", 2, lambda u: u * 1.001, "step 2: primal_energy_relaxed"),
        ("paper", "levels/0000/u", (2, 0), lambda u: u + 1e-9, "step 2: u does not have the Dir"),
        ("paper", "levels/0000/u", 2, lambda u: u * 1e200, "step 2: primal_energy_relaxed"),
        ("paper", "levels/0000/flux", (3, 0), lambda x: x * np.nan, "step 3: flux is not finite"),
        ("paper", "levels/0000/best_u", ..., lambda u: u * 1.001, "step 5: energy"),
        ("paper", "levels/0000/source", 9, nudged, "step 0: flux is not feasible"),
        ("paper", "levels/0000/source", 9, lambda f: f * np.nan, "step 0: flux is not feas"),
        ("paper", "levels/0000/points", 0, lambda x: x * np.nan, "cell without volume"),
        ("paper", "levels/0000/cells", 0, lambda cell: cell + 99, "is damaged"),
        ("paper", "levels/0000/step", 3, lambda _: 2, "does not hold its steps"),
        ("paper", "levels/0000/eta2_cell", 3, nudged, "step 3: eta2_mesh"),
        ("paper", "history/eta2_eps_lower", 2, nudged, "step 2: eta2_eps_lower"),
        ("paper", "history/eps_lower", 2, lambda eps: eps / 2, "step 2: dual_energy_relaxed"),
        ("paper", "history/gap", -1, lambda gap: gap / 2, "step 5: gap"),
        ("paper", "history/relaxed_gap", -1, lambda gap: gap * 0.999, "step 5: relaxed_gap"),
        ("small p", "history/relaxed_gap", 1, lambda gap: gap * 0.999, "step 1: relaxed_gap"),
        ("paper", "history/step", 3, lambda _: 2, "stands where step 3 belongs"),
        ("paper", "history/mesh_level", 2, lambda _: 1, "step 2: mesh_level is 1, not 0"),
        ("paper", "history/log10_u_scale", 2, lambda _: np.nan, "step 2: "),
        ("adaptive", "levels/0001/bracket_flux", 9, nudged, "bracket_flux is not feasible"),
        ("adaptive", "history/continuous_lower", -1, nudged, "continuous_lower .* by bracket_flux"),
        ("adaptive", "history/continuous_upper", -1, nudged, "continuous_upper .* by best_u"),
        ("adaptive", "history/descent", ..., np.ones_like, "first step on a mesh"),
        ("rows only", "history/dual_energy", 2, nudged, "step 2: dual_energy_relaxed"),
        ("rows only", "history/primal_energy_relaxed", 2, nudged, "step 2: eta2_iteration"),
        ("rows only", "history/energy", 2, nudged, "step 2: discrete_upper .* by energy"),
        ("rows only", "history/discrete_lower", 2, nudged, "step 2: discrete_lower"),
        ("rows only", "history/dual_energy_relaxed", 2, lambda _: np.nan, "step 2: dual_energy_r"),
    ],
)
def test_other_changes_are_named(copy, run, name, index, change, message):
    alter(path := copy(run), name, index, change)
    fails(path, message)


def test_a_rise_is_found_even_if_the_row_agrees_with_itself(copy):
    path = copy("rows only")
    for name in ("dual_energy_relaxed", "eta2_eps_lower", "eta2_iteration"):
        alter(path, f"history/{name}", 3, lambda value: value + 1)
    fails(path, "step 3: dual_energy_relaxed rose")


@pytest.mark.parametrize(
    ("run", "change", "message"),
    [
        ("paper", lambda attrs: attrs.update(status="converged"), "converged at a gap"),
        ("paper", lambda attrs: attrs.update(status="interrupted"), "last action is stop"),
        ("paper", lambda attrs: attrs["problem"].update(p=10.001), "step 0: dual_energy"),
        ("adaptive", lambda attrs: attrs["options"].update(adapt=1e-3), "converged at a mesh_err"),
    ],
)
def test_false_attributes_are_named(copy, run, change, message):
    path = copy(run)
    root = json.loads((path / "zarr.json").read_text())
    change(root["attributes"])
    (path / "zarr.json").write_text(json.dumps(root))
    fails(path, message)


@pytest.mark.parametrize("name", ["levels/0000/flux", "checkpoint/iterate.u"])
def test_a_file_that_was_cut_short_fails(copy, name):
    path = copy("paper")
    (chunk,) = (path / name).glob("*.0")
    chunk.write_bytes(chunk.read_bytes()[:40])
    fails(path, "is damaged")


def test_no_backend_is_imported(stored):
    script = (
        "import pkac, sys; pkac.verify(sys.argv[1]); pkac.load_result(sys.argv[1]);"
        "assert not {'ngsolve', 'netgen', 'skfem'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, stored / "adaptive"], check=True, timeout=120)
