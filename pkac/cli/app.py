"""The table of commands, and the one place where an error becomes a line and an exit status."""

import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from pkac.cli.flags import GroupedCommand
from pkac.cli.ranks import on_rank_zero
from pkac.cli.streams import Exit, prepare_streams, say, warnings_said
from pkac.store.interrupts import terminable
from pkac.support.errors import explained
from pkac.support.native import spare_address_space

# Each is a function of the same name in a module of the same name, and may return an exit status.
COMMANDS = (
    "solve",
    "evolve",
    "distance",
    "resume",
    "sweep",
    "show",
    "verify",
    "report",
    "export",
    "mesh",
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default that of the process, and return its exit status."""
    prepare_streams()
    spare_address_space()
    # Typer would read -p=3 as the value "=3".
    words = [
        re.sub(r"^(-[a-z])=(?=.)", r"\1", word)
        for word in (sys.argv[1:] if arguments is None else arguments)
    ]
    with terminable() as terminated, warnings_said():
        status = on_rank_zero(words, lambda: _status(words)) if words else _status(["--help"])
    return Exit.TERMINATED if terminated.is_set() and status == Exit.INTERRUPTED else status


def _status(words: list[str]) -> int:
    try:
        return int(_application()(words, "pkac", standalone_mode=False) or Exit.OK)
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except typer.TyperException as error:
        return _refuse(_usage(error, words))
    except Exception as error:
        message, is_fault = explained(error)
        say(message)
        return Exit.FAULT if is_fault else Exit.BAD_INPUT


def _application() -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    application.callback()(_pkac)
    for name in COMMANDS:
        application.command(cls=GroupedCommand)(getattr(import_module(f"pkac.cli.{name}"), name))
    return application


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print("pkac", version("pkac"))
        raise typer.Exit


def _pkac(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Solve the p-Laplace equation for large p, with bounds on the energy.

    Try: pkac solve lshape -p 100 -f 2
    """


def _usage(error: typer.TyperException, words: list[str]) -> str:
    message = error.format_message().rstrip(".")
    point = re.search(r"--at[ =]([-+]?[\d.]\S*(?: [-+]?[\d.]\S*)+)", " ".join(words))
    if (
        point
        and point[1] not in words
        and re.search(r"extra argument|such option: -[\d.]", message)
    ):
        coordinates = ",".join(point[1].replace(",", " ").split())
        message = f"a point is one word; write --at {coordinates}"
    elif "extra argument" in message:
        message += "; put a formula or name that holds blanks in quotes"
    command = getattr(getattr(error, "ctx", None), "command_path", "pkac")
    return f"{message[:1].lower()}{message[1:]} (see {command} --help)"


def _refuse(message: str) -> int:
    say(f"pkac: error: {message}")
    return Exit.BAD_INPUT
