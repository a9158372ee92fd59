"""``pkac mesh``."""

from collections.abc import Iterator, Mapping
from typing import Any

import typer

from pkac.cli import flags
from pkac.cli.streams import print_json, print_rows, stdout_diverted
from pkac.result.summary import remark_row


def mesh(
    context: typer.Context,
    source: flags.Source,
    size: flags.Size = None,
    grid: flags.Grid = None,
    facets: flags.Facets = None,
    merge: flags.Merge = False,
    tag: flags.Tag = None,
    interface: flags.Interface = None,
    region: flags.Region = None,
    as_json: flags.Json = False,
) -> None:
    """Show what is in a mesh: cells, measure, tags and regions."""
    from pkac.mesh.describe import describe

    # A case needs some p, which has no bearing on its mesh.
    case = flags.case_of(source, flags.given(context) | {"p": 2})
    with stdout_diverted():
        description = describe(case.meshed())
    if as_json:
        print_json(description)
    else:
        print_rows(_rows(description))


def _rows(description: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    cells, measure, facets, facet_measure = {
        2: ("triangles", "area", "edges", "length"),
        3: ("tetrahedra", "volume", "faces", "area"),
    }[description["dim"]]
    smallest, largest = description["cell_diameters"]
    yield "cells", f"{description['cells']:,} {cells}, {smallest:.3g} to {largest:.3g} across"
    yield from _worst(description)
    yield "vertices", f"{description['vertices']:,}"
    yield "measure", f"{measure} {description['measure']:.12g}"
    yield "extent", _box(description["bounding_box"])
    yield "pieces", f"{description['pieces']:,}"
    outer = f"{description['boundary_facets']:,} {facets}"
    yield "boundary", f"{outer}, {facet_measure} {description['boundary_measure']:.6g}"
    for name, tag in description["tags"].items():
        content = f"{tag['facets']:,} {facets}, {facet_measure} {tag['measure']:.6g}"
        if tag["facets"] == 0:
            content = "1 vertex" if tag["vertices"] == 1 else f"{tag['vertices']:,} vertices"
        elif tag["interior_facets"]:
            content += f", {tag['interior_facets']:,} of them inside"
        yield _label("tag", name, tag), f"{content}, in {_box(tag['bounding_box'])}"
    if not description["tags"]:
        is_open = description["boundary_facets"] > 0
        what = "a part of the boundary with --tag" if is_open else "some edges with --interface"
        yield "tags", f"none; name {what} NAME:CONDITION"
    for name, region in description["regions"].items():
        content = f"{region['cells']:,} {cells}, {measure} {region['measure']:.6g}"
        yield _label("region", name, region), content
    yield from map(remark_row, description["remarks"])


def _worst(description: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for rank, cell in enumerate(description["worst_cells"]):
        place = ", ".join(f"{value:.6g}" for value in cell["centre"])
        shape = f"largest angle {cell['angle']:.5g}°, aspect ratio {cell['aspect']:.3g}"
        yield "" if rank else "worst cells", f"cell {cell['cell']} at ({place}): {shape}"
    if description["slivers"]:
        yield "slivers", f"{description['slivers']:,}"


def _label(kind: str, name: str, group: Mapping[str, Any]) -> str:
    aliases = f" (or {', '.join(group['aliases'])})" if group["aliases"] else ""
    return f"{kind} {name}{aliases}"


def _box(corners: list[list[float]]) -> str:
    return " x ".join(f"[{low:.7g}, {high:.7g}]" for low, high in zip(*corners, strict=True))
