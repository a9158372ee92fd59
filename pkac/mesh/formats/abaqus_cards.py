"""The keyword lines of an Abaqus input file, each with its data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from pkac.mesh import draft
from pkac.mesh.draft import SHAPE_BY_NODES, Shape, unsupported
from pkac.mesh.formats.keywords import split_at
from pkac.support.errors import InputError
from pkac.support.text import read_text

_KEYWORD = re.compile(r"\n[ \t]*\*(.*(?:(?<=,)\n[^*\n]*=.*)*)")
_PARAMETER = re.compile(r',\s*([^,=]+?)\s*(?:=\s*(?:"([^"]*)"|([^,]*?)))?\s*(?=,|$)')
_MOST_FILES = 200
_FAMILIES = (
    (3, r"(?:C|DC|DCC|AC|EMC|FC|Q)3D(\d+)"),
    (2, r"(?:CP[SE]G?|CG?AX|(?:DCC?|AC|EMC)(?:2D|AX)|(?:SFM|M|R)3D|D?S|STRI)(\d)"),
)


@dataclass(frozen=True)
class Card:
    """A keyword and the names of its parameters in upper case, and the lines that follow."""

    keyword: str
    parameters: dict[str, str]
    data: str

    def __getitem__(self, parameter: str) -> str:
        if not self.parameters.get(parameter):
            raise InputError(f"its keyword *{self.keyword} lacks {parameter}=")
        return self.parameters[parameter]


def cards(text: str, path: Path) -> list[Card]:
    """The cards of a file, with the files that it includes put in their place."""
    found: list[Card] = []
    for card in _cards(text, path, [path]):
        if card.keyword:
            found.append(card)
        elif found:
            found[-1] = replace(found[-1], data=found[-1].data + card.data)
    return found


def _cards(text: str, path: Path, opened: list[Path]) -> Iterator[Card]:
    """A card without a keyword continues the data of the one before."""
    for line, data in split_at(_KEYWORD, "*" + re.sub(r"\n[ \t]*\*\*.*", "", "\n" + text)):
        keyword = " ".join(line.partition(",")[0].upper().split())
        parameters = {name.upper(): a or b for name, a, b in _PARAMETER.findall(line)}
        if keyword != "INCLUDE":
            yield Card(keyword, parameters, "")
        if "INPUT" in parameters and keyword in ("INCLUDE", "NODE", "ELEMENT"):
            other = path.parent / parameters["INPUT"].replace("\\", "/")
            opened.append(other)
            if len(opened) > _MOST_FILES:
                raise InputError(f"it includes itself, or more than {_MOST_FILES} files")
            yield from _cards(read_text(other), other, opened)
        yield Card("", {}, data)


def element_type(name: str) -> tuple[Shape | None, int | None]:
    """The shape, None for masses and connectors, and the number of nodes if the name tells it."""
    name = name.upper()
    if re.match("MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN|DCOUP|GAP", name):
        return None, None
    if re.match(r"[TR]2D\d|T3D\d|B[23]\d|DC1D\d", name):
        return draft.LINE, None
    for dim, pattern in _FAMILIES:
        if (found := re.match(pattern, name)) and (dim, int(found[1])) in SHAPE_BY_NODES:
            return SHAPE_BY_NODES[dim, int(found[1])], int(found[1])
    raise unsupported(f"elements of Abaqus's type {name:.20}")
