"""A store that xarray has copied is a run like any other."""

import shutil

import pytest
import xarray as xr
import zarr
from zarr.codecs import GzipCodec

import pkac
from tests.cli.running import run
from tests.store.runs import assert_same_result, assert_same_store, files, lshape, plain

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata is currently not part")


def copy(source, target, *, recoded=False):
    tree = xr.open_datatree(source, engine="zarr")
    if recoded:
        tree = tree.map_over_datasets(xr.Dataset.drop_encoding)
        tree["levels/0000/u"].encoding = {"chunks": (2, 5, 1), "compressors": [GzipCodec()]}
    tree.to_zarr(target)


@pytest.mark.parametrize(("keep", "recoded"), [("all", False), ("all", True), ("last", False)])
def test_a_copy_verifies_and_resumes_like_its_original(path, keep, recoded):
    pkac.solve(lshape(), store=path, keep=keep, max_steps=3, threads=1, check=False)
    copy(path, copied := path.with_name("copy.zarr"), recoded=recoded)
    assert run("verify", copied).out == run("verify", path).out != ""
    one, other = (pkac.resume(each, max_steps=99, adapt=0.3) for each in (path, copied))
    assert_same_result(one, other)
    assert_same_store(plain(copied), plain(path))
    assert pkac.verify(copied) == pkac.verify(path)
    assert not [name for name in files(copied) if name.startswith("levels/0000/u/c/")]


def test_a_copy_that_has_lost_an_array_is_damaged(path):
    pkac.solve(lshape(), store=path, max_steps=1, check=False)
    copy(path, copied := path.with_name("copy.zarr"))
    shutil.rmtree(copied / "levels/0000/best_u")
    with pytest.raises(pkac.InputError, match="damaged: levels/0000/best_u"):
        pkac.load_result(copied)


def test_a_copy_without_consolidated_metadata_is_told_the_remedy(path):
    pkac.solve(lshape(), store=path, max_steps=1, check=False)
    copied = path.with_name("copy.zarr")
    xr.open_datatree(path, engine="zarr").to_zarr(copied, consolidated=False)
    with pytest.raises(pkac.InputError, match=r"call zarr\.consolidate_metadata on it"):
        pkac.load_result(copied)
    zarr.consolidate_metadata(copied)
    assert pkac.verify(copied) == pkac.verify(path)
