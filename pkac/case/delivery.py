"""What is done with a result."""

from collections.abc import Mapping
from math import isfinite
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field

from pkac.case import values
from pkac.case.checking import Model, naming
from pkac.discretization.lagrange import evaluated
from pkac.mesh.mesh import Mesh
from pkac.output import check_output
from pkac.output.rescue import write_or_rescue
from pkac.output.series import check_series_or_output
from pkac.result.evolution import Evolution
from pkac.result.result import Result
from pkac.store.interrupts import terminable, uninterrupted
from pkac.support.errors import InputError

File = Annotated[Path, BeforeValidator(values.path)]


class Delivery(Model):
    """The keys that say where a result goes, and what the command prints of it."""

    output: File | None = None
    at: Annotated[list[list[float]], BeforeValidator(values.points)] = Field(default_factory=list)
    as_json: bool = Field(False, alias="json")
    quiet: bool = False

    @classmethod
    def among(cls, keys: Mapping[str, Any]) -> Self:
        """The delivery that some of these keys ask for."""
        names = [field.alias or name for name, field in cls.model_fields.items()]
        return cls._checked({name: keys[name] for name in names if name in keys})

    def check_output(self, in_time: bool = False, **protected: object) -> None:
        """Refuse an output file that cannot be written, or that is one of the protected paths."""
        if self.output is None:
            return
        (check_series_or_output if in_time else check_output)(self.output)
        for kind, other in protected.items():
            if isinstance(other, Path) and other.resolve() == self.output.resolve():
                raise InputError(f"the output would replace the {kind} {other}; name another file")

    def check_points(self, mesh: Mesh) -> None:
        """Refuse points at which u could not be evaluated."""
        if self.at:
            with naming("at"):
                mesh.interpolate(mesh.points[:, 0], self.at)

    def write(self, result: Result | Evolution) -> None:
        """Write the output file, if there is one. If that fails, the error says where it went."""
        if self.output is not None:
            with terminable(), uninterrupted():
                write_or_rescue(result.write, self.output)

    def record(self, result: Result | Evolution) -> dict[str, Any]:
        """A result's JSON object, with u at the points.

        A value is None if it is beyond a double, or if refining has lost its point.
        """
        if not self.at:
            return result.to_dict()
        u = evaluated(result.mesh, result.u, self.at, outside="nan").tolist()
        in_units = result.log10_u_scale == 0
        u_at = [[value if in_units and isfinite(value) else None for value in row] for row in u]
        return result.to_dict() | {"at": self.at, "u_at": u_at}
