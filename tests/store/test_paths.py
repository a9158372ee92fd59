"""Which paths a run takes, and which stores are read."""

import json
import shutil

import pytest
import xarray as xr

import pkac
from tests.store.runs import ADAPTIVE, assert_same_store, files, lshape, plain

READERS = [pkac.open_run, pkac.load_result, pkac.resume, pkac.verify]


def solve(path, **options):
    return pkac.solve(lshape(2), store=path, **options)


def edit_root(path, change):
    root = json.loads((path / "zarr.json").read_text())
    change(root)
    (path / "zarr.json").write_text(json.dumps(root))


def test_a_run_is_replaced_only_when_asked_and_wholly(path, tmp_path):
    pkac.solve(lshape(), store=path, **ADAPTIVE)
    (path / "notes.txt").write_text("mine")
    before = files(path)
    with pytest.raises(pkac.InputError, match=r"already holds a run.*--overwrite"):
        solve(path)
    with pytest.raises(pkac.InputError, match="unknown backend"):
        solve(path, overwrite=True, backend="none")
    pkac.iterate(lshape(), store=path, overwrite=True).close()
    assert files(path) == before
    solve(path, overwrite=True, threads=1)
    solve(fresh := tmp_path / "fresh.zarr", threads=1)
    assert_same_store(plain(path), plain(fresh))
    assert len(files(path)) == len(files(fresh)) + 1
    assert (path / "notes.txt").read_text() == "mine"


OTHERS = {
    "file": lambda path: path.write_text("thesis"),
    "empty folder": lambda path: path.mkdir(),
    "folder": lambda path: (path / "history").mkdir(parents=True),
    "other zarr": lambda path: xr.Dataset(attrs={"format_version": 1}).to_zarr(
        path, consolidated=False
    ),
    "not json": lambda path: (path.mkdir(), (path / "zarr.json").write_bytes(b"\xff{")),
    "other json": lambda path: (path.mkdir(), (path / "zarr.json").write_text("[1]")),
}


@pytest.mark.parametrize("kind", OTHERS)
def test_what_is_not_a_run_is_never_replaced_or_read(path, kind):
    OTHERS[kind](path)
    before = files(path.parent)
    with pytest.raises(pkac.InputError, match="never replaced"):
        solve(path, overwrite=True)
    for reader in READERS:
        with pytest.raises(pkac.InputError, match="is not a pkac run"):
            reader(path)
    assert files(path.parent) == before


@pytest.mark.parametrize("reader", READERS)
def test_a_missing_run_is_named_and_not_made(tmp_path, reader):
    with pytest.raises(pkac.InputError, match=r"run\.zarr does not exist"):
        reader(tmp_path / "out" / "run.zarr")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"store": ""}, "needs a path"),
        ({"store": True}, "needs a path"),
        ({"store": "file:///run.zarr"}, "local folder"),
        ({"store": "file/run.zarr"}, "cannot write"),
        ({"store": "x" * 300}, "cannot write"),
        ({"store": "run.zarr", "keep": "some"}, "unknown keep"),
        ({"store": "run.zarr", "overwrite": "no"}, "true or false"),
    ],
)
def test_bad_arguments_are_refused_before_any_step(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(pkac.InputError, match=message):
        pkac.iterate(lshape(), **options)
    assert [entry.name for entry in tmp_path.iterdir()] == ["file"]


@pytest.mark.parametrize(
    "name", ["new/folder/run", "a b [1] #%20 é.zarr", "a::b.zarr", "run.zarr/"]
)
def test_any_local_path_serves_even_if_the_folder_changes(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "elsewhere").mkdir()
    result = pkac.solve(
        lshape(), store=name, callback=lambda _: monkeypatch.chdir(tmp_path / "elsewhere")
    )
    monkeypatch.chdir(tmp_path)
    run = pkac.open_run(name)
    monkeypatch.chdir(tmp_path / "elsewhere")
    assert run["history"].energy.values[-1] == result.energy


def test_a_second_writer_is_refused_under_any_name(path, tmp_path):
    (link := tmp_path / "link.zarr").symlink_to(path)
    steps = pkac.iterate(lshape(), store=path)
    with pytest.raises(pkac.InputError, match="being written by another run"):
        solve(path, overwrite=True)
    next(steps)
    with pytest.raises(pkac.InputError, match="being written by another run"):
        pkac.resume(link)
    steps.close()
    assert pkac.resume(link).converged
    assert sorted(tmp_path.iterdir()) == [link, path]


@pytest.mark.parametrize("reader", READERS)
def test_a_newer_format_is_refused(path, reader):
    solve(path)
    edit_root(path, lambda root: root["attributes"].update(format_version=3))
    with pytest.raises(pkac.InputError, match=r"format version 3.*upgrade pkac"):
        reader(path)


def nodes(root):
    return root["consolidated_metadata"]["metadata"]


DAMAGE = {
    "older zarr": lambda root: nodes(root)["history/gap"].update(zarr_format=2),
    "other codec": lambda root: nodes(root)["history/gap"]["codecs"].append({"name": "pickle"}),
    "name outside": lambda root: nodes(root).update({"../x": nodes(root)["history"]}),
    "no list": lambda root: root.pop("consolidated_metadata"),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_only_plain_arrays_inside_the_store_are_read(path, kind):
    solve(path)
    edit_root(path, DAMAGE[kind])
    for reader in READERS:
        with pytest.raises(pkac.PkacError, match="is damaged"):
            reader(path)
    assert solve(path, overwrite=True).converged
    assert pkac.verify(path).steps == 1


def test_an_incomplete_copy_is_not_taken_for_zeros(path):
    solve(path)
    shutil.rmtree(path / "levels/0000/best_u")
    with pytest.raises(pkac.InputError, match=r"damaged: levels/0000/best_u/\S+ is missing"):
        pkac.load_result(path)
