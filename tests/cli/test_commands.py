import re
from pathlib import Path

import meshio
import pytest
import zarr

from docs.tools.commands import page as commands_page
from pkac.case import KEYS
from pkac.cli import app
from pkac.result.summary import interval
from tests.cli.running import MESHES, needs_meshes, refused, run, solved

SMALL = "square --grid 6 -p 10 -f 1 --threads 1"
DOCS = Path(__file__).parents[2] / "docs"


def flags_of(command):
    return set(re.findall(r"^  (?:-\w, )?--([\w-]+)", run(f"{command} --help").out, re.MULTILINE))


def test_no_arguments_list_the_commands():
    outcome = run("")
    assert outcome.status == 0
    assert all(f"\n  {command} " in outcome.out for command in app.COMMANDS)


def test_the_version():
    assert re.fullmatch(r"pkac \d+\.\d+\S*\n", run("--version").out)


def test_the_flags_of_solve_and_evolve_are_the_keys_of_a_case():
    keys = {flag.replace("-", "_") for flag in (flags_of("solve") | flags_of("evolve")) - {"help"}}
    assert keys | {"mesh"} == set(KEYS)


def test_the_manual_names_every_command_flag_and_json_key():
    page = commands_page() + (DOCS / "command-line.md").read_text(encoding="utf-8")
    flags = [f"-{flag}" if len(flag) == 1 else f"--{flag}" for flag in flags_of("solve")]
    keys = [f"`{key}`" for key in solved(f"{SMALL} --at 0,0")]
    commands = [f"## pkac {command}" for command in app.COMMANDS]
    assert [name for name in (*flags, *keys, *commands) if name not in page] == []


def test_a_fault_is_not_taken_for_bad_input_or_a_failed_check(monkeypatch):
    monkeypatch.setattr("pkac.mesh.describe.describe", lambda mesh: 1 / 0)
    outcome = run("mesh square --grid 1")
    assert outcome.status == 70
    assert "ZeroDivisionError" in outcome.err


def test_printed_bounds_are_rounded_outwards():
    assert interval(-1.00000000001, -0.99999999999) == "[-1.000000001, -0.9999999999]"
    assert interval(1.99999999999e300, None) == "[1.999999999e+300, inf]"


def test_resume_ends_as_an_unbroken_run():
    assert run(f"solve {SMALL} --max-steps 2 --store run.zarr").status == 3
    assert "already holds a run" in refused(f"solve {SMALL} --store run.zarr")
    assert "outside the mesh" in refused("resume run.zarr --at 2,2")
    resumed = run("resume run.zarr --max-steps 1e3 --json -o u.vtu --at 0.5,0.5")
    unbroken = solved(f"{SMALL} --at 0.5,0.5 --store run.zarr --overwrite")
    assert resumed.status == 0
    for key in ("energy", "steps", "u_at"):
        assert resumed.json[key] == unbroken[key]
    assert meshio.read("u.vtu").point_data["u"].max() == unbroken["u_max"]


def test_verify_tells_a_true_run_from_an_altered_one():
    solved(f"{SMALL} --store run.zarr")
    passed = run("verify run.zarr")
    assert (passed.status, passed.err) == (0, "")
    zarr.open_array("run.zarr/history/dual_energy")[1] *= 1.001
    failed = run("verify run.zarr")
    assert (failed.status, failed.out) == (1, "")
    assert "step 1: dual_energy" in failed.err


@pytest.mark.parametrize("command", ["resume", "verify"])
def test_a_path_that_is_no_run_is_bad_input(command):
    assert "absent.zarr" in refused(f"{command} absent.zarr")


def test_mesh_shows_what_a_condition_selects():
    line = "mesh lshape --grid 2 --tag 'in:x==-1 and y>0' --interface cut:x==-0.5 --region a:y>0"
    rows = dict(re.split(r"\s{2,}", line) for line in run(line).out.splitlines())
    assert rows["measure"] == "area 3"
    assert rows["tag in"] == "2 edges, length 1, in [-1, -1] x [0, 1]"
    assert rows["tag cut"].startswith("4 edges, length 2, 4 of them inside")
    assert rows["region a"] == "8 triangles, area 1"
    assert run(f"{line} --json").json["tags"]["in"]["measure"] == 1


def test_a_warning_about_the_mesh_is_shown_by_mesh_and_solve():
    points = [(0.0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0)]
    meshio.write_points_cells("seam.vtu", points, [("triangle", [(0, 1, 2), (3, 5, 4)])])
    assert "\nwarning  " in run("mesh seam.vtu").out
    assert "\nwarning  " in run("solve seam.vtu -p 3").out
    assert "pkac: warning: " in run("solve seam.vtu -p 3 --json").err


def test_mesh_takes_a_case_file_without_p():
    Path("a.toml").write_text('mesh = "cube"\ngrid = 2')
    assert "48 tetrahedra" in run("mesh a.toml").out


def test_control_characters_in_names_do_not_reach_the_terminal():
    assert "tag a\\x1b[2J[b] " in run("mesh square --grid 1 --tag", "a\x1b[2J[b]:x==0").out


@needs_meshes
def test_every_file_by_other_people_is_described():
    rows = (MESHES / "expected.tsv").read_text(encoding="utf-8").splitlines()[1:]
    for name, _, _, measure, *_ in (row.split("\t") for row in rows):
        shown = re.search(r"^measure +\w+ (\S+)", run("mesh", MESHES / name).out, re.MULTILINE)
        assert float(shown[1]) == pytest.approx(float(measure), rel=1e-9)


def test_resume_adds_a_bracket():
    line = "square --grid 4 -p 10 -f 1"
    assert solved(f"{line} --store run.zarr")["continuous_bounds"] is None
    bounds = run("resume run.zarr --bracket --json").json["continuous_bounds"]
    assert bounds == pytest.approx(solved(f"{line} --bracket")["continuous_bounds"])


@pytest.mark.parametrize("point", ["0.5 0.5", "0.5, 0.5", "-0.5 -0.5", "0 .5 1"])
def test_a_point_in_several_words_is_answered_with_its_form(point):
    wanted = ",".join(point.replace(",", "").split())
    assert f"write --at {wanted} (" in refused(f"solve lshape -p 3 --at {point} -f 1")
