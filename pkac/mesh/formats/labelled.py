"""Groups from arrays of numbers, for the formats that have only those: VTK and XDMF."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pkac.mesh.draft import grouped
from pkac.support.arrays import Indices

# Arrays that hold labels, the likeliest first, and arrays of integers that do not.
_LABELS = (
    "physical",
    "name_to_read",
    "ref$",
    "mat",
    "region",
    "domain",
    "tag",
    "marker",
    "entityid",
)
_OTHERS = "geometrical|^vtk|^skfem:b|global|original|partition|rank|(cell|element|node)_?(id|num)"
_MOST_GROUPS = 2000


def label_arrays(arrays: Mapping[str, NDArray[Any]]) -> list[str]:
    """The names of the arrays that label elements, the likeliest first."""
    ranks = {}
    for name, values in arrays.items():
        hints = [bool(re.search(pattern, name, re.IGNORECASE)) for pattern in _LABELS]
        if values.size != len(values) or re.search(_OTHERS, name, re.IGNORECASE):
            continue
        if values.dtype.kind in "iu" or (any(hints) and values.dtype.kind == "f"):
            distinct = np.unique(values)
            if len(distinct) <= _MOST_GROUPS and np.all(
                np.nan_to_num(distinct).round() == distinct
            ):
                ranks[name] = [*hints, True].index(True)
    return sorted(ranks, key=ranks.__getitem__)


def groups_of(arrays: Mapping[str, NDArray[Any]], names: list[str]) -> dict[int | str, Indices]:
    """Groups by plain number for the first named array, and as ``name_3`` for the others."""
    return {
        f"{name}_{number}" if index else number: rows
        for index, name in enumerate(names)
        for number, rows in grouped(arrays[name].ravel()).items()
    }
