"""Time pkac's two methods, Newton's method and Clarabel side by side. Use a quiet machine."""

import argparse
from fnmatch import fnmatch

from studies.benchmark import tables
from studies.benchmark.cases import cases
from studies.benchmark.contenders import start_up
from studies.benchmark.race import race


def main(arguments: list[str] | None = None) -> None:
    """Print each case's rows as it ends, then the comparisons between cases."""
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"cases: {', '.join(cases())}")
    parser.add_argument("patterns", nargs="*", metavar="CASE", help="such as 2d-p100 or '3d-*'")
    parser.add_argument("--quick", action="store_true", help="tiny meshes, to try the command")
    given = parser.parse_args(arguments)
    known, chosen = cases(given.quick), {}
    for pattern in given.patterns or ["*"]:
        matches = {name: case for name, case in known.items() if fnmatch(name, pattern)}
        if not matches:
            parser.error(f"no case matches {pattern!r}; there are {', '.join(known)}")
        chosen.update(matches)
    print(tables.HEADER)
    results = {}
    for name, case in chosen.items():
        results[name] = race(case)
        print(*tables.rows(name, results[name]), sep="\n", flush=True)
    figures = dict(tables.figures(results))
    if "2d-p100" in chosen:
        for_help, added = start_up(chosen["2d-p100"])
        figures["seconds of `pkac --help`"] = f"{for_help:.2f}"
        figures["seconds that the command adds to a solve"] = f"{added:.2f}"
    if figures:
        print("\n| comparison | figure |\n|---|--:|")
        print(*(f"| {title} | {figure} |" for title, figure in figures.items()), sep="\n")


if __name__ == "__main__":
    main()
