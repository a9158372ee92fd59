"""The benchmark's reports as Markdown tables."""

from collections.abc import Iterator
from math import isfinite

from studies.benchmark.contenders import Report

Results = dict[str, dict[str, Report]]

HEADER = (
    "| case | vertices | solver | solves | seconds | × first | peak MB | error | status |\n"
    "|---|--:|---|--:|--:|--:|--:|--:|---|"
)
_COMPARISONS = (
    ("2D, p = 100 over p = 2", "2d-p100", "2d-p2"),
    ("3D, p = 100 over p = 2", "3d-p100", "3d-p2"),
    ("2D, ten times the vertices", "2d-million", "2d-p100"),
    ("3D, three components over one", "3d-vector-p100", "3d-p100"),
)


def errors(reports: dict[str, Report]) -> dict[str, float]:
    """Each energy's relative distance from the first contender's certified lower bound."""
    lower = next(iter(reports.values())).lower
    return {name: (report.energy - lower) / abs(lower) for name, report in reports.items()}


def rows(case: str, reports: dict[str, Report]) -> Iterator[str]:
    """One row for each contender."""
    first = next(iter(reports.values()))
    for (name, report), error in zip(reports.items(), errors(reports).values(), strict=True):
        yield (
            f"| {case} | {report.vertices:,} | {name} | {report.solves} | {report.seconds:.2f} "
            f"| {_ratio(report, first)} | {report.peak / 1e6:.0f} "
            f"| {f'{error:.0e}' if isfinite(error) else '–'} | {report.status} |"
        )


def figures(results: Results) -> Iterator[tuple[str, str]]:
    """The comparisons between pkac's runs that the cases at hand allow."""
    own = {name: reports["pkac"] for name, reports in results.items()}
    for title, name, other in _COMPARISONS:
        if name in own and other in own:
            memory = own[name].peak / own[other].peak
            yield f"{title}: time, memory", f"{_ratio(own[name], own[other])}, {memory:.1f}"
    for name in ("2d-p100", "3d-p100"):
        if name in own:
            share = 1 - own[name].linear_seconds / own[name].seconds
            yield f"{name}: share of the time outside the linear solver", f"{share:.0%}"


def _ratio(report: Report, other: Report) -> str:
    return f"{'> ' * (report.status == 'cut off')}{report.seconds / other.seconds:.2f}"
