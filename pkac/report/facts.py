"""What there is to say about a stored run, as plain text."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, fields
from decimal import ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from math import isfinite, isnan

from pkac.analysis.rates import power_law
from pkac.analysis.sources import opened
from pkac.analysis.table import Rows, Table, spelled
from pkac.mesh.wording import counted
from pkac.options import Options
from pkac.problem.problem import KINDS
from pkac.result.result import Result
from pkac.result.summary import summary_rows
from pkac.store.layout import UNFINISHED
from pkac.store.reader import Run
from pkac.support.errors import InputError

Pairs = Iterator[tuple[str, str]]

# The heading of each column of a listing, its variable, and its digits if it is not a count.
_COLUMNS = {
    "levels": (
        ("level", "mesh_level", 0),
        ("vertices", "vertices", 0),
        ("last step", "step", 0),
        ("lower bound", "continuous_lower", 10),
        ("energy", "energy", 10),
        ("gap", "gap", 2),
        ("mesh error", "mesh_error", 2),
        ("u error", "u_error", 2),
        ("seconds", "seconds", 3),
    ),
    "all": (
        ("step", "step", 0),
        ("vertices", "vertices", 0),
        ("energy", "energy", 10),
        ("gap", "gap", 2),
        ("mesh error", "mesh_error", 2),
        ("u error", "u_error", 2),
        ("eps lower", "eps_lower", 2),
        ("eps upper", "eps_upper", 2),
        ("action", "action", 0),
    ),
}
_KEPT = {
    "all": "every iterate",
    "levels": "the last iterate on each mesh",
    "last": "the last iterate",
}


@dataclass(frozen=True, eq=False)
class Facts:
    """A run with its history and its result, all of one commit."""

    stored: Run
    table: Table
    result: Result

    @classmethod
    def of(cls, table: Table) -> "Facts":
        """The facts of a stored run, of which this reads the last mesh only."""
        stored = opened(table.source)
        return cls(stored, table, Result.of(stored.last_step(), table.history()))

    def outcome(self) -> Pairs:
        """The summary that ``pkac solve`` printed, and the fitted rate of an adaptive run."""
        for label, text in summary_rows(self.result.to_dict()):
            is_open = label == "status" and self.table.status == UNFINISHED
            yield label, "unfinished: still running, or killed" if is_open else text
        with suppress(InputError):  # One mesh has no rate.
            fit = power_law(self.table, "mesh_error", "dofs")
            yield (
                "rate",
                f"mesh error ~ unknowns^{fit.value:.2f} on the last {len(fit.steps)} meshes",
            )

    def setting(self) -> Pairs:
        """The data, the options that are not defaults, and what the store holds."""
        parameters, attrs = self.table.parameters, self.stored.attrs
        if parameters["mesh"]:
            yield "domain", parameters["mesh"]
        for name in KINDS:
            if parameters.get(name):
                yield name, parameters[name]
        defaults = Options.of({}, parameters["p"])
        chosen = [
            f"{option.name} = {spelled(parameters[option.name])}"
            for option in fields(Options)
            if option.name == "method" or parameters[option.name] != getattr(defaults, option.name)
        ]
        yield "options", ", ".join(chosen)
        steps = counted(len(self.table.columns["step"]), "step")
        meshes = counted(self.stored.levels, "mesh", "meshes")
        yield "store", f"{steps} on {meshes}, with {_KEPT[attrs['keep']]}"
        yield "versions", ", ".join(" ".join(each) for each in attrs["versions"].items())

    def listing(self, rows: Rows) -> list[list[str]]:
        """Headings, and then a line for ``all`` steps or ``levels``. Empty columns are left out."""
        columns = [
            [heading, *self._texts(name, digits, rows)] for heading, name, digits in _COLUMNS[rows]
        ]
        for column in columns:
            if column[0] == "lower bound" and not self.result.guaranteed:
                column[0] = "lower estimate"
        return [list(line) for line in zip(*(c for c in columns if any(c[1:])), strict=True)]

    def _texts(self, name: str, digits: int, which: Rows) -> Iterator[str]:
        rows = self.table.rows(which)
        values, decades = self.table.columns[name][rows], self.table.decades(name)[rows]
        rounding = ROUND_FLOOR if name == "continuous_lower" else ROUND_HALF_EVEN
        for value, scale in zip(values.tolist(), decades.tolist(), strict=True):
            if digits:
                yield number(value, scale, digits, rounding)
            else:
                yield value if isinstance(value, str) else f"{value:,}"


def number(value: float, decades: float, digits: int, rounding: str = ROUND_HALF_EVEN) -> str:
    """value · 10^decades, which need not fit a double; empty for NaN."""
    if not isfinite(value) or value == 0:
        return "" if isnan(value) else f"{value:g}"
    rounded = Decimal(repr(value)).scaleb(int(decades), Context(digits, rounding))
    if digits > 2 and -4 <= (exponent := rounded.adjusted()) < 6:
        return f"{rounded:.{max(digits - 1 - exponent, 0)}f}"
    mantissa, power = f"{rounded:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(power):+03d}"
