"""The benchmark's reports as Markdown tables."""

from collections.abc import Iterator
from math import isfinite

from studies.benchmark.contenders import Report

Results = dict[str, dict[str, Report]]

HEADER = (
    "| case | vertices | solver | solves | seconds | × first | peak MB | error | status |\n"
    "|---|--:|---|--:|--:|--:|--:|--:|---|"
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
    """The comparisons that the cases at hand allow."""
    plane, solid = results.get("2d-p100"), results.get("3d-p100")
    for title, reports in (("2D", plane), ("3D", solid)):
        if reports:
            own = reports["pkac"]
            for rival in ("newton", "newton-amg", "newton-tuned", "pkac-default"):
                if rival in reports:
                    yield f"{title}: time of {rival} over pkac", _ratio(reports[rival], own)
            share = 1 - own.linear_seconds / own.seconds
            yield f"{title}: share of pkac's time outside the linear solver", f"{share:.0%}"
    if plane and "2d-million" in results:
        large = results["2d-million"]["pkac"]
        yield "2D: growth of time to the largest mesh", _ratio(large, plane["pkac"])
        yield "2D: growth of memory to the largest mesh", f"{large.peak / plane['pkac'].peak:.1f}"
    if solid and "3d-vector-p100" in results:
        vector = results["3d-vector-p100"]["pkac"]
        yield "3D: time of three components over one", _ratio(vector, solid["pkac"])
    if reports := results.get("adaptive"):
        ratio = _ratio(reports["adaptive"], reports["last-mesh"])
        yield "time of the adaptive run over a solve on its last mesh", ratio


def _ratio(report: Report, other: Report) -> str:
    return f"{'> ' * (report.status == 'cut off')}{report.seconds / other.seconds:.1f}"
