"""Writes docs/options.md from the help of the command line: python docs/tools/commands.py"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from textwrap import dedent, fill
from typing import Any

from typer.main import get_command

from pkac.cli.app import _application

PAGE = Path(__file__).parents[1] / "options.md"
_HEAD = """\
<!-- Written by docs/tools/commands.py from the texts in pkac/cli. Change those, and run it. -->
# Commands and options

This page is what `pkac COMMAND --help` prints. Defaults are in brackets.

A flag, its key in a [case file](case-files.md) and its [Python](python.md) keyword share one name:
`--max-steps 50` is `max_steps = 50`. [The command line](command-line.md) describes the output, and
[the method](method.md) the terms.
"""


def page() -> str:
    """Every command. A flag that several share is described under the first."""
    group: Any = get_command(_application())
    described: dict[tuple[str, str], str] = {}
    parts = (part for each in group.commands.values() for part in _command(each, described))
    return "\n".join([_HEAD, *(f"{part}\n" for part in parts)])


def _command(command: Any, described: dict[tuple[str, str], str]) -> Iterator[str]:
    yield f"## pkac {command.name}"
    text, _, examples = command.help.partition("\b\n")
    yield _escaped(text.strip())
    if examples:
        yield f"```text\n{dedent(examples).strip()}\n```"
    sections, shared = defaultdict(list), defaultdict(list)
    for parameter in (each for each in command.params if not each.hidden):
        is_flag = parameter.param_type_name == "option"
        name = parameter.opts[0] if is_flag else parameter.metavar
        first = described.setdefault((name, parameter.help), command.name)
        if first != command.name:
            shared[first].append(f"`{name}`")
            continue
        # Each one-letter flag also has a spelling with two dashes.
        names = ", ".join(each for each in parameter.opts if each != f"-{name}")
        usage = f"{names} {parameter.metavar or ''}".strip() if is_flag else name
        row = f"| `{usage}` | {_escaped(parameter.help)} |"
        sections[parameter.rich_help_panel or "Argument"].append(row)
    for title, rows in sections.items():
        yield "\n".join([f"| {title} | |", "|---|---|", *rows])
    for first, flags in shared.items():
        line = f"As in [`{first}`](#pkac-{first}): {', '.join(flags)}."
        yield fill(line, 110, break_on_hyphens=False)


def _escaped(text: str) -> str:
    """Plain text as Markdown, with its flags as code."""
    return re.sub(r"(?<![\w-])--[a-z][a-z-]*", r"`\g<0>`", re.sub(r"[*|]", r"\\\g<0>", text))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
