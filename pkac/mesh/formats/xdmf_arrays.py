"""The array behind a DataItem of XDMF: in the text, in HDF5 or in a binary file."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pkac.mesh.formats.files import beside, content, is_remote, size_limit
from pkac.mesh.formats.numbers import cut_short, numbers, whole
from pkac.mesh.formats.xdmf_tree import Node
from pkac.support.errors import InputError

# NumPy's letter for each type of number, and its bytes unless Precision gives them.
_TYPES = {"float": "f4", "int": "i4", "uint": "u4", "short": "i2", "ushort": "u2"}
_TYPES |= {"char": "i1", "uchar": "u1"}


def integers(text: str) -> list[int]:
    """The integers in an attribute."""
    return list(map(int, whole(numbers(text, "DataItem"), "DataItem")))


def array(item: Node, window: tuple[slice, ...] = ()) -> NDArray[Any]:
    """All values, or those in a window."""
    kind, form = item.get("ItemType", "Type"), item.get("Format", default="xml")
    if kind == "hyperslab" and not window and len(parts := list(item.children("DataItem"))) == 2:
        if parts[0].get("ItemType", "Type") == "hyperslab":
            raise cut_short("HyperSlab")
        values = array(parts[1], _window(whole(array(parts[0]), "HyperSlab").ravel().tolist()))
        return _shaped(values, item)
    if kind not in ("", "uniform"):
        raise InputError(f"it computes an array as a {kind:.20}; save plain arrays")
    number = _TYPES.get(item.get("DataType", "NumberType", default="float"))
    if number is None or form not in ("xml", "binary", "hdf", "hdf5", "h5"):
        raise InputError(f"it has an array that holds no numbers, or has the format {form:.20}")
    if form == "xml":
        values = numbers(item.text, "DataItem")
        values = values if number[0] == "f" else whole(values, "DataItem")
    elif form == "binary":
        values = _binary(item, number)
    else:
        # Xdmf 3 may add the starts, strides and counts of a window, and the whole shape.
        place, bar, part = item.text.partition("|")
        name, _, inside = place.rpartition(":")
        if bar and (window or not re.fullmatch(r"[\d\s]+(:[\d\s]+){2,3}", part)):
            raise InputError(f"it joins an array from {item.text!r:.80}; save plain arrays")
        window = _window(integers(" ".join(part.split(":")[:3]))) if bar else window
        values = _dataset(beside(item.path, name.strip()), inside.strip(), window)
        return _shaped(values, item) if bar else values
    values = _shaped(values, item)
    return values[_fitting(window, values.shape)]


def _shaped(values: NDArray[Any], item: Node) -> NDArray[Any]:
    shape = integers(item.get("Dimensions")) or [values.size]
    if math.prod(shape) != values.size or min(shape) < 0 or len(shape) > 8:
        given = item.get("Dimensions")
        raise InputError(f"an array has {values.size} values, but the Dimensions {given:.40}")
    return values.reshape(shape)


def _window(given: list[int]) -> tuple[slice, ...]:
    """From all starts, then all strides, then all counts."""
    rank, rest = divmod(len(given), 3)
    if rest or not rank or min(given) < 0 or 0 in given[rank : 2 * rank]:
        raise cut_short("HyperSlab")
    return tuple(
        slice(start, start + stride * (count - 1) + 1 if count else start, stride)
        for start, stride, count in (given[axis::rank] for axis in range(rank))
    )


def _fitting(window: tuple[slice, ...], shape: tuple[int, ...]) -> tuple[slice, ...]:
    if len(window) > len(shape) or any(w.stop > n for w, n in zip(window, shape, strict=False)):
        raise InputError(f"it takes a part that lies outside an array of the shape {shape}")
    return window


def _binary(item: Node, number: str) -> NDArray[Any]:
    if item.get("Compression", default="raw") != "raw":
        raise InputError("it has compressed binary arrays; save them raw, or in HDF5")
    size = number[1] if number[1] in "12" else item.get("Precision", default="4")
    if size not in (("4", "8") if number[0] == "f" else ("1", "2", "4", "8")):
        raise InputError(f"it has an array of the precision {size:.10}")
    file, start = beside(item.path, item.text), max([0, *integers(item.get("Seek"))])
    end = start + math.prod(integers(item.get("Dimensions"))) * int(size)
    data = content(file)
    if not start <= end <= len(data):
        raise InputError(f"its file {file.name} is truncated")
    order = ">" if item.get("Endian") == "big" else "<"
    return np.frombuffer(data[start:end], f"{order}{number[0]}{size}")


def _dataset(file: Path, name: str, window: tuple[slice, ...]) -> NDArray[Any]:
    import h5py

    try:
        with h5py.File(file, "r") as opened:
            _refuse_remote(file, _linked_files(opened))
            found = opened.get(name) if name else None
            if not isinstance(found, h5py.Dataset) or found.dtype.kind not in "biuf":
                raise InputError(f"its file {file.name} has no array {name!r:.80}")
            sources = (
                [each.file_name for each in found.virtual_sources()] if found.is_virtual else []
            )
            _refuse_remote(file, sources + [each[0] for each in found.external or ()])
            window = _fitting(window, found.shape)
            if np.broadcast_to(0.0, found.shape)[window].nbytes > 4 * size_limit():
                raise InputError(f"its array {name:.80} is too large for this machine's memory")
            return np.atleast_1d(found[window])
    except (OSError, KeyError, TypeError, RuntimeError) as error:
        if re.search("filter|plugin|directory", str(error)):
            fault = "is packed by a filter that h5py lacks; repack it with h5repack -f GZIP=4"
        else:
            fault = "is in use" if "lock" in str(error).split() else "is truncated or damaged"
        raise InputError(f"its file {file.name} {fault} ({error})") from None


def _linked_files(opened: Any) -> list[str]:
    import h5py

    links: list[tuple[bytes, int]] = []
    opened.id.links.visit(lambda name, about: links.append((name, about.type)), info=True)
    external = (name for name, kind in links if kind == h5py.h5l.TYPE_EXTERNAL)
    return [opened.id.links.get_val(name)[0].decode("latin1") for name in external]


def _refuse_remote(file: Path, names: list[str]) -> None:
    """HDF5 would open the files that a file links to."""
    for name in filter(is_remote, names):
        raise InputError(f"its file {file.name} links to {name:.80}; pkac fetches nothing")
