"""The flags that several commands share, and help pages with sections.

Values stay text here. The case reads and checks them, exactly as it does a case file's.
"""

from collections import Counter, defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

import typer
from typer.core import TyperCommand

from pkac.support.log import LOG
from pkac.support.paths import local_path

if TYPE_CHECKING:
    from pkac.case import Case

PROBLEM = "Problem"
TERMS = "Further terms, each repeatable for regions"
ACCURACY = "Accuracy and limits"
METHOD = "Method"
RESULTS = "Results"


class GroupedCommand(TyperCommand):
    """A command whose plain help page has sections. Rich's panels would double the start-up."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Look at the words before Typer drops all but a flag's last, and makes a URL a path."""
        words, _, uses = self.make_parser(ctx).parse_args(list(args))
        hints = get_type_hints(self.callback)
        for parameter, count in Counter(uses).items():
            value = words.get(str(parameter.name))
            values = value if isinstance(value, list | tuple) else [value]
            if hints.get(str(parameter.name)) in (Path, Path | None, list[Path]):
                for text in filter(None, values):
                    local_path(text)
            # Scripts override their defaults in this way, so it is not refused.
            if count > 1 and not parameter.multiple and not isinstance(value, bool):
                _warn_of_repeat(parameter.opts[0], " ".join(map(str, values)))
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                title = getattr(parameter, "rich_help_panel", None)
                sections[title or f"{parameter.param_type_name.title()}s"].append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def _warn_of_repeat(name: str, last: str) -> None:
    LOG.warning("%s is given more than once; only the last counts: %s", name, last)


def flag(names: str, metavar: str | None, section: str, description: str) -> Any:
    """An option with these names, in a section of the help page."""
    return typer.Option(
        *names.split(),
        metavar=metavar,
        help=description,
        rich_help_panel=section,
        show_default=False,
    )


def given(context: typer.Context) -> dict[str, Any]:
    """The flags that follow the command's argument, under the names of their case keys."""
    flags = {"json" if name == "as_json" else name: value for name, value in context.params.items()}
    del flags[str(context.command.params[0].name)]
    return {name: value for name, value in flags.items() if value not in (None, False, (), [])}


def case_of(source: str, flags: dict[str, Any]) -> "Case":
    """The case of a domain, a mesh file or a case file, with flags."""
    from pkac.case import TABLES, Case, load_case

    for key in flags.keys() & TABLES:
        # Among uses without a name the last one counts. As a list they would be a vector.
        if not any(":" in text for text in flags[key]):
            *earlier, flags[key] = flags[key]
            if earlier:
                _warn_of_repeat("-f" if key == "f" else f"--{key}", flags[key])
    if Path(source).suffix.lower() == ".toml":
        return load_case(source, **flags)
    return Case.of({"mesh": source, **flags})


Text = str | None
Texts = list[str] | None

