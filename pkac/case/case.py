"""The checked case, and its way to a problem and a result."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from os.path import lexists
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo

from pkac import api
from pkac.case import values
from pkac.case.checking import OPTIONS, checked_options, naming
from pkac.case.delivery import Delivery, File
from pkac.case.file import located, read_case
from pkac.evolution import evolve
from pkac.mesh.domains import DOMAINS, domain
from pkac.mesh.mesh import Mesh
from pkac.output.series import is_series
from pkac.problem.problem import KINDS, Problem, checked_exponent
from pkac.problem.terms import TERMS
from pkac.result.evolution import Evolution
from pkac.result.result import Result, StoppedShort
from pkac.run.evolution import (
    EvolutionInterrupted,
    EvolutionRefused,
    EvolutionStopped,
    TimeCallback,
)
from pkac.run.ranks import on_ranks
from pkac.store.document import Keep
from pkac.support.errors import InputError, unknown

_DEFINITIONS = ("tag", "interface", "region")
TABLES = ("f", "dirichlet", "neumann", *TERMS, "initial", *_DEFINITIONS)
TIME_KEYS = ("time", "time_steps", "initial")
_PATHS = ("mesh", "facets", "store", "output")


def _formulas(value: Any, info: ValidationInfo) -> values.Formulas:
    return values.formulas(value, info.field_name)


_Number = Annotated[float, BeforeValidator(values.number)]
_Count = Annotated[int, BeforeValidator(values.number)]
_Formulas = Annotated[values.Formulas, BeforeValidator(_formulas)]
_Conditions = Annotated[dict[str, str], BeforeValidator(values.conditions)]


class Case(Delivery):
    """A problem, how to solve it, and where the result goes. The fields are a case file's keys.

    mesh: the name of a built-in domain, or the ``Path`` of a mesh file.
    options: the keys that are options of ``pkac.solve``, as far as they were given.
    """

    mesh: str | Path
    size: _Number | None = None
    grid: _Count | None = None
    facets: File | None = None
    merge: bool = False
    tag: _Conditions = Field(default_factory=dict)
    interface: _Conditions = Field(default_factory=dict)
    region: _Conditions = Field(default_factory=dict)
    p: Annotated[float, BeforeValidator(checked_exponent), BeforeValidator(values.number)]
    f: _Formulas = Field(default_factory=lambda: values.formulas(0))
    dirichlet: _Formulas | None = None
    neumann: _Formulas | None = None
    components: _Count | None = None
    coefficient: _Formulas | None = None
    slope: _Formulas | None = None
    mass: _Formulas | None = None
    lower: _Formulas | None = None
    upper: _Formulas | None = None
    initial: _Formulas | None = None
    time: _Number | None = None
    time_steps: _Count | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    store: File | None = None
    keep: Keep = "all"
    overwrite: bool = False

    @classmethod
    def of(
        cls, table: Mapping[str, Any], folder: Path | None = None, /, **overrides: Any
    ) -> "Case":
        """The case of a table whose paths start at ``folder``, or else at the current folder.

        Overrides replace the table's values, unless None; their paths start at the current folder.
        """
        keys = _with_paths(table, folder)
        given = _with_paths({k: value for k, value in overrides.items() if value is not None}, None)
        with _noting_misplaced_keys(keys):
            if given.keys() & {"size", "grid"}:
                keys |= {"size": None, "grid": None}
            for key in given.keys() & keys.keys() & set(_DEFINITIONS):
                with naming(key):
                    given[key] = values.conditions(keys[key]) | values.conditions(given[key])
            keys |= given
            others = {key: value for key, value in keys.items() if key not in OPTIONS}
            return cls._checked({**others, "options": checked_options(keys)})

    def meshed(self) -> Mesh:
        """The mesh, made or read, with the case's tags and regions."""
        mesh = self._plain_mesh()
        with _noting_misplaced_keys(dict(self)):
            for name, condition in self.region.items():
                mesh = mesh.with_region(name, condition)
            for name, condition in self.tag.items():
                mesh = mesh.with_tag(name, condition)
            for name, condition in self.interface.items():
                mesh = mesh.with_tag(name, condition, interior=True)
        return mesh

    def problem(self) -> Problem:
        """The problem on the case's mesh."""
        if timed := [key for key in TIME_KEYS if getattr(self, key) is not None]:
            raise InputError(f"a case with {timed[0]} is an evolution; run it with pkac evolve")
        mesh = self.meshed()
        with _noting_misplaced_keys(dict(self)):
            terms = {name: getattr(self, name) for name in TERMS}
            return Problem(
                mesh, self.p, self.f, self.dirichlet, self.neumann, self.components, **terms
            )

    @on_ranks(lambda case, **_: case.options.get("backend"))
    def solve(
        self, *, check: bool = True, callback: api.Callback | None = None, write: bool = True
    ) -> Result:
        """Solve as ``pkac.solve`` does, with the case's options and store.

        write: write the case's output file, also for a run that stopped short or was interrupted.
        """
        self.check_output(mesh=self.mesh, facets=self.facets, store=self.store)
        problem = self.problem()
        self.check_points(problem.mesh)
        try:
            result = api.solve(
                problem,
                store=self.store,
                keep=self.keep if "keep" in self.model_fields_set else None,
                overwrite=self.overwrite,
                check=False,
                callback=callback,
                **self.options,
            )
        except api.Interrupted as stop:
            if write:
                self.write(stop.result)
            raise
        if write:
            self.write(result)
        if check and not result.converged:
            raise StoppedShort(result)
        return result

    def evolve(
        self, *, check: bool = True, callback: TimeCallback | None = None, write: bool = True
    ) -> Evolution:
        """Step in time as ``pkac.evolve`` does. The keywords are those of ``solve``."""
        for key, value in (("time", 2.5), ("time_steps", 100)):
            if getattr(self, key) is None:
                flag = f"--{key.replace('_', '-')} {value}"
                raise InputError(
                    f"{key} is missing; give it as in {flag}, or {key} = {value} in a case file"
                )
        self.check_output(in_time=True, mesh=self.mesh, facets=self.facets, store=self.store)
        if self.keep == "last" and self.output is not None and is_series(self.output):
            raise InputError("a .pvd file has all times, so it cannot go with keep = last")
        self.check_points(mesh := self.meshed())
        names = (*KINDS, *TIME_KEYS, "components", "store", "keep", "overwrite")
        given = {name: value for name in names if (value := getattr(self, name)) is not None}
        try:
            result = evolve(mesh, self.p, check=check, callback=callback, **given, **self.options)
        except (EvolutionStopped, EvolutionInterrupted, EvolutionRefused) as stop:
            if write:
                self.write(stop.result)
            raise
        if write:
            self.write(result)
        return result

    def _plain_mesh(self) -> Mesh:
        if isinstance(self.mesh, str):
            if self.facets is not None or self.merge:
                raise InputError(f"facets and merge are for mesh files, not for the {self.mesh}")
            return domain(self.mesh, self.size, grid=self.grid)
        if not self.mesh.suffix and not lexists(self.mesh):
            raise unknown("domain or file", self.mesh.name, DOMAINS)
        if self.grid is not None:
            raise InputError(f"a grid is for built-in domains, not for {self.mesh}")
        from pkac.mesh.read import read_mesh

        return read_mesh(self.mesh, size=self.size, facets=self.facets, merge=self.merge)


