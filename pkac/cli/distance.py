"""``pkac distance``."""

from typing import Annotated

import typer

from pkac.cli import flags
from pkac.cli.flags import PROBLEM, RESULTS, Text, Texts, flag
from pkac.cli.streams import print_json, print_rows, say, stdout_diverted
from pkac.options import Options
from pkac.result.summary import remark_row

_WALL = flag("--wall", "TAG", PROBLEM, "A wall (the whole boundary). Repeatable.")
_P = flag("-p --p", "P", PROBLEM, "The exponent (the largest up to 1000 that the mesh bears).")
_OUTPUT = flag("-o --output", "FILE", RESULTS, "Write the point data distance as .vtu or .xdmf.")
_AT = flag("--at", "X,Y[,Z]", RESULTS, "Print the distance at this point. Repeatable.")


def distance(
    context: typer.Context,
    source: flags.Source,
    wall: Annotated[Texts, _WALL] = None,
    p: Annotated[Text, _P] = None,
    size: flags.Size = None,
    grid: flags.Grid = None,
    facets: flags.Facets = None,
    merge: flags.Merge = False,
    tag: flags.Tag = None,
    interface: flags.Interface = None,
    output: Annotated[Text, _OUTPUT] = None,
    at: Annotated[Texts, _AT] = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    backend: flags.Backend = None,
) -> None:
    """Compute the distance of each vertex from the walls.

    Of a case file, only the mesh and the backend are used.

    \b
      pkac distance wing.msh --wall wing --wall flap -o distance.vtu
    """
    from pkac.case import Delivery
    from pkac.cli.progress import progress
    from pkac.output.rescue import write_or_rescue
    from pkac.output.solution import write_fields
    from pkac.walls import wall_distance

    keys = {name: value for name, value in flags.given(context).items() if name != "wall"}
    case, delivery = flags.case_of(source, {"p": 2} | keys), Delivery.among(keys)
    delivery.check_output(mesh=case.mesh)
    with stdout_diverted():
        mesh = case.meshed()
        delivery.check_points(mesh)
        with progress(quiet) as callback:
            backend = case.options.get("backend", Options.backend)
            exponent = None if p is None else case.p
            found = wall_distance(mesh, wall or "boundary", exponent, backend, callback)
        if delivery.output is not None:
            fields = {"distance": found.values}
            write_or_rescue(lambda path: write_fields(path, mesh, fields, {}), delivery.output)
    there = mesh.interpolate(found.values, delivery.at).tolist() if delivery.at else []
    largest = float(found.values.max())
    if as_json:
        record = {"p": found.p, "vertices": len(mesh.points), "distance_max": largest}
        record |= {"linear_solves": found.linear_solves}
        points = {"at": delivery.at, "distance_at": there} if there else {}
        print_json({**record, **points, "remarks": list(found.remarks)})
        for label, text in map(remark_row, found.remarks):
            say(f"pkac: {label}: {text}")
        return
    places = (", ".join(f"{each:.7g}" for each in point) for point in delivery.at)
    print_rows(
        [
            ("mesh", f"{len(mesh.points):,} vertices, {len(mesh.cells):,} cells"),
            ("exponent", f"p = {found.p:g}"),
            ("max distance", f"{largest:.7g}"),
            *((f"at ({each})", f"{value:.7g}") for each, value in zip(places, there, strict=True)),
            *map(remark_row, found.remarks),
        ]
    )
