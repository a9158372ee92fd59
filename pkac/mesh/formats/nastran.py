"""Nastran's bulk data, in small, large or free fields. Property numbers become groups.

meshio ignores coordinate systems and INCLUDE, and so would misplace or lose cells.
"""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Draft, grouped
from pkac.mesh.formats import files
from pkac.mesh.formats.elements import Elements
from pkac.mesh.formats.numbers import positions
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError

Card = list[str]

# The cards of each shape, with the most nodes that they list.
_ELEMENTS = {
    "CROD CBAR CBEAM CTUBE": (draft.LINE, 2),
    "CTRIA3 CTRIAR CPLSTN3 CPLSTS3 CTRAX3": (draft.TRIANGLE, 3),
    "CTRIA6 CTRIAX CTRIAX6 CPLSTN6 CPLSTS6 CTRAX6": (draft.TRIANGLE, 6),
    "CQUAD4 CQUADR CSHEAR CPLSTN4 CPLSTS4 CQUADX4": (draft.QUADRILATERAL, 4),
    "CQUAD8 CPLSTN8 CPLSTS8 CQUADX8": (draft.QUADRILATERAL, 8),
    "CQUAD CQUAD9 CQUADX": (draft.QUADRILATERAL, 9),
    "CTETRA": (draft.TETRAHEDRON, 10),
    "CPYRAM CPYRA": (draft.PYRAMID, 13),
    "CPENTA": (draft.PRISM, 15),
    "CHEXA": (draft.HEXAHEDRON, 20),
}
_KINDS = {name: kind for kind, names in enumerate(_ELEMENTS) for name in names.split()}
_SHAPES = list(_ELEMENTS.values())
_LEFT_OUT = re.compile(r"C(?!ORD|END)|R(BE|BAR|ROD|SPLINE)|MPC$|GRIDB")
# How HyperMesh, ANSA, Femap and Nastran's own tools name a property, in comments.
_NAMES = (
    r'\$HMNAME PROP\w*[ \t]+(\d+)[ \t]*"([^"\n]*)',
    r"\$ANSA_NAME_COMMENT;(\d+);P\w+;([^;\n]*)",
    r"\$ Femap (?:with NX Nastran )?Property (\d+) : (.*)",
)
_INCLUDE = re.compile(r"""(?im)^[ \t]*INCLUDE\b\s*(?:['"]([^'"]*)['"]|(\S+)).*""")
_MOST_FILES = 1000


def read(text: str, path: Path) -> Draft:
    """The draft of a file's text."""
    text = _with_includes(text, path, [])
    cards, remarks = _bulk(text)
    grids = [card for card in cards if card[0] == "GRID"]
    labels = np.array([_integer(card, 1) for card in grids], dtype=np.int64)
    listed = [card for card in cards if card[0] in _KINDS]
    elements = Elements.of([_KINDS[card[0]] for card in listed], list(map(_nodes, listed)))
    elements = elements._replace(nodes=positions(labels, elements.nodes, "grid point"))
    properties = np.array([_integer(card, 2, _integer(card, 1)) for card in listed], dtype=np.int64)
    blocks = elements.blocks(lambda kind, _: _SHAPES[kind][0], grouped(properties))
    names = {
        (dim, int(number)): name
        for pattern in _NAMES
        for number, name in re.findall(pattern, text)
        for dim in (1, 2, 3)
    }
    others = Counter(card[0] for card in cards if card[0] not in _KINDS)
    if skipped := [
        f"{name} ({count:,})" for name, count in others.items() if _LEFT_OUT.match(name)
    ]:
        remarks.append(f"left out the elements and constraints {', '.join(skipped[:10])}")
    return Draft(_points(cards, grids, labels), blocks, names, remarks=tuple(remarks))


def _with_includes(text: str, path: Path, seen: list[Path]) -> str:
    def included(found: re.Match[str]) -> str:
        name = re.sub(r"\s*\n\s*", "", found[1] or found[2] or "")
        file = files.beside(path, name)
        if file.resolve() in seen or len(seen) > _MOST_FILES:
            raise InputError(f"it includes {name:.200} more than once")
        seen.append(file.resolve())
        return _with_includes(files.text(file), file, seen)

    return _INCLUDE.sub(included, text)


def _bulk(text: str) -> tuple[list[Card], list[str]]:
    """The cards, each as its name and its fields, and what to remark."""
    text = re.sub(r"\$.*", "", text).upper()
    if re.search(r"(?m)^[ \t]*BEGIN\s+(BULK\s+)?(SUPER|AUXMODEL|MODULE)", text):
        raise InputError("it has superelements or modules; export the model as one bulk section")
    *opening, bulk = re.split(r"(?m)^[ \t]*BEGIN\s+BULK.*", text, maxsplit=1)
    bulk, ended, _ = bulk.partition("ENDDATA")
    cards: list[Card] = []
    for head, fields in _lines(bulk):
        if head.startswith("=") or any(field.startswith(("=", "*(")) for field in fields):
            raise InputError("it repeats cards with = and *; export it with every card in full")
        if head[:1].isalpha():
            cards.append([head.rstrip("* "), *fields])
        elif cards:
            cards[-1] += fields
    return cards, ["the file has no ENDDATA, so it may be cut short"] * bool(opening and not ended)


