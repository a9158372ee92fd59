"""What a store holds."""

import gc
import json
import tracemalloc
from dataclasses import fields, replace

import numpy as np
import pytest
import xarray as xr

import pkac
from pkac.mesh.labels import Curvature, Labels, Tag
from pkac.mesh.mesh import Mesh
from pkac.store import series
from pkac.store.reader import Run
from pkac.store.writer import Writer
from tests.store.runs import ADAPTIVE, assert_same_result, files, lshape, plain


def test_plain_xarray_shows_every_step_as_it_was(path):
    steps = []
    result = pkac.solve(lshape(), store=path, callback=steps.append, **ADAPTIVE)
    tree, run = plain(path), Run(path)
    assert (tree.attrs["format_version"], tree.attrs["status"]) == (2, "converged")
    assert len(tree["levels"].children) == steps[-1].mesh_level + 1 > 2
    xr.testing.assert_identical(tree["history"].to_dataset(), result.history)
    assert all(
        "long_name" in each.attrs for node in tree.subtree for each in node.variables.values()
    )
    for step in steps:
        level = tree[f"levels/{step.mesh_level:04d}"].to_dataset().sel(step=step.step)
        assert (level.u.dims, level.flux.dims) == (
            ("vertex", "component"),
            ("cell", "component", "axis"),
        )
        for stored in ((level.u, level.flux), run.iterate(step.step)):
            np.testing.assert_array_equal(stored[0], step.u)
            np.testing.assert_array_equal(stored[1], step.flux)
        np.testing.assert_array_equal(level.points, step.mesh.points)
        np.testing.assert_array_equal(level.cells, step.mesh.cells)
        np.testing.assert_array_equal(run.eta2_cell(step.step), step.eta2_cell)
        np.testing.assert_array_equal(run.parent_cell(step.mesh_level), step.parent_cell)
        if step.action in ("refine", "stop"):
            np.testing.assert_array_equal(level.best_u, step.solution.u)
            np.testing.assert_array_equal(level.bracket_flux, step.solution.bracket_flux)
    assert_same_result(pkac.load_result(path), result)
    assert pkac.load_result(path).seconds == result.seconds


@pytest.mark.parametrize("keep", ["levels", "last"])
def test_keep_chooses_the_iterates(path, eager, keep):
    result = pkac.solve(lshape(), store=path, keep=keep, **ADAPTIVE)
    ends = np.flatnonzero(np.isin(result.history.action, ["refine", "stop"])).tolist()
    levels = sorted(plain(path)["levels"].children.items())
    kept = [step for _, level in levels for step in level.step.values.tolist()]
    assert kept == (ends if keep == "levels" else ends[-1:])
    assert_same_result(pkac.load_result(path), result)
    assert pkac.verify(path).iterates == len(kept)
    with pytest.raises(pkac.InputError, match=f"no iterate of step 0: keep was '{keep}'"):
        Run(path).iterate(0)
    with pytest.raises(pkac.InputError, match="no step 99"):
        Run(path).iterate(99)


def test_opening_reads_no_iterate(path):
    pkac.solve(lshape(), store=path)
    for chunk in (path / "levels/0000/flux").glob("c.*"):
        chunk.write_bytes(b"unreadable")
    level = pkac.open_run(path)["levels/0000"]
    assert np.isfinite(level.u).all()
    with pytest.raises(RuntimeError, match="Zstd"):
        level.flux.load()


