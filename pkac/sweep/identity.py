"""A store's name: its parameters for the reader, then a digest of all that decides its content."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from pkac.case import Case
from pkac.options import Options
from pkac.store.meshes import mesh_attrs, mesh_variables
from pkac.support.errors import InputError

_DIGITS, _LONGEST = 12, 100
_MESH_KEYS = ("mesh", "size", "facets", "merge")
_STORE = re.compile(rf".*-([0-9a-f]{{{_DIGITS}}})\.zarr")


class Names:
    """Names the stores of one study. Each mesh file is read once."""

    def __init__(self) -> None:
        self._meshes: dict[tuple[object, ...], str | InputError] = {}
        self._stores: dict[str, str] = {}

    def store(self, case: Case, parameters: Mapping[str, object]) -> str:
        """The name for a case; the same one as before if an earlier case is the same.

        A key at its default counts as absent, so that a study can gain an axis and keep its runs.
        """
        keys = case.model_dump(exclude_defaults=True, exclude={"at", "options", "facets"})
        defaults = Options.of({}, case.p)
        keys |= {key: v for key, v in case.options.items() if v != getattr(defaults, key)}
        if isinstance(case.mesh, Path):
            keys["mesh"] = self._mesh({key: getattr(case, key) for key in _MESH_KEYS})
        digest = hashlib.sha256(repr(sorted(keys.items())).encode()).hexdigest()[:_DIGITS]
        words = (f"{name}={value}" for name, value in parameters.items())
        stem = ",".join(re.sub(r"[^\w.=+-]+", "_", word, flags=re.ASCII) for word in words)
        return self._stores.setdefault(digest, f"{stem[:_LONGEST]}-{digest}.zarr")

    def _mesh(self, keys: Mapping[str, object]) -> str:
        source = tuple(keys.values())
        if source not in self._meshes:
            try:
                self._meshes[source] = _content(keys)
            except InputError as error:
                self._meshes[source] = error
        if isinstance(found := self._meshes[source], InputError):
            raise found
        return found


def digest_of(store: str) -> str | None:
    """The digest in a name, if it is that of a study's store."""
    found = _STORE.fullmatch(store)
    return found and found[1]


def _content(keys: Mapping[str, object]) -> str:
    """A digest of the mesh and not of its file, which may include others or be saved anew."""
    mesh = Case.of({**keys, "p": 2}).meshed()
    attrs = mesh_attrs(mesh) | {"remarks": None}
    # These have no bearing on u, and the digests of store format 1 lack them.
    del attrs["plane"], attrs["name"]
    digest = hashlib.sha256(repr(attrs).encode())
    for variable in mesh_variables(mesh).values():
        digest.update(variable.values.tobytes())
    return digest.hexdigest()