KEYS = tuple(
    sorted(
        {field.alias or name for name, field in Case.model_fields.items()} ^ {"options", *OPTIONS}
    )
)


def load_case(path: str | PathLike[str], /, **overrides: Any) -> Case:
    """The case in a TOML file. Keywords replace its keys, as flags do.

    Its ``problem()`` is the ``Problem``, and its ``solve()`` gives the ``Result``. For a case
    with a ``time``, ``evolve()`` gives the ``Evolution``.
    """
    table = read_case(path)
    with naming(path):
        return Case.of(table, Path(path).parent, **overrides)


def _with_paths(table: Mapping[str, Any], folder: Path | None) -> dict[str, Any]:
    """The table with its keys checked, and with paths in place of the names of files."""
    if "sweep" in table:
        raise InputError("a case with a [sweep] table is a study; run it with pkac sweep")
    keys = dict(table)
    for key, value in table.items():
        if key not in KEYS:
            raise unknown("key", key, KEYS)
        if key == "mesh" and isinstance(value, str) and value.lower() in DOMAINS:
            keys[key] = value.lower()
        elif key in _PATHS and value is not None:
            with naming(key):
                path = values.path(value)
            keys[key] = path if folder is None else located(str(path), folder)
    return keys


@contextmanager
def _noting_misplaced_keys(keys: Mapping[str, Any]) -> Iterator[None]:
    """In TOML, a key that follows a table's heading belongs to that table."""
    tables = {key: keys[key] for key in TABLES if isinstance(keys.get(key), Mapping)}
    misplaced = [(name, key) for key, table in tables.items() for name in table if name in KEYS]
    try:
        yield
    except InputError as error:
        if not misplaced:
            raise
        name, key = misplaced[0]
        raise InputError(
            f"{error}; note that {name} is inside [{key}]: keys go above the first table"
        ) from None
