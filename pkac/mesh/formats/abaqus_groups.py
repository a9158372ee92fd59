"""Abaqus's node sets, element sets and surfaces, as rows of the nodes and of the elements."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property, reduce

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Block, Shape
from pkac.mesh.formats.abaqus_cards import Card, fields, label
from pkac.mesh.formats.abaqus_model import NONE, Elements, Numbering, checked
from pkac.mesh.formats.elements import polygon
from pkac.mesh.formats.numbers import LABELS, whole
from pkac.support.arrays import Indices, Mask
from pkac.support.errors import InputError

# The corners of the faces S1, S2, … or of the edges E1, E2, …
_FACES: dict[Shape | None, list[list[int]]] = {
    shape: [list(map(int, face)) for face in faces.split()]
    for shape, faces in {
        draft.LINE: "0 1",
        draft.TRIANGLE: "01 12 20",
        draft.QUADRILATERAL: "01 12 23 30",
        draft.TETRAHEDRON: "012 031 132 230",
        draft.PYRAMID: "0123 041 142 243 340",
        draft.PRISM: "012 354 0341 1452 2530",
        draft.HEXAHEDRON: "0123 4765 0451 1562 2673 3740",
    }.items()
}
# A surface holds numbers _SIDES · element + face. The last face is the element itself.
_SIDES, _ITSELF = 7, 6
_COMBINED: dict[str, Callable[[Indices, Indices], Indices]] = {
    "UNION": np.union1d,
    "INTERSECTION": np.intersect1d,
    "DIFFERENCE": np.setdiff1d,
}
# The kinds of groups. A surface is of faces or of nodes.
FACES, NODES, ELSET, NSET = "faces", "nodes", "ELSET", "NSET"
# A group's kind, its instance ("" outside all) and its name, both as labels.
Key = tuple[str, str, str]


class Groups:
    """All groups of a model.

    blocks: the elements, with rows of the points as their nodes.
    offsets: what is added to the labels of each instance.
    """

    def __init__(
        self, nodes: Numbering, elements: Numbering, blocks: list[Elements], offsets: dict[str, int]
    ) -> None:
        self.members: dict[Key, Indices] = {}
        self.remarks: list[str] = []
        self._numberings = {NSET: nodes, ELSET: elements}
        self._blocks, self._offsets = blocks, offsets
        self._starts = np.cumsum([0, *(len(block.labels) for block in blocks)])
        self._spelling: dict[str, str] = {}

    def spell(self, name: str) -> str:
        """The label of a name. Its first spelling is the one shown."""
        self._spelling.setdefault(label(name), name.replace('"', ""))
        return label(name)

    def names(self) -> dict[Key, str]:
        """A name that several instances use is qualified by the instance."""
        uses = Counter(name for _, name in {key[1:] for key in self.members})
        return {
            key: ".".join(self._spelling[part] for part in key[1 + (uses[key[2]] == 1) :] if part)
            for key in self.members
        }

    def extend(self, kind: str, instance: str, name: str, members: Indices) -> None:
        """A group that is defined again grows."""
        key = kind, instance, self.spell(name)
        self.members[key] = np.union1d(self.members.get(key, NONE), members)

    def add_set(self, card: Card, instance: str) -> None:
        """The members that a set lists, generates, or takes from other sets."""
        kind, owner = card.keyword, label(card.parameters.get("INSTANCE", f'"{instance}"'))
        if owner not in self._offsets:
            raise InputError(f"it uses the instance {owner!r:.60}, which it does not define")
        numbering, offset = self._numberings[kind], self._offsets[owner]
        if kind == NSET and ELSET in card.parameters:
            chosen = self.in_blocks(self._resolved(ELSET, owner, card[ELSET]))
            parts = [self._blocks[index].nodes[rows].ravel() for index, rows in chosen]
        elif "GENERATE" in card.parameters:
            parts = []
            for line in np.split((lines := card.lines()).values, lines.starts)[1:]:
                first, last, step = checked(whole(np.r_[line, 0, 0][:3], lines.section), card)
                if last < first:
                    raise InputError(f"its *{kind} generates the range from {first} to {last}")
                parts.append(numbering.rows_in(first + offset, last + offset, step or 1))
        elif re.search(r"[^\d\s,]", card.data):
            parts = [self._resolved(kind, owner, word) for word in _words(card)]
        else:
            listed = checked(whole(card.lines().values, f"*{kind}"), card)
            parts = [numbering.rows_of(listed[listed > 0] + offset)]
        self.extend(kind, instance, card[kind], np.concatenate([NONE, *parts]))

    def add_surface(self, card: Card, instance: str) -> None:
        """A surface of faces, of nodes, or of other surfaces."""
        name, form = card["NAME"], card.choice("TYPE", "ELEMENT NODE")
        lines = [[*fields(line), ""] for line in card.data.split("\n") if line.strip()]
        inside = any(label(line[1]) == "INTERIOR" for line in lines)
        kind, parts = FACES, []
        if "COMBINE" in card.parameters:
            how, words = card.choice("COMBINE", " ".join(_COMBINED)), _words(card)
            if how not in _COMBINED or not words:
                raise InputError(f"its surface {name:.60} combines others in an unknown way")
            kind = NODES if self._found(NODES, instance, words[0]) is not None else FACES
            parts = [reduce(_COMBINED[how], (self._resolved(kind, instance, w) for w in words))]
        elif "CROP" in card.parameters or inside or form not in ("ELEMENT", "NODE"):
            self.remarks.append(f"left out the surface {name}, which Abaqus would have to compute")
            return
        elif form == "NODE":
            kind, parts = NODES, [self._resolved(NSET, instance, line[0]) for line in lines]
        else:
            by_side: dict[str, list[Indices]] = {}
            for word, side, *_ in lines:
                every = np.arange(0 if word else self._starts[-1])
                rows = self._resolved(ELSET, instance, word) if word else every
                by_side.setdefault(label(side), []).append(rows)
            for side, listed in by_side.items():
                parts += self._sides(np.unique(np.concatenate(listed)), side, name)
        self.extend(kind, instance, name, np.concatenate([NONE, *parts]))

    def in_blocks(self, elements: Indices) -> Iterator[tuple[int, Indices]]:
        """For ascending elements, each block that holds some, and their rows in it."""
        cuts = np.searchsorted(elements, self._starts)
        for index in np.flatnonzero(np.diff(cuts)).tolist():
            if self._blocks[index].shape is not None:
                yield index, elements[cuts[index] : cuts[index + 1]] - self._starts[index]

    def split(self, surface: Indices) -> tuple[Indices, list[Block]]:
        """The elements that a surface holds whole, and its faces."""
        elements, sides = np.divmod(surface, _SIDES)
        faces = []
        for side in np.unique(sides[sides != _ITSELF]):
            for index, rows in self.in_blocks(elements[sides == side]):
                block = self._blocks[index]
                corners = _FACES[block.shape][side]
                faces.append(Block(polygon(0, len(corners)), block.nodes[rows][:, corners]))
        return elements[sides == _ITSELF], faces

    def _sides(self, elements: Indices, side: str, name: str) -> Iterator[Indices]:
        """Without a side, a surface takes a shell itself, and the exposed faces of the others."""
        numbered = re.fullmatch(r"(?:S|E|END)([1-6])", side)
        for index, rows in self.in_blocks(elements):
            block, first = self._blocks[index], (self._starts[index] + rows) * _SIDES
            if numbered and int(numbered[1]) <= len(_FACES[block.shape]):
                yield first + int(numbered[1]) - 1
            elif side in ("SPOS", "SNEG") or (block.shell and not side):
                yield first + _ITSELF
            elif side in ("", "EDGE"):
                sides = (first[:, None] + np.arange(_ITSELF)).ravel()
                yield sides[self._exposed[sides]]
            else:
                raise InputError(
                    f"its surface {name:.60} has a face {side:.20} that does not exist"
                )

    @cached_property
    def _exposed(self) -> Mask:
        """A mask of the faces that no other element has."""
        faces, keys = [], []
        for start, block in zip(self._starts, self._blocks, strict=False):
            for side, corners in enumerate(_FACES.get(block.shape, ())):
                faces.append((start + np.arange(len(block.nodes))) * _SIDES + side)
                key = np.sort(block.nodes[:, corners], axis=1)
                key[:, 1:][key[:, 1:] == key[:, :-1]] = -1  # A cell may have collapsed corners.
                key = np.pad(key, ((0, 0), (4 - len(corners), 0)), constant_values=-1)
                # A face that collapsed to an edge or a point is none.
                real = np.sum(key >= 0, axis=1) >= min(len(corners), 3)
                faces[-1] = faces[-1][real]
                keys.append(np.sort(key[real], axis=1))
        order = np.lexsort((corners_of := np.concatenate(keys)).T)
        new = np.r_[True, np.diff(corners_of[order], axis=0).any(axis=1), True]
        exposed = np.zeros(self._starts[-1] * _SIDES, dtype=bool)
        exposed[np.concatenate(faces)[order]] = new[:-1] & new[1:]
        return exposed

    def _resolved(self, kind: str, instance: str, word: str) -> Indices:
        members = self._found(kind, instance, word)
        if members is None:
            what = "set" if kind in self._numberings else "surface"
            raise InputError(f"it uses the {what} {label(word)!r:.60}, which it does not define")
        return members

    def _found(self, kind: str, instance: str, word: str) -> Indices | None:
        """The members behind a number or a name, either of which may follow ``instance.``."""
        for text in (label(word), word.upper()):
            for owner, name in ((instance, text), text.partition(".")[::2]):
                if (kind, owner, name) in self.members:
                    return self.members[kind, owner, name]
                number = int(name) if re.fullmatch(r"[0-9]{1,12}", name) else LABELS
                if kind in self._numberings and owner in self._offsets and number < LABELS:
                    return self._numberings[kind].rows_of(np.array([number + self._offsets[owner]]))
        return None


def _words(card: Card) -> list[str]:
    return [word for line in card.data.split("\n") for word in fields(line) if word]
