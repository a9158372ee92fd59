import re
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest

import pkac
from tests.cli.running import refused, run

SHORT = "evolve square --grid 4 -p 2 --time 0.3 --time-steps 3"
CASE = 'mesh = "square"\ngrid = 4\np = 2\nf = "t"\ninitial = "x*y"\ntime = 0.3\ntime_steps = 3\n'


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def frames(name):
    sets = ElementTree.parse(name).iter("DataSet")
    return {float(each.get("timestep")): meshio.read(each.get("file")) for each in sets}


def test_flags_a_case_file_and_python_agree_and_each_output_has_its_times():
    mesh = pkac.domain("square", grid=4)
    wanted = pkac.evolve(mesh, 2, "t", initial="x*y", time=0.3, time_steps=3)
    Path("case.toml").write_text(CASE)
    outcome = run(f"{SHORT} -f t --initial x*y --json --at 0.5,0.5 -o all.pvd")
    assert outcome.json["u_at"] == wanted.at([(0.5, 0.5)]).tolist()
    assert (outcome.json["time"], outcome.json["time_steps"]) == (0.3, 3)
    assert "time step 3  t = 0.3 of 0.3" in outcome.err
    assert run("evolve case.toml -q -o last.vtu --store run.zarr").err == ""
    assert np.array_equal(meshio.read("last.vtu").point_data["u"], wanted.u[:, 0])
    run("export run.zarr -o stored.pvd")
    for found in (frames("all.pvd"), frames("stored.pvd")):
        assert list(found) == [0, 0.1, 0.2, 0.3]
        for frame, state in zip(found.values(), wanted.states, strict=True):
            assert np.array_equal(frame.point_data["u"], state.u[:, 0])
    run("export run.zarr -o one.vtu --step 1")
    assert np.array_equal(meshio.read("one.vtu").point_data["u"], wanted.states[1].u[:, 0])
    assert "has no time step 4" in refused("export run.zarr -o one.vtu --step 4")


def test_a_store_is_resumed_shown_and_verified():
    outcome = run(f"{SHORT} -p 4 -f 1 --max-steps 1 --store run.zarr")
    assert outcome.status == 3
    assert "raise --max-steps; pkac resume run.zarr goes on" in outcome.err
    record = run("resume run.zarr --max-steps 50 --time 0.1 --json -o u.pvd").json
    assert (record["status"], list(frames("u.pvd"))) == ("converged", [0, 0.1])
    assert run("show run.zarr --json").json == record
    assert re.search(r"^ +1 +0\.1 ", run("show run.zarr").out, re.MULTILINE)
    assert "time steps recomputed: 1" in run("verify run.zarr").out


@pytest.mark.slow
def test_the_report_pictures_some_times_and_the_history():
    run(f"{SHORT} -f 1 --time 1 --time-steps 10 --store run.zarr")
    assert run("report run.zarr -o run.html").status == 0
    page = Path("run.html").read_text(encoding="utf-8")
    assert re.findall(r"<figcaption>u at t = ([\d.]+)\.", page) == [
        "0",
        "0.2",
        "0.4",
        "0.6",
        "0.8",
        "1",
    ]
    assert page.count("<img") == 13


def test_data_that_goes_bad_later_is_named_with_its_time_and_the_rest_is_written():
    outcome = run(f"{SHORT} -f 1 --lower t-0.25 -o u.pvd")
    assert outcome.status == 2
    assert "at t = 0.3, the lower obstacle crosses the Dirichlet data" in outcome.err
    assert list(frames("u.pvd")) == [0, 0.1, 0.2]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{SHORT} --adapt 0.1", "evolve does not take adapt"),
        (f"{SHORT} --adapt-u 0.1", "evolve does not take adapt_u"),
        (f"{SHORT} --bracket", "evolve does not take bracket"),
        (f"{SHORT} --order 2", "evolve does not take order"),
        (f"{SHORT} --method kacanov", "evolve does not take method"),
        (f"{SHORT} --initial free", "'free' belongs in Dirichlet data"),
        (f"{SHORT} --initial [1,2] -f [1,2,3]", "mixes 2 and 3 components"),
        (f"{SHORT} --initial 1/t", "is not a finite number"),
        (f"{SHORT} --mass -1", "must be 0 or more"),
        (f"{SHORT} -o u.png", "must end in .vtu or .xdmf or .pvd"),
        (f"{SHORT} --at 2,2", "at: "),
        ("evolve square -p 2 --time 1", "time_steps is missing"),
        ("evolve square --grid 2 -p 2 --time -1 --time-steps 2", "time must be a number from"),
        ("evolve square --grid 2 -p 2 --time 1 --time-steps 0", "time_steps must be a whole"),
        ("solve square --grid 2 -p 2 -f t", "only the data of evolve"),
        ("solve case.toml", "run it with pkac evolve"),
        ("sweep study.toml -o out", "a sweep does not step in time"),
    ],
)
def test_what_does_not_work_is_refused_by_name(line, message):
    Path("case.toml").write_text(CASE)
    Path("study.toml").write_text(f"{CASE}[sweep]\np = [2, 3]\n")
    assert message in refused(line)


def test_python_refuses_what_it_cannot_hold_or_tell_apart(monkeypatch):
    mesh, times = pkac.domain("square", grid=2), {"time": 1, "time_steps": 2}
    with pytest.raises(pkac.InputError, match="the problem has its own f"):
        pkac.evolve(pkac.Problem(mesh, 2), f=1, **times)
    with pytest.raises(pkac.InputError, match="only the last time is held"):
        pkac.evolve(mesh, 2, keep="last", **times).write("u.pvd")
    monkeypatch.setattr("pkac.support.machine.memory", lambda: 10**9)
    with pytest.raises(pkac.InputError, match="GB of memory; give a store"):
        pkac.evolve(mesh, 2, time=1, time_steps=10**7)
