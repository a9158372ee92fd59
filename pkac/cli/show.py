"""``pkac show``."""

from typing import Annotated

from pkac.cli import flags
from pkac.cli.flags import RESULTS, flag
from pkac.cli.streams import aligned, print_json, print_lines, print_rows
from pkac.support.errors import InputError


def show(
    run: flags.Run,
    steps: Annotated[bool, flag("--steps", None, RESULTS, "List every step.")] = False,
    as_json: flags.Json = False,
) -> None:
    """Show a stored run: its result, its problem and its meshes.

    The run may still be going on. The JSON object is that of pkac solve.
    """
    from pkac.report.facts import Facts

    if steps and as_json:
        raise InputError("--json prints the result alone, so it cannot go with --steps")
    facts = Facts.of(run)
    if as_json:
        print_json(facts.result.to_dict())
        return
    print_rows([*facts.outcome(), *facts.setting()])
    if steps or facts.stored.levels > 1:
        print_lines(["", *aligned(facts.listing("all" if steps else "levels"))])
