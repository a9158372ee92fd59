"""Checking keys, with errors that are one line and name the key."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from pkac.case import values
from pkac.options import OWN_PARTS, Options
from pkac.support.errors import InputError, unknown
from pkac.support.plugins import backend_names

# A marking can only be code.
OPTIONS = tuple(field.name for field in fields(Options) if field.name != "marking")
_NOT_NUMBERS = ("bracket", "backend", "linear_solver")
_EXAMPLES = {"p": "-p 100, or p = 100 in a case file", "mesh": 'mesh = "square"'}


class Model(BaseModel):
    """Checked keys that never change."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @classmethod
    def _checked(cls, keys: Mapping[str, Any]) -> Self:
        try:
            return cls.model_validate(keys)
        except ValidationError as error:
            raise InputError(_explained(error)) from None


def checked_options(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Those keys that are options of ``pkac.solve``, as its keywords. Numbers may be text."""
    keywords = {name: keys[name] for name in OPTIONS if keys.get(name) is not None}
    for name, value in keywords.items():
        if name in OWN_PARTS and hasattr(value, OWN_PARTS[name]):
            raise InputError(
                f"a {name} of your own is code, which no case or sweep holds; give it to pkac.solve"
            )
        if name in OWN_PARTS:
            keywords[name] = str(value)
        elif name not in _NOT_NUMBERS:
            with naming(name):
                keywords[name] = (values.numbers if name == "eps" else values.number)(value)
    if "backend" in keywords and keywords["backend"] not in backend_names():
        raise unknown("backend", keywords["backend"], backend_names())
    options = Options.of(keywords)
    return {name: getattr(options, name) for name in keywords}


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Say in any error which key or file it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _explained(failure: ValidationError) -> str:
    error = failure.errors()[0]
    key = str(error["loc"][0])
    if error["type"] == "missing":
        return f"{key} is missing; give it as in {_EXAMPLES[key]}"
    if error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
        return cause if cause.startswith(f"{key} ") else f"{key}: {cause}"
    wanted = error["msg"].partition(", unable")[0].partition(", got")[0]
    return f"{wanted.replace('Input should', f'{key} must')}, not {error['input']!r:.60}"
