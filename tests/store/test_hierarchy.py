"""The files that the writer makes, as zarr and xarray read them."""

import numpy as np
import pytest
import xarray as xr
import zarr

from pkac.store import series
from pkac.store.hierarchy import Hierarchy, Variable
from pkac.store.series import Series


def variable(values, dims=("row",)):
    return Variable(dims, np.asarray(values), "some values")


def seen(folder, name):
    return zarr.open_group(folder, mode="r", use_consolidated=True)[name][...]


@pytest.fixture
def hierarchy(tmp_path):
    made = Hierarchy(tmp_path, {})
    made.group("g")
    return made


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    "values",
    [
        np.array([[0.1, np.inf], [np.nan, -0.0], [5e-324, 1e308]], order="F"),
        np.array([[1, 2]], dtype=">i4"),
        np.array([[True, False]]),
        np.broadcast_to(2.5, (3, 2)),
        np.empty((0, 2)),
    ],
)
def test_zarr_reads_the_same_bits(hierarchy, values, compressed):
    hierarchy.put("g/a", variable(values, ("row", "column")), compressed=compressed)
    hierarchy.commit({})
    read = seen(hierarchy.folder, "g/a")
    assert read.shape == values.shape
    assert read.tobytes() == values.astype(values.dtype.newbyteorder("=")).tobytes()


def test_a_replaced_array_shows_only_at_the_commit_and_leaves_no_file_behind(hierarchy):
    hierarchy.put("g/a", variable([0]), compressed=False)
    hierarchy.commit({})
    for number in (1, 2, 3):
        hierarchy.put("g/a", variable([number] * number), compressed=False)
        assert seen(hierarchy.folder, "g/a")[0] == number - 1
        hierarchy.commit({})
        assert seen(hierarchy.folder, "g/a").tolist() == [number] * number
        assert len(list((hierarchy.folder / "g/a").iterdir())) == 2


def test_a_series_shows_its_committed_rows_only(hierarchy, monkeypatch):
    monkeypatch.setattr(series, "_CHUNK_ROWS", 3)
    words = Series.new(hierarchy, "g/words", variable(np.empty(0, dtype=object)))
    committed = []
    hierarchy.commit({})
    for number in range(11):
        words.append("ε" * number)
        assert seen(hierarchy.folder, "g/words").tolist() == committed
        if number % 4 == 1:
            words.flush()
            hierarchy.commit({})
            committed = ["ε" * each for each in range(number + 1)]
    assert len(committed) == 10


def test_a_group_opens_by_its_own_path_and_without_consolidated_metadata(hierarchy):
    hierarchy.put("g/a", variable([1.0, 2.0]), compressed=True)
    hierarchy.put("g/b", variable([3.0, 4.0]), compressed=True)
    hierarchy.commit({})
    hierarchy.drop("g/b")
    hierarchy.commit({})
    for dataset in (
        xr.open_zarr(hierarchy.folder / "g"),
        xr.open_zarr(hierarchy.folder, group="g"),
        xr.open_zarr(hierarchy.folder, group="g", consolidated=False),
    ):
        assert {name: each.values.tolist() for name, each in dataset.items()} == {"a": [1, 2]}
