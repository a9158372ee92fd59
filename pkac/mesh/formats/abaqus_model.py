"""The nodes, elements, sets and surfaces that Abaqus cards add up to."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Block, Draft, Groups, Shape
from pkac.mesh.formats.abaqus_cards import Card, element_type
from pkac.mesh.formats.numbers import LABELS, Lines, cut_short, numbers, positions, table, whole
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError

_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")
# The shape and the corners of the faces S1, S2, …
_FACES = {
    draft.TRIANGLE: (draft.LINE, [[0, 1], [1, 2], [2, 0]]),
    draft.QUADRILATERAL: (draft.LINE, [[0, 1], [1, 2], [2, 3], [3, 0]]),
    draft.TETRAHEDRON: (draft.TRIANGLE, [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]]),
}
_NONE = np.empty(0, dtype=np.int64)
# A set's or a surface's instance ("" outside all) and its name, both in upper case.
_Key = tuple[str, str]


class Model:
    """Each instance numbers its nodes and elements anew, so it gets its own range of labels."""

    def __init__(self) -> None:
        self._offsets = {"": 0}
        self._spelling: dict[str, str] = {}
        self._nodes: list[tuple[Indices, Floats]] = [(_NONE, np.empty((0, 3)))]
        self._elements: list[tuple[Shape | None, Indices, Indices]] = []
        self._sets: dict[str, dict[_Key, Indices]] = {"NSET": {}, "ELSET": {}}
        self._faces: dict[tuple[_Key, int], list[Indices]] = defaultdict(list)

    def add_instance(self, name: str, placement: str, part: list[Card]) -> None:
        """A part's cards, moved by a shift and then a turn about an axis."""
        self._offsets[self._known_as(name)] = len(self._offsets) * LABELS
        first = len(self._nodes)
        for card in part:
            self.add(card, name.upper())
        moves = Lines.of(placement.replace(",", " "), "*INSTANCE")
        self._nodes[first:] = [(labels, _placed(at, moves)) for labels, at in self._nodes[first:]]

    def add(self, card: Card, instance: str = "") -> None:
        """One card of an instance, or of the model as a whole."""
        cylindrical = card.keyword == "NODE" and card.parameters.get("SYSTEM", "R").upper() != "R"
        if (
            card.keyword in _GENERATORS
            or cylindrical
            or (card.keyword == "SYSTEM" and card.data.strip())
        ):
            raise InputError(
                f"it computes its mesh with *{card.keyword}; export plain nodes instead"
            )
        if card.keyword == "NODE":
            lines = Lines.of(card.data.replace(",", " "), "*NODE")
            points = np.zeros((len(lines), 3))
            dim = 3 if np.any(lines.lengths > 3) else 2
            points[:, :dim] = lines.reals(1, dim)
            self._nodes.append((lines.column(0) + self._offsets[instance], points))
            self._extend("NSET", instance, card.parameters.get("NSET"), self._nodes[-1][0])
        elif card.keyword == "ELEMENT":
            self._add_elements(card, instance)
        elif card.keyword in self._sets:
            self._extend(card.keyword, instance, card[card.keyword], self._members(card, instance))
        elif card.keyword == "SURFACE":
            self._add_surface(card, instance)

    def draft(self) -> Draft:
        """All that was added."""
        labels, points = (np.concatenate(each) for each in zip(*self._nodes, strict=True))
        elements = np.concatenate([_NONE, *(own for _, own, _ in self._elements)])
        for members in self._sets["ELSET"].values():
            positions(elements, members, "element")
        keys = {*self._sets["NSET"], *self._sets["ELSET"], *(key for key, _ in self._faces)}
        uses = Counter(name for _, name in keys)
        names = {key: self._shown(key, qualified=uses[key[1]] > 1) for key in keys}
        blocks = [
            block
            for shape, own, nodes in self._elements
            if shape is not None
            for block in self._blocks(shape, own, positions(labels, nodes, "node"), names)
        ]
        node_sets: Groups = {
            names[key]: positions(labels, members, "node")
            for key, members in self._sets["NSET"].items()
        }
        return Draft(points, blocks, node_sets=node_sets)

    def _blocks(
        self, shape: Shape, labels: Indices, nodes: Indices, names: dict[_Key, str]
    ) -> Iterator[Block]:
        """Some elements in their sets, and their faces in surfaces."""
        groups: Groups = {
            names[key]: rows
            for key, members in self._sets["ELSET"].items()
            # Abaqus/CAE makes sets that start with _ for its own use.
            if not key[1].startswith("_") and len(rows := np.flatnonzero(np.isin(labels, members)))
        }
        yield Block(shape, nodes, groups)
        facet, faces = _FACES.get(shape, (shape, []))
        for (key, face), parts in self._faces.items():
            rows = np.flatnonzero(np.isin(labels, np.concatenate(parts)))
            if len(rows) and face < len(faces):
                yield Block(facet, nodes[rows][:, faces[face]], {names[key]: np.arange(len(rows))})

    def _add_elements(self, card: Card, instance: str) -> None:
        shape, nodes = element_type(card["TYPE"])
        lines = Lines.of(card.data.replace(",", " "), "*ELEMENT")
        count = len(lines) if nodes is None else -(-len(lines.values) // (nodes + 1))
        rows = whole(table(lines.values, count, "*ELEMENT", (nodes or 1) + 1), "*ELEMENT")
        rows += self._offsets[instance]
        # A line's middle node stands between its ends.
        order = [1, -1, *range(2, rows.shape[1] - 1)] if shape == draft.LINE else slice(1, None)
        self._elements.append((shape, rows[:, 0], rows[:, order]))
        self._extend("ELSET", instance, card.parameters.get("ELSET"), rows[:, 0])

    def _add_surface(self, card: Card, instance: str) -> None:
        kind, key = card.parameters.get("TYPE", "ELEMENT").upper(), self._known_as(card["NAME"])
        lines = [line.partition(",") for line in card.data.split("\n") if line.strip()]
        if kind == "NODE":
            members = [self._resolved("NSET", instance, word) for word, _, _ in lines]
            self._extend("NSET", instance, card["NAME"], np.concatenate([_NONE, *members]))
        for word, _, side in lines if kind == "ELEMENT" else ():
            if face := re.fullmatch(r"[SE]([1-6])", side.strip(" \t,").upper()):
                elements = self._resolved("ELSET", instance, word)
                self._faces[(instance, key), int(face[1]) - 1].append(elements)

    def _members(self, card: Card, instance: str) -> Indices:
        """The labels that a set lists, generates, or takes from other sets."""
        section, instance = f"*{card.keyword}", card.parameters.get("INSTANCE", instance).upper()
        if instance not in self._offsets:
            raise InputError(f"it uses the instance {instance!r}, which it does not define")
        if card.keyword == "NSET" and "ELSET" in card.parameters:
            chosen = self._resolved("ELSET", instance, card["ELSET"])
            parts = [nodes[np.isin(own, chosen)].ravel() for _, own, nodes in self._elements]
        elif re.search(r"[^\d\s,]", card.data):
            words = filter(str.strip, re.split("[,\n]", card.data))
            parts = [self._resolved(card.keyword, instance, word) for word in words]
        elif "GENERATE" in card.parameters:
            lines = Lines.of(card.data.replace(",", " "), section)
            (first, last), steps = lines.columns(0, 2).T, lines.column(lines.lengths - 1)
            steps = np.where(lines.lengths > 2, steps, 1)
            if np.any((last < first) | (steps < 1)) or np.sum((last - first) / steps) > 1e8:
                raise cut_short(section)
            offset = self._offsets[instance]
            parts = list(map(np.arange, first + offset, last + offset + 1, steps))
        else:
            listed = whole(numbers(card.data.replace(",", " "), section), section)
            parts = [listed + self._offsets[instance]]
        return np.concatenate([_NONE, *parts])

    def _resolved(self, kind: str, instance: str, word: str) -> Indices:
        """The labels behind a number or a set's name, either of which may follow ``instance.``."""
        word = word.replace('"', "").strip().upper()
        for owner, name in ((instance, word), word.partition(".")[::2]):
            if (owner, name) in self._sets[kind]:
                return self._sets[kind][owner, name]
            if owner in self._offsets and re.fullmatch(r"\d{1,12}", name):
                return np.array([int(name) + self._offsets[owner]])
        raise InputError(f"it uses the set {word!r:.60}, which it does not define")

    def _extend(self, kind: str, instance: str, name: str | None, members: Indices) -> None:
        if name:
            key = instance, self._known_as(name)
            self._sets[kind][key] = np.union1d(self._sets[kind].get(key, _NONE), members)

    def _known_as(self, name: str) -> str:
        """Names are the same in any case. The first spelling is the one shown."""
        self._spelling.setdefault(name.upper(), name)
        return name.upper()

    def _shown(self, key: _Key, qualified: bool) -> str:
        return ".".join(self._spelling[part] for part in (key if qualified else key[1:]) if part)


def _placed(points: Floats, moves: Lines) -> Floats:
    for start, length in zip(moves.starts, moves.lengths, strict=True):
        move = moves.values[start : start + length]
        if length <= 3:
            points = points + np.pad(move, (0, 3 - length))
        elif length == 7 and (norm := np.linalg.norm(move[3:6] - move[:3])) > 0:
            from scipy.spatial.transform import Rotation

            turn = Rotation.from_rotvec((move[3:6] - move[:3]) / norm * move[6], degrees=True)
            points = move[:3] + turn.apply(points - move[:3])
        else:
            raise cut_short("*INSTANCE")
    return points
