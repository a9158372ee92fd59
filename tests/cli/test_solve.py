import re
import shlex
from pathlib import Path

import meshio
import numpy as np
import pytest
import xarray

import pkac
from tests.cli.running import MESHES, needs_meshes, refused, run, solved

SMALL = "square --grid 6 -p 10"


@pytest.mark.parametrize(
    ("line", "energy"),
    [
        ("lshape --grid 32 -p 100 -f 2", -1.330722978),
        ("lshape --grid 32 -p 10 -f '[1, 3*x]'", -0.9552995964),
        ("fichera --grid 6 -p 10 -f 2 --method kacanov", -2.259678761),
    ],
)
def test_certified_energies(line, energy):
    record = solved(line)
    assert record["energy"] == pytest.approx(energy, rel=1e-7)
    assert record["discrete_bounds"] == pytest.approx([energy, energy], rel=1e-7)


@needs_meshes
def test_the_papers_method_on_a_gmsh_file_with_a_store():
    mesh = MESHES / "plaplacejl_rectangle_hole.msh"
    record = solved("-p 100 -f 1 --method kacanov --threads 1 --store run.zarr", mesh)
    assert record["energy"] == pytest.approx(-0.2878355903, rel=1e-7)
    energies = xarray.open_datatree("run.zarr", engine="zarr")["history"].dual_energy_relaxed
    assert np.diff(energies).max() <= 1e-13 * energies.max()


def test_flags_reach_the_options():
    options = {
        "method": "kacanov",
        "schedule": "algebraic",
        "tol": 1e-3,
        "u_tol": 0.5,
        "adapt": 0.25,
        "adapt_u": 0.125,
        "estimator": "residual",
        "max_steps": 2,
        "max_vertices": 500,
        "backend": "skfem",
        "linear_solver": "direct",
        "threads": 1,
        "raise_factor": 1.5,
        "lower_factor": 0.75,
        "rho": 0.01,
        "theta": 0.25,
        "alpha": 0.125,
        "beta": 0.375,
    }
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())
    run(f"solve {SMALL} -f 1 {flags} --eps 0.5 2 --bracket --store run.zarr --keep last")
    attributes = pkac.open_run("run.zarr").attrs
    others = {"eps": [0.5, 2], "bracket": True, "marking": None, "order": 1}
    assert attributes["options"] == options | others
    assert attributes["keep"] == "last"


def test_a_size_is_refused_for_a_file_that_holds_a_mesh():
    solved(f"{SMALL} -o part.vtu")
    assert "only to a built-in domain" in refused("solve part.vtu -p 3 --size 0.1")


def test_tags_regions_and_loads_give_the_affine_solution():
    record = solved(
        f"{SMALL} --tag 'wall: x == 0' --dirichlet wall:1 --neumann right:512 --at 0.5,0.25"
    )
    assert record["at"] == [[0.5, 0.25]]
    assert record["u_at"] == [[pytest.approx(2)]]


def test_an_interface_can_be_fixed():
    record = solved(
        f"{SMALL} --interface 'mid:x==0.5' --dirichlet mid:0 --neumann right:1 --at 1,0"
    )
    assert record["u_at"] == [[pytest.approx(0.5)]]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("--region 'a:x<0.5' -f a:3", "-f 'where(x<0.5, 3, 0)'"),
        ("--region 'a:x<0.5' -f a:3 -f 1", "-f 'where(x<0.5, 3, 1)'"),
        ("-f 1 -f 2", "-f 2"),
        ("-f=-2 -p=3 --tol=1e-9", "-f -2 -p 3"),
        ("--dirichlet left:1 --dirichlet 0", "--dirichlet 'x==0'"),
        ("-f 1 --components 2", "-f [1,1]"),
        ("-f 1 --tag 'a:b:x==0' --dirichlet a:b:0", "-f 1 --dirichlet left:0"),
    ],
)
def test_two_ways_to_say_the_same(one, other):
    wanted = solved(f"{SMALL} {other}")["energy"]
    assert solved(f"{SMALL} {one}")["energy"] == pytest.approx(wanted, rel=1e-7)


def test_the_output_file_holds_the_solution():
    solved(f"{SMALL} --dirichlet '2*x' -o u.vtu")
    written = meshio.read("u.vtu")
    assert written.point_data["u"] == pytest.approx(2 * written.points[:, 0], abs=1e-9)
    assert written.cell_data["flux"][0] == pytest.approx(np.tile([512, 0, 0], (72, 1)), abs=1e-5)


def test_the_summary_is_on_standard_output_with_its_remarks():
    outcome = run(f"solve {SMALL} -f x-0.5 --dirichlet free --bracket --at 0.5,0.5")
    rows = dict(re.split(r"\s{2,}", line) for line in outcome.out.splitlines())
    assert rows["status"] == "converged"
    assert rows["mesh"] == "49 vertices, 72 cells"
    assert "mean zero" in rows["remark"]
    assert rows["exact minimum"].endswith("guaranteed")
    assert abs(float(rows["u(0.5, 0.5)"])) < 1e-3
    assert all(line.startswith("step ") for line in outcome.err.splitlines())