Run = Annotated[
    Path, typer.Argument(metavar="RUN.zarr", help="A store that pkac solve or evolve wrote.")
]
Source = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A domain (square, lshape, disk, annulus, cube, fichera, ball), a mesh or CAD "
        "file, an OpenFOAM case, or a case file (.toml), whose keys the flags override.",
    ),
]
P = Annotated[Text, flag("-p --p", "P", PROBLEM, "The exponent: 1, 1.05 to 10000, or inf.")]
_F = flag(
    "-f --f",
    "[REGION:]EXPR",
    PROBLEM,
    'The source (0), in x, y and z; a vector as "[1, x*y]". Repeatable, for regions.',
)
_DIRICHLET = flag(
    "--dirichlet",
    "[TAG:]EXPR",
    PROBLEM,
    "Values of u (0 on the whole boundary). Repeatable; with tags, the rest is natural. "
    'The word free leaves a component free, as in "wall:[0, free]"; alone, it fixes nothing.',
)
_NEUMANN = flag(
    "--neumann",
    "TAG:EXPR",
    PROBLEM,
    "The outward flux, where --dirichlet leaves u free. Repeatable.",
)
F = Annotated[Texts, _F]
Dirichlet = Annotated[Texts, _DIRICHLET]
Neumann = Annotated[Texts, _NEUMANN]
Components = Annotated[
    Text, flag("--components", "M", PROBLEM, "Components of u, if no datum is a vector.")
]
Size = Annotated[Text, flag("--size", "H", PROBLEM, "Mesh size of a domain or a CAD file.")]
Grid = Annotated[
    Text, flag("--grid", "N", PROBLEM, "Or a structured mesh, with N cells per unit length.")
]
Facets = Annotated[Text, flag("--facets", "FILE", PROBLEM, "Take tags from a second mesh file.")]
Merge = Annotated[bool, flag("--merge", None, PROBLEM, "Join a file's coincident vertices.")]
Tag = Annotated[
    Texts,
    flag("--tag", "NAME:CONDITION", PROBLEM, 'Tag a part of the boundary: "in:x==0". Repeatable.'),
]
Interface = Annotated[
    Texts, flag("--interface", "NAME:CONDITION", PROBLEM, "Tag facets inside the mesh. Repeatable.")
]
Region = Annotated[
    Texts, flag("--region", "NAME:CONDITION", PROBLEM, "Name the cells where it holds. Repeatable.")
]
_BY_REGION = "[REGION:]EXPR"
Coefficient = Annotated[
    Texts, flag("--coefficient", _BY_REGION, TERMS, "a > 0 in (1/p) a |grad u|^p (1).")
]
Slope = Annotated[
    Texts,
    flag(
        "--slope", _BY_REGION, TERMS, 'c > 0 in |grad u / c| (1), or a matrix "[[2, 1], [1, 2]]".'
    ),
]
Mass = Annotated[Texts, flag("--mass", _BY_REGION, TERMS, "m >= 0 in m |u|^2 / 2 (0).")]
Lower = Annotated[Texts, flag("--lower", _BY_REGION, TERMS, "An obstacle below a scalar u.")]
Upper = Annotated[Texts, flag("--upper", _BY_REGION, TERMS, "An obstacle above a scalar u.")]
Tol = Annotated[
    Text,
    flag("--tol", "TOL", ACCURACY, "Relative duality gap on the mesh (1e-8; 1e-6 at p = 1, inf)."),
]
UTol = Annotated[
    Text,
    flag(
        "--u-tol",
        "TOL",
        ACCURACY,
        "Distance of u from the minimiser on the mesh, over the range of u; inf turns it off "
        "(1e-3; inf with kacanov or another schedule).",
    ),
]
Adapt = Annotated[
    Text,
    flag(
        "--adapt", "TOL", ACCURACY, "Refine until the relative discretisation error is below TOL."
    ),
]
AdaptU = Annotated[
    Text,
    flag(
        "--adapt-u",
        "TOL",
        ACCURACY,
        "Refine until the estimated largest error of u, over its range, is below TOL.",
    ),
]
Bracket = Annotated[
    bool, flag("--bracket", None, ACCURACY, "Bound the exact energy too, on the last mesh.")
]
MaxSteps = Annotated[
    Text,
    flag(
        "--max-steps",
        "N",
        ACCURACY,
        "Stop short after N steps (3000, or 10000 with --adapt-u; with kacanov or another "
        "schedule, 5000 + 20 max(p, 1/(p - 1)), at most 205000).",
    ),
]
MaxVertices = Annotated[
    Text,
    flag(
        "--max-vertices",
        "N",
        ACCURACY,
        "Stop refining at N vertices (what 80 % of the memory holds).",
    ),
]
Order = Annotated[Text, flag("--order", "N", METHOD, "1, or 2 for quadratic elements (1).")]
Backend = Annotated[
    Text, flag("--backend", "NAME", METHOD, "ngsolve, skfem, or petsc, for mpiexec (ngsolve).")
]
LinearSolver = Annotated[
    Text, flag("--linear-solver", "NAME", METHOD, "direct, amg, or auto: by size (auto).")
]
Threads = Annotated[
    Text, flag("--threads", "N", METHOD, "With 1, runs repeat to the last bit (one a core).")
]
Output = Annotated[
    Text, flag("-o --output", "FILE", RESULTS, "Write the solution as .vtu or .xdmf.")
]
At = Annotated[Texts, flag("--at", "X,Y[,Z]", RESULTS, "Print u at this point. Repeatable.")]
Store = Annotated[Text, flag("--store", "RUN.zarr", RESULTS, "Record the run as it goes.")]
Overwrite = Annotated[bool, flag("--overwrite", None, RESULTS, "Replace an earlier run's store.")]
Json = Annotated[bool, flag("--json", None, RESULTS, "Print one JSON object, and nothing else.")]
Quiet = Annotated[bool, flag("-q --quiet", None, RESULTS, "Show no progress.")]
