"""The nodes and elements that Abaqus cards add up to, each in its place."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import SHAPE_BY_NODES, Shape, unsupported
from pkac.mesh.formats.abaqus_cards import Card, label
from pkac.mesh.formats.numbers import LABELS, Lines, whole
from pkac.mesh.wording import counted
from pkac.support.arrays import Floats, Indices, Mask
from pkac.support.errors import InputError

NONE: Indices = np.empty(0, dtype=np.int64)
# Each pattern's group is the number of nodes.
_SOLIDS = r"(?:(?:C|DC|DCC|AC|EMC|FC|EC|QC?)3D|SC|CSS)(\d\d?)"
_PLANES = r"(?:CP[SE]G?|CG?AX|(?:DCC?|AC|EMC)(?:2D|AX))(\d)"
_SHELLS = r"(?:(?:SFM|M|R|F)3D|D?S|STRI)(\d)"
_TRUSSES = r"(?:[TRF]2D|T3D|RB[23]D|DCC?1D|AC1D|(?:R|F|SFM|M)G?AX)(\d)"
# Here the group is the interpolation, of which only 2 has a middle node.
_BEAMS = r"(?:(?:B|PIPE|ELBOW)[23]|D?SAX)(\d)"
_NO_CELLS = "MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN|DCOUP|GAP|JOINT"


class Elements(NamedTuple):
    """Elements of one type. Masses and connectors have no shape.

    shell: whether a surface takes the element itself, and not its edges.
    """

    shape: Shape | None
    shell: bool
    labels: Indices
    nodes: Indices


@dataclass(frozen=True, eq=False)
class Numbering:
    """The labels of nodes or elements in ascending order, with the row of each."""

    kind: str
    labels: Indices
    rows: Indices

    @classmethod
    def of(cls, kind: str, labels: Indices) -> tuple["Numbering", Mask]:
        """Also a mask of the definitions that count: the last one of each label."""
        ascending, from_end = np.unique(labels[::-1], return_index=True)
        last, counts = len(labels) - 1 - from_end, np.zeros(len(labels), dtype=bool)
        counts[last] = True
        return cls(kind, ascending, np.cumsum(counts)[last] - 1), counts

    def rows_of(self, wanted: Indices) -> Indices:
        """The rows of labels that must exist."""
        places = np.searchsorted(self.labels, wanted)
        known = places < len(self.labels)
        known[known] = self.labels[places[known]] == wanted[known]
        if not known.all():
            number = wanted[~known][0] % LABELS
            raise InputError(f"it uses {self.kind} {number}, which it does not define")
        return self.rows[places]

    def rows_in(self, first: int, last: int, step: int) -> Indices:
        """The rows of those labels in a range that exist."""
        within = slice(*np.searchsorted(self.labels, [first, last + 1]))
        return np.compress((self.labels[within] - first) % step == 0, self.rows[within])


def checked(labels: Indices, card: Card) -> Indices:
    """Labels that stay within the range of their instance."""
    if np.any(wrong := (labels < 0) | (labels >= LABELS)):
        raise InputError(f"its section *{card.keyword} has the label {labels[wrong][0]}")
    return labels


def nodes_of(card: Card, system: Card | None, instance: Card | None) -> tuple[Indices, Floats]:
    """Labels and points, taken from the axes of a *SYSTEM and then moved with their instance."""
    if card.choice("SYSTEM", "R") != "R":
        raise InputError("it has cylindrical or spherical coordinates; export plain nodes")
    lines = card.lines()
    points = _padded(lines, 4)[:, 1:]
    if system and len(axes := system.lines()):
        points = _from_axes(points, _padded(axes, 6), axes.lengths[0] > 3)
    if instance:
        points = _placed(points, instance.lines())
    return checked(lines.column(0), card), points


def elements_of(card: Card, offset: int) -> Elements:
    """An *ELEMENT card, with the offset added to all labels."""
    name = label(card["TYPE"])
    shape, count = _element_type(name)
    lines = card.lines()
    starts = np.arange(0, len(lines.values), count + 1)
    regular = len(lines.values) % (count + 1) == 0 and np.isin(starts, lines.starts).all()
    if shape is None:
        rows = lines.columns(0, 1)
    elif regular:
        rows = whole(lines.values, lines.section).reshape(-1, count + 1)
    else:
        rows = _irregular(card, name, shape, count)
    rows = checked(rows, card) + offset
    labels, nodes = rows[:, 0], rows[:, 1:]
    if shape == draft.LINE:  # The middle node stands between the ends.
        nodes = nodes[:, [0, -1, *range(1, count - 1)]]
    elif shape is not None and count > shape.corners:  # 0 stands for an absent middle node.
        middle = nodes[:, shape.corners :]
        middle[...] = np.where(middle == offset, nodes[:, :1], middle)
    return Elements(shape, shape == draft.LINE or bool(re.match(_SHELLS, name)), labels, nodes)


def _element_type(name: str) -> tuple[Shape | None, int]:
    if re.match(_NO_CELLS, name):
        return None, 0
    if (found := re.match(_TRUSSES, name)) and found[1] in "23":
        return draft.LINE, int(found[1])
    if found := re.match(_BEAMS, name):
        return draft.LINE, 3 if found[1] == "2" else 2
    for dim, pattern in ((3, _SOLIDS), (2, _PLANES), (2, _SHELLS)):
        if (found := re.match(pattern, name)) and (dim, int(found[1])) in SHAPE_BY_NODES:
            return SHAPE_BY_NODES[dim, int(found[1])], int(found[1])
    raise unsupported(f"elements of Abaqus's type {name:.20}")


def _irregular(card: Card, name: str, shape: Shape, count: int) -> Indices:
    """Elements with optional nodes. A last comma continues an element on the next line."""
    # A node may orient a beam, and Gmsh lists nodes of an order that the type does not have.
    allowed = [nodes for (_, nodes), s in SHAPE_BY_NODES.items() if s == shape and nodes > count]
    allowed += [count, count + bool(re.match(_BEAMS, name))]
    allowed += range(21, 27) if count == 27 else range(15, 18) if "15V" in name else ()
    for data in (card.data, re.sub(r",[ \t]*\n", ",", card.data)):
        lines = Card(card.keyword, {}, data).lines()
        wrong = ~np.isin(lines.lengths - 1, allowed)
        if not wrong.any():
            return whole(_padded(lines, count + 1), lines.section)
    number, given = lines.column(0)[wrong][0], counted(lines.lengths[wrong][0] - 1, "node")
    raise InputError(f"its element {number} has {given}, where {name:.20} needs {count}")


def _padded(lines: Lines, width: int) -> Floats:
    """The first fields of each line. Those left out are 0."""
    places = np.arange(width)
    given = lines.values[np.minimum(lines.starts[:, None] + places, len(lines.values) - 1)]
    return np.where(places < lines.lengths[:, None], given, 0)


def _from_axes(points: Floats, given: Floats, turned: bool) -> Floats:
    """The origin, a point on the x axis, and one in the xy plane; without that, z stays."""
    origin = given[0, :3]
    if not turned:
        return points + origin
    x = given[0, 3:] - origin
    z = np.cross(x, given[1, :3] - origin) if len(given) > 1 else np.array([0.0, 0, 1])
    y = np.cross(z, x)
    moved: Floats = origin + points @ np.array([_unit(np.cross(y, z)), _unit(y), _unit(z)])
    return moved


def _placed(points: Floats, moves: Lines) -> Floats:
    """A shift, and a turn by some degrees about the axis through two points."""
    for move, length in zip(_padded(moves, 7), moves.lengths, strict=True):
        if length <= 3:
            points = points + move[:3]
        elif move[6]:
            from scipy.spatial.transform import Rotation

            turn = Rotation.from_rotvec(_unit(move[3:6] - move[:3]) * move[6], degrees=True)
            points = move[:3] + turn.apply(points - move[:3])
    return points


def _unit(axis: Floats) -> Floats:
    length = np.linalg.norm(axis)
    if not 0 < length < np.inf:
        raise InputError("it places its nodes by an axis that has no direction")
    return axis / length