def test_quiet_shows_no_progress():
    assert run(f"solve {SMALL} -f 1 -q").err == ""


def test_a_run_that_stops_short_still_hands_over_its_result():
    outcome = run(f"solve {SMALL} -f 1 --max-steps 2 -o u.vtu --store run.zarr")
    assert outcome.status == 3
    assert "converged" not in outcome.out + outcome.err
    assert "--max-steps; pkac resume run.zarr" in outcome.err
    assert meshio.read("u.vtu").point_data["u"].max() > 0


def test_the_result_is_printed_even_if_its_file_cannot_be_written(monkeypatch):
    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(meshio, "write", full_disk)
    outcome = run(f"solve {SMALL} --dirichlet x -o u.vtu --json -q")
    assert outcome.status == 2
    assert outcome.json["status"] == "converged"
    assert outcome.err.startswith("pkac: error: cannot write u.vtu: no space left on device; nor")


def test_flags_override_a_case_file():
    Path("cases").mkdir()
    Path("cases/A.TOML").write_text('mesh = "square"\nsize = 0.5\np = 3\nf = 1\noutput = "a.vtu"')
    assert solved("cases/A.TOML -p 10 --grid 6")["energy"] == solved(f"{SMALL} -f 1")["energy"]
    solved("cases/A.TOML -o b.vtu")
    assert sorted(Path().rglob("*.vtu")) == [Path("b.vtu"), Path("cases/a.vtu")]


def test_a_case_file_can_ask_for_json():
    Path("a.toml").write_text('mesh = "square"\ngrid = 2\np = 2\nf = 1\njson = true\nquiet = true')
    outcome = run("solve a.toml")
    (coarse,) = outcome.json["remarks"]
    assert outcome.json["u_max"] == pytest.approx(1 / 16)
    assert outcome.err == f"pkac: remark: {coarse}\n"


def test_the_output_never_replaces_the_mesh():
    solved(f"{SMALL} -f 1 -o part.vtu")
    before = Path("part.vtu").read_bytes()
    assert "would replace the mesh" in refused("solve part.vtu -p 3 -o", Path("part.vtu").resolve())
    assert Path("part.vtu").read_bytes() == before


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("slove square", "solve"),
        ("solve", "missing argument 'SOURCE'"),
        ("solve square", "p is missing"),
        ("solve square -p", "requires an argument"),
        ("solve square -p two", "p: 'two' is not a number"),
        ("solve square -p 2,5", "write decimals with a point"),
        ("solve square -p 3 --toll 1", "--tol"),
        ("solve square -p 3 -f 1 + x", "in quotes"),
        ("solve sqare -p 3", "did you mean 'square'"),
        ("solve '' -p 3", "not the name of a file"),
        ("solve absent.msh -p 3", "absent.msh: there is no such file"),
        ("solve absent.toml", "absent.toml: there is no such file"),
        ("solve . -p 3", "it is a folder"),
        ("solve part.msh -p 3 --grid 4", "for built-in domains"),
        ("solve square -p 3 --size 0", "positive"),
        ("solve cube -p 3 --size 1e-4", "GB"),
        ("solve square -p 3 --grid 2.5", "grid must be a valid integer"),
        ("solve square -p 3 --grid 2 --size 0.5", "not both"),
        (f"solve {SMALL} --method newton", "accelerated, kacanov"),
        (f"solve {SMALL} --backend fenics", "ngsolve, petsc, skfem"),
        (f"solve {SMALL} --tol 0", "tol must be"),
        (f"solve {SMALL} --max-steps 0", "max_steps must be"),
        (f"solve {SMALL} --eps 2 1", "eps must be"),
        (f"solve {SMALL} --eps 1", "2 arguments"),
        (f"solve {SMALL} --keep some", "'all', 'levels' or 'last'"),
        (f"solve {SMALL} --dirichlet left", "NAME:FORMULA"),
        (f"solve {SMALL} --dirichlet left=0", "NAME:FORMULA"),
        (f"solve {SMALL} --dirichlet left:", "empty"),
        (f"solve {SMALL} --dirichlet top:[0,free] --dirichlet top:[free,0]", "given twice"),
        (f"solve {SMALL} --tag x==0", "needs a name"),
        (f"solve {SMALL} --tag a:x==7", "holds on no boundary facet"),
        (f"solve {SMALL} -f [1,2] --dirichlet [0,0,0]", "2 and 3 components"),
        (f"solve {SMALL} --at 2,2", "outside the mesh"),
        (f"solve {SMALL} --at 0.5", "two or three"),
        (f"solve {SMALL} --at 0.5,0.5,0.5", "at: "),
        (f"solve {SMALL} -o u.png", ".vtu or .xdmf"),
        (f"solve {SMALL} -o absent/u.vtu", "no folder absent"),
        (f"solve {SMALL} -o u.vtu --store u.vtu", "would replace the store"),
        (f"solve {SMALL} --store .", "not a pkac run"),
        (f"solve {SMALL} --dirichlet " + shlex.quote("a\n\x1b[31m:0"), "unknown tag"),
    ],
)
def test_bad_input_is_one_line_and_leaves_nothing(line, cause):
    assert cause in refused(line)
    assert not list(Path().iterdir())
