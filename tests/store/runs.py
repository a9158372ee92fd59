"""Small runs, and what it means for two of them to be the same."""

from functools import cache

import numpy as np
import xarray as xr

import pkac

TIMES = ["seconds", "linear_seconds"]


@cache
def lshape(p=10):
    return pkac.Problem(pkac.domain("lshape", grid=2), p, f=2)


# Three meshes and about a dozen steps.
ADAPTIVE = {"adapt": 0.08, "threads": 1}


def plain(path):
    """The whole store, as xarray alone reads it."""
    return xr.open_datatree(path, engine="zarr").load()


def files(path):
    return {
        str(file.relative_to(path)): file.read_bytes() for file in path.rglob("*") if file.is_file()
    }


def summary(result):
    return {key: value for key, value in result.to_dict().items() if key not in TIMES}


def assert_same_result(one, other):
    assert summary(one) == summary(other)
    np.testing.assert_array_equal(one.u, other.u)
    np.testing.assert_array_equal(one.flux, other.flux)
    xr.testing.assert_identical(one.history.drop_vars(TIMES), other.history.drop_vars(TIMES))


def assert_same_store(one, other):
    """Bit for bit, apart from times and limits."""
    assert one.attrs["status"] == other.attrs["status"]
    histories = (tree["history"].to_dataset().drop_vars(TIMES) for tree in (one, other))
    xr.testing.assert_identical(*histories)
    xr.testing.assert_identical(one["levels"], other["levels"])


def assert_begins(part, whole):
    """A store holds the first steps of another one, each of them whole. Returns their number."""
    count = part["history"].sizes["step"]
    history = whole["history"].to_dataset().drop_vars(TIMES).isel(step=slice(count))
    xr.testing.assert_identical(part["history"].to_dataset().drop_vars(TIMES), history)
    steps = []
    for name, level in sorted(part["levels"].children.items()):
        steps += level.step.values.tolist()
        for variable in ("u", "flux", "eta2_cell"):
            expected = whole["levels"][name][variable].sel(step=level.step)
            xr.testing.assert_identical(level[variable], expected)
    assert steps == list(range(count))
    return count