def test_labels_and_data_survive(path):
    square = pkac.domain("square", grid=2)
    names = ["inlet (1)", "a/b", "", '../ü\n"<b>\0', "\udce9", "null"]
    sides = [
        *square.tags.values(),
        Tag(np.empty((0, 2), dtype=int), np.array([4])),
        square.tag("left"),
    ]
    labels = Labels(
        dict(zip(names, sides, strict=True)),
        {"steel/1": np.array([0, 3]), "none": np.empty(0, dtype=int), "rest": np.array([1, 2, 7])},
        {"7": "a/b"},
        {"2": "rest"},
        Curvature({"null": 0.1}, "mesh3d\n# é\n"),
        ("a remark",),
    )
    mesh = Mesh.trusted(square.points, square.cells, labels)
    mesh.source_vertices, mesh.source_counts = np.arange(9) + 1, (11, 8)
    problem = pkac.Problem(
        mesh,
        3,
        f={"steel/1": "[1, x*y]", 2: np.arange(16.0).reshape(8, 2)},
        dirichlet={"7": "[0, free]", "": pkac.PerVertex(mesh.points)},
        neumann={names[3]: lambda points: points[:, 0]},
    )
    pkac.solve(problem, store=path, u_tol=np.inf, eps=(1e-3, np.inf))
    for file in path.rglob("zarr.json"):
        json.loads(file.read_bytes(), parse_constant=pytest.fail)
    run = Run(path)
    loaded = run.problem()
    assert (run.options.u_tol, run.options.eps) == (np.inf, (1e-3, np.inf))
    assert [tag["name"] for tag in plain(path)["levels/0000"].attrs["tags"]] == names
    for name, tag in labels.tags.items():
        np.testing.assert_equal(vars(loaded.mesh.tags[name]), vars(tag))
    np.testing.assert_equal(vars(loaded.mesh.labels) | {"tags": 0}, vars(labels) | {"tags": 0})
    np.testing.assert_array_equal(loaded.mesh.source_vertices, mesh.source_vertices)
    assert (loaded.mesh.source_cells, loaded.mesh.source_counts) == (None, (11, 8))
    for field in fields(problem.data):
        np.testing.assert_equal(getattr(loaded.data, field.name), getattr(problem.data, field.name))
    assert loaded.f["steel/1"].text == "[1, x*y]"
    np.testing.assert_array_equal(loaded.f["2"].values, problem.f["2"].values)
    assert isinstance(loaded.dirichlet[""], pkac.PerVertex)
    assert (loaded.remarks, loaded.caveats) == (problem.remarks, problem.caveats)
    assert vars(loaded).keys() == vars(pkac.Problem(square, 3)).keys()


def test_a_checkpoint_keeps_every_bit(path):
    checkpoint = {
        "a.b": np.array([[0.1, np.nan], [-np.inf, 5e-324]], order="F"),
        **{"third": 1 / 3, "low": -np.inf, "unknown": np.nan, "zero": -0.0, "one": 1.0},
        **{"count": 2**60 + 1, "flag": True, "word": "inf", "nothing": None},
    }
    writer = Writer.new(path)
    writer.append(replace(next(pkac.iterate(lshape())), checkpoint=checkpoint))
    writer.close()
    loaded = dict(Run(path).checkpoint())
    assert loaded.pop("a.b").tobytes() == checkpoint.pop("a.b").tobytes()
    assert {key: repr(value) for key, value in loaded.items()} == {
        key: repr(value) for key, value in checkpoint.items()
    }


def test_memory_and_files_do_not_grow_with_steps_times_variables(path):
    step = next(pkac.iterate(lshape()))
    writer, memory = Writer.new(path), []
    writer.append(step)
    first = len(files(path))
    tracemalloc.start()
    try:
        for number in range(1, 1001):
            writer.append(replace(step, step=number, u=step.u + number))
            if number % 500 == 0:
                gc.collect()
                memory.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
        writer.close()
    assert memory[1] - memory[0] < 500 * step.u.nbytes
    assert len(files(path)) == first
    np.testing.assert_array_equal(Run(path).iterate(777)[0], step.u + 777)


def test_iterates_that_fill_a_chunk_each_are_stored_as_they_are(path, monkeypatch):
    monkeypatch.setattr(series, "_CHUNK_BYTES", 100)
    steps = list(pkac.iterate(lshape(), store=path))
    assert (path / "levels/0000/u/c.2.0.0").read_bytes() == steps[2].u.tobytes()
    np.testing.assert_array_equal(plain(path)["levels/0000"].flux, [step.flux for step in steps])
