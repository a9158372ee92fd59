"""A resumed run is the unbroken one."""

import numpy as np
import pytest

import pkac
from pkac.store import series
from tests.store.runs import ADAPTIVE, assert_same_result, assert_same_store, files, lshape, plain


def stop_after(count, steps):
    for _ in range(count):
        next(steps)
    steps.close()


def problem_on(name, p, size=None, grid=None, **data):
    return lambda: pkac.Problem(pkac.domain(name, size, grid=grid), p, **data)


def arrays():
    mesh = pkac.domain("square", grid=3)
    f, g = pkac.PerCell(np.arange(18.0)), pkac.PerVertex(mesh.points[:, 0] / 3)
    return pkac.Problem(mesh, 4, f, {"left": g, "top": g}, {"right": "y"})


CASES = {
    "paper": (lshape, {"method": "kacanov", "adapt": 1e-3, "max_vertices": 40, "tol": 1e-2}),
    "curved": (problem_on("disk", 20, size=0.5, f="1 + sin(x)"), {"adapt": 0.15}),
    "vector in 3D": (problem_on("cube", 5, grid=2, f="[1, z]"), {"bracket": True}),
    "small p": (problem_on("square", 1.2, grid=4, f=1, dirichlet="x*y"), {}),
    "scaled": (problem_on("square", 1000, grid=3, f=1, dirichlet="3*x + y*y"), {"u_tol": np.inf}),
    "arrays": (arrays, {"adapt": 0.05, "keep": "levels"}),
    "multigrid": (lshape, {"linear_solver": "amg", "keep": "last", "adapt": 0.1}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_run_resumed_twice_is_the_unbroken_one_bit_for_bit(tmp_path, name):
    make, options = CASES[name]
    whole, broken = tmp_path / "whole.zarr", tmp_path / "broken.zarr"
    expected = pkac.solve(make(), store=whole, threads=1, check=False, **options)
    count = len(expected.history.step)
    stop_after(count // 3, pkac.iterate(make(), store=broken, threads=1, **options))

    def press(step):
        if step.step == 2 * count // 3:
            raise KeyboardInterrupt

    with pytest.raises(pkac.Interrupted):
        pkac.resume(broken, callback=press)
    assert_same_result(pkac.resume(broken, check=False), expected)
    assert_same_store(plain(broken), plain(whole))
    assert len(files(broken)) == len(files(whole))
    assert pkac.verify(broken).steps == count


def test_resuming_at_every_step_and_at_every_place_in_a_chunk(path, unbroken, monkeypatch):
    def press(step):
        seen.append(step.step)
        if len(seen) > 1 and step.status is None:
            raise KeyboardInterrupt

    monkeypatch.setattr(series, "_CHUNK_ROWS", 3)
    stop_after(1, pkac.iterate(lshape(), store=path, **ADAPTIVE))
    for step in range(len(unbroken[0].history.step) - 2):
        seen = []
        with pytest.raises(pkac.Interrupted):
            pkac.resume(path, callback=press)
        assert seen == [step, step + 1]
    assert_same_result(pkac.resume(path), unbroken[0])
    assert_same_store(plain(path), unbroken[1])


def test_a_run_from_an_earlier_result_resumes_without_it(path):
    start = pkac.solve(lshape(5), threads=1)
    stop_after(1, pkac.iterate(lshape(50), start=start, store=path, threads=1))
    assert_same_result(pkac.resume(path), pkac.solve(lshape(50), start=start, threads=1))


def test_a_higher_step_limit_goes_on_as_if_there_had_been_none(path):
    pkac.solve(lshape(), store=path, threads=1, max_steps=3, check=False)
    with pytest.raises(pkac.StoppedShort, match="step_limit"):
        pkac.resume(path)
    assert_same_result(pkac.resume(path, max_steps=500), pkac.solve(lshape(), threads=1))
    assert pkac.open_run(path).attrs["options"]["max_steps"] == 500


def test_a_finished_run_goes_on_with_tighter_options(path):
    first = pkac.solve(lshape(), store=path, tol=1e-2, u_tol=np.inf, threads=1)
    assert_same_result(pkac.resume(path), first)
    assert pkac.resume(path, tol=1e-10).gap <= 1e-10 < first.gap
    limited = pkac.resume(path, adapt=0.03, max_vertices=30, check=False)
    assert limited.status == "vertex_limit"
    last = pkac.resume(path, max_vertices=1000)
    assert len(last.mesh.points) > 30
    assert last.history.action.values.tolist().count("stop") == 1
    assert pkac.verify(path).status == "converged"


def source(points):
    return 1 + points[:, 0] ** 2


def with_callable(f=source, p=6, grid=3):
    return pkac.Problem(pkac.domain("square", grid=grid), p, f=f)


def test_a_callable_is_not_needed_on_the_same_mesh(path):
    stop_after(2, pkac.iterate(with_callable(), store=path, threads=1))
    assert pkac.load_result(path).status == "interrupted"
    assert_same_result(pkac.resume(path), pkac.solve(with_callable(), threads=1))
    assert pkac.open_run(path).attrs["problem"]["f"] == [{"on": None, "function": "source"}]


def test_refining_asks_for_the_callable_and_takes_only_the_right_one(path):
    options = {"adapt": 0.1, "threads": 1}
    expected = pkac.solve(with_callable(), **options)
    stop_after(len(expected.history.step) - 2, pkac.iterate(with_callable(), store=path, **options))
    before = files(path)
    with pytest.raises(pkac.InputError, match=r"function given for f.*problem=problem"):
        pkac.resume(path)
    wrong = {
        "data": with_callable(f=lambda x: 2),
        "p": with_callable(p=7),
        "mesh": with_callable(grid=4),
    }
    for what, problem in wrong.items():
        with pytest.raises(pkac.InputError, match=f"its {what} differs"):
            pkac.resume(path, problem=problem)
    assert files(path) == before
    assert_same_result(pkac.resume(path, problem=with_callable()), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "kacanov"}, "method cannot change"),
        ({"eps": (1, 2)}, "eps cannot change"),
        ({"tol": -1}, "tol must be"),
        ({"toll": 1e-3}, "unknown option"),
        ({"backend": "none"}, "unknown backend"),
        ({"problem": "lshape"}, "must be a pkac.Problem"),
    ],
)
def test_bad_options_leave_the_store_alone(path, options, message):
    stop_after(1, pkac.iterate(lshape(), store=path))
    before = files(path)
    with pytest.raises(pkac.InputError, match=message):
        pkac.resume(path, **options)
    assert files(path) == before
    assert list(path.parent.iterdir()) == [path]
