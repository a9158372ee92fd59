"""Time pkac beside its peers, and beside another version of itself. Use a quiet machine."""

import argparse
import shutil
import sys
from dataclasses import replace
from fnmatch import fnmatch

from studies.benchmark import tables
from studies.benchmark.cases import cases
from studies.benchmark.contenders import CONTENDERS
from studies.benchmark.race import Pythons, first_solve, race

_FIRST_SOLVE = "first-solve"
_CONTENDERS = (*CONTENDERS, "baseline", "fenicsx")


def main(arguments: list[str] | None = None) -> None:
    """Print each case's rows as it ends, then the comparisons between cases."""
    parser = _parser()
    given = parser.parse_args(arguments)
    known, chosen = cases(given.quick), {}
    for pattern in given.patterns or ["*"]:
        matches = [name for name in (*known, _FIRST_SOLVE) if fnmatch(name, pattern)]
        if not matches:
            parser.error(f"no case matches {pattern!r}; there are {', '.join(known)}")
        chosen.update(dict.fromkeys(matches))
    pythons, results = Pythons(given.baseline, given.fenicsx), {}

    def present(usual: tuple[str, ...]) -> list[str]:
        wanted = [name for name in usual if name in ("pkac", *(given.against or usual))]
        for name in filter(pythons.lacks, wanted):
            print(f"skipped {name}: give its Python with --{name}", file=sys.stderr)
        return [name for name in wanted if not pythons.lacks(name)]

    print(tables.HEADER)
    for name in filter(known.__contains__, chosen):
        case = replace(known[name], contenders=tuple(present(known[name].contenders)))
        results[name] = race(case, pythons, given.repeats)
        print(*tables.rows(name, results[name]), sep="\n", flush=True)
    figures = dict(tables.figures(results))
    if _FIRST_SOLVE in chosen:
        names = present(("pkac", "baseline"))
        rounds = [[first_solve(name, pythons) for name in names] for _ in range(given.repeats)]
        for name, seconds in zip(names, zip(*rounds, strict=True), strict=True):
            figures[f"seconds of the README's first solve: {name}"] = f"{min(seconds):.2f}"
    if figures:
        print("\n| comparison | figure |\n|---|--:|")
        print(*(f"| {title} | {figure} |" for title, figure in figures.items()), sep="\n")


def _parser() -> argparse.ArgumentParser:
    epilog = f"cases: {', '.join(cases())}, {_FIRST_SOLVE}"
    parser = argparse.ArgumentParser(description=__doc__, epilog=epilog)
    add = parser.add_argument
    add("patterns", nargs="*", metavar="CASE", help="such as 2d-p100 or '3d-*'")
    add("--against", nargs="+", choices=_CONTENDERS, help="of a case's contenders, only these")
    add("--baseline", type=_program, metavar="PYTHON", help="one that has another pkac")
    add("--fenicsx", type=_program, metavar="PYTHON", help="one that has dolfinx and mpiexec")
    add("--repeats", type=int, choices=range(1, 10), default=1, help="take the fastest of these")
    add("--quick", action="store_true", help="tiny meshes, to try the command")
    return parser


def _program(name: str) -> str:
    if (found := shutil.which(name)) is None:
        raise argparse.ArgumentTypeError(f"{name} is not a program")
    return found


if __name__ == "__main__":
    main()