def _lines(bulk: str) -> Iterator[tuple[str, list[str]]]:
    """Each line's first field and its data, without the mark that announces a continuation."""
    for line in filter(str.strip, bulk.split("\n")):
        is_free = "," in line[:72]
        line = line.expandtabs(8)
        head = (line.partition(",")[0] if is_free else line[:8]).strip()
        count = 4 if "*" in (head[:1], head[-1:]) else 8
        if is_free:
            fields = [field.strip() for field in line.split(",")[1:]]
            if len(fields) == count + 1 or re.fullmatch(r"[+*]([A-Z].*)?", fields[-1]):
                del fields[-1]
            yield head, fields + [""] * (-len(fields) % count)
        else:
            if re.fullmatch(r"(GRID|C\w+)\s+\S.*", head):
                raise InputError(f"the fields of {line.strip()!r:.60} need commas, or columns of 8")
            yield head, [line[at : at + 64 // count].strip() for at in range(8, 72, 64 // count)]


def _integer(card: Card, place: int, default: int | None = None) -> int:
    field = card[place] if place < len(card) else ""
    if not field and default is not None:
        return default
    if not re.fullmatch(r"[-+]?\d{1,12}", field):
        raise InputError(f"its card {card[0]} {card[1]} has {field!r:.20} in place of an integer")
    return int(field)


def _reals(card: Card, start: int, count: int) -> list[float]:
    """An exponent needs no letter, as in 1.5-3."""
    fields = [*card[start : start + count], *[""] * count][:count]
    try:
        return [float(re.sub(r"(?<=[\d.])(D|(?=[-+]))", "E", field) or 0) for field in fields]
    except ValueError:
        raise InputError(f"its card {card[0]} {card[1]} has {fields} in place of numbers") from None


def _nodes(card: Card) -> list[int]:
    shape, most = _SHAPES[_KINDS[card[0]]]
    places = [3, 5, 7, 4, 6, 8] if card[0] == "CTRIAX6" else list(range(3, 3 + most))
    others = (_integer(card, place, 0) for place in places[shape.corners :])
    return [*(_integer(card, place) for place in places[: shape.corners]), *filter(None, others)]


def _points(cards: list[Card], grids: list[Card], labels: Indices) -> Floats:
    """The grid points in the basic system. Each may be given in a system of its own."""
    default = next((_integer(card, 2, 0) for card in cards if card[0] == "GRDSET"), 0)
    own = np.array([_integer(card, 2, default) for card in grids], dtype=np.int64)
    given = np.array([_reals(card, 3, 3) for card in grids]).reshape(-1, 3)
    systems = {
        _integer(card, place, 0): (card, place)
        for card in cards
        if re.fullmatch("CORD[12][RCS]", card[0])
        for place in ((1, 5) if card[0][4] == "1" else (1,))
    }
    frames: dict[int, tuple[Floats, Floats]] = {}

    def basic(points: Floats, system: int, depth: int = 0) -> Floats:
        if system == 0:
            return points
        if system not in systems or depth > len(systems):
            raise InputError(f"it uses the coordinate system {system}, which it does not define")
        card, place = systems[system]
        if system not in frames and card[0][4] == "2":
            abc = np.reshape(_reals(card, 3, 9), (3, 3))
            frames[system] = _frame(*basic(abc, _integer(card, 2, 0), depth + 1))
        elif system not in frames:
            wanted = np.array([_integer(card, place + step) for step in (1, 2, 3)])
            rows = positions(labels, wanted, "grid point")
            frames[system] = _frame(*(basic(given[[at]], own[at], depth + 1)[0] for at in rows))
        return frames[system][0] + _cartesian(points, card[0][5]) @ frames[system][1]

    points = given.copy()
    for system, rows in grouped(own).items():
        points[rows] = basic(given[rows], int(system))
    return points


def _frame(origin: Floats, on_z: Floats, in_xz: Floats) -> tuple[Floats, Floats]:
    y = np.cross(on_z - origin, in_xz - origin)
    axes = np.array([np.cross(y, on_z - origin), y, on_z - origin])
    return origin, axes / np.linalg.norm(axes, axis=1)[:, None]


def _cartesian(points: Floats, kind: str) -> Floats:
    radius, theta, phi = points[:, 0], *np.radians(points[:, 1:].T)
    if kind == "C":
        return np.column_stack([radius * np.cos(theta), radius * np.sin(theta), points[:, 2]])
    if kind == "S":
        across = radius * np.sin(theta)
        return np.column_stack([across * np.cos(phi), across * np.sin(phi), radius * np.cos(theta)])
    return points
