"""The public interface of the pkac that Python finds, as words by subject.

At a release, ``python tests/release/interface.py > tests/release/VERSION.txt`` pins it.
"""

import inspect
import io
import json
import re
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import fields
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic import BaseModel
from typer.main import get_command

import pkac
from pkac.case import KEYS
from pkac.cli.app import _application, main
from pkac.options import Options

LINES = [
    "solve square --grid 2 -p 3 -f 1 --bracket --at .5,.5 --store run.zarr",
    "resume run.zarr",
    "show run.zarr",
    "mesh square --grid 2 --region west:x<0.5",
]


def interface(is_documented=lambda attribute: True):
    with TemporaryDirectory() as folder, chdir(folder):
        Path("case.toml").write_text('mesh = "square"\np = 3')
        subjects = {"case keys": KEYS, **dict(_commands())}
        subjects |= {f"JSON of {line.split()[0]}": _keys(_printed(line)) for line in LINES}
        subjects |= dict(_store(pkac.open_run("run.zarr"))) | dict(_python(is_documented))
        return {subject: set(words) for subject, words in subjects.items()}


def _commands():
    for name, command in get_command(_application()).commands.items():
        flags = [each for each in command.params if each.param_type_name == "option"]
        yield f"pkac {name} requires", [f.opts[0] for f in flags if f.required]
        yield f"pkac {name}", [f"{o}/{0 if f.is_flag else f.nargs}" for f in flags for o in f.opts]


def _printed(line):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        assert main([*line.split(), "--json"]) == 0, err.getvalue()
    return json.loads(out.getvalue())


def _keys(value):
    if isinstance(value, list):
        return {key for each in value for key in _keys(each)}
    if isinstance(value, dict):
        return {*value, *(f"{key}.{inner}" for key in value for inner in _keys(value[key]))}
    return set()


def _store(tree):
    for node in tree.subtree:
        if not node.path.startswith("/checkpoint"):
            arrays = [f"{name}({','.join(each.dims)})" for name, each in node.variables.items()]
            yield f"store {node.path}", [*arrays, *_keys(node.attrs)]


def _python(is_documented):
    yield "options", [f"{field.name}={field.default!r}" for field in fields(Options)]
    for module in (pkac, pkac.analysis, pkac.plots):
        yield module.__name__, module.__all__
        for name in module.__all__:
            value = getattr(module, name)
            if isinstance(value, type) and issubclass(value, BaseException):
                yield f"{name} is", [base.__name__ for base in value.__mro__]
            elif callable(value) and name not in ("Result", "Step"):
                yield from _signature(f"{module.__name__}.{name}", value)
    result = pkac.load_result("run.zarr")
    step = next(pkac.iterate(result.problem))
    others = [pkac.load_case("case.toml"), pkac.verify("run.zarr"), pkac.analysis.state("run.zarr")]
    for each in (result, result.problem, result.mesh, step, step.solution, *others):
        kind, own = type(each).__name__, set(dir(each)) - set(dir(BaseModel))
        names = sorted(name for name in own if name[0] != "_" and is_documented(name))
        yield kind, names
        for name in names:
            if inspect.isfunction(getattr(type(each), name, None)):
                yield from _signature(f"{kind}.{name}", getattr(each, name))


def _signature(name, function):
    """A parameter is its position, its name if that may be given, and its default."""
    words, required = [], []
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            words.append("*" if each.kind is each.VAR_POSITIONAL else "**")
            continue
        if each.kind is not each.KEYWORD_ONLY:
            words.append(f"{position}:{each.name}")
        if each.default is each.empty:
            required.append(each.name)
        else:
            words.append(f"{each.name}={each.default!r}".replace(" ", ""))
    yield f"{name}()", words
    yield f"{name}() requires", required


if __name__ == "__main__":
    pages = "".join(page.read_text(encoding="utf-8") for page in Path("docs").glob("*.md"))
    for subject, words in interface(lambda name: re.search(rf"[`.]{name}[`(]", pages)).items():
        print(f"{subject}:", *sorted(words))
