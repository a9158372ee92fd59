"""Abaqus input, flat or with parts and instances. Sets and surfaces become tags and regions.

meshio reads no surfaces, does not place instances, and lacks many types of elements.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pkac.mesh.draft import Block, Draft
from pkac.mesh.formats.abaqus_cards import KEYWORDS, Card, cards, label
from pkac.mesh.formats.abaqus_groups import ELSET, FACES, NODES, NSET, Groups
from pkac.mesh.formats.abaqus_model import NONE, Elements, Numbering, elements_of, nodes_of
from pkac.mesh.formats.numbers import LABELS, cut_short
from pkac.mesh.formats.traits import PERIODIC
from pkac.mesh.wording import counted
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError

_COUPLED = "its constraints (*{}) are not applied, so they join no parts and make nothing periodic"
_UNAPPLIED = {
    "TIE": _COUPLED.format("TIE"),
    "EQUATION": _COUPLED.format("EQUATION"),
    "MPC": _COUPLED.format("MPC"),
    "PERIODIC": PERIODIC,
    "PERIODICMEDIA": PERIODIC,
    "CYCLICSYMMETRYMODEL": PERIODIC,
    "IMPERFECTION": "the nodes are not moved by its *IMPERFECTION",
    "MODELCHANGE": "all elements are used, also those that its *MODEL CHANGE removes",
    "IMPORT": "the elements that it takes from another analysis with *IMPORT are missing",
}


class _Scope(NamedTuple):
    """The cards of an instance, or those outside all. Each scope numbers its nodes anew."""

    name: str
    placement: Card | None
    deck: list[Card]


def read(text: str, path: Path) -> Draft:
    """The draft of a file's text."""
    deck = cards(text, path)
    scopes = list(_scopes(deck))
    offsets = {"": 0} | {label(s.name): n * LABELS for n, s in enumerate(scopes, 1) if s.name}
    # Sets may come before their members, so nodes and elements are read first.
    nodes: list[tuple[Indices, Floats]] = [(NONE, np.empty((0, 3)))]
    elements, defined = [], []
    for name, placement, own in scopes:
        offset, system = offsets[label(name)], None
        for card in own:
            labels = NONE
            if card.keyword == "SYSTEM":
                system = card
            elif card.keyword == "NODE":
                labels, at = nodes_of(card, system, placement)
                nodes.append((labels := labels + offset, at))
            elif card.keyword == "ELEMENT":
                elements.append(elements_of(card, offset))
                labels = elements[-1].labels
            defined.append((name, card, labels))
    labels, points = (np.concatenate(each) for each in zip(*nodes, strict=True))
    node_numbers, last_nodes = Numbering.of("node", labels)
    numbers, last = Numbering.of("element", np.concatenate([NONE, *(e.labels for e in elements)]))
    ends = np.cumsum([len(each.labels) for each in elements], dtype=int)
    elements = [
        each._replace(labels=each.labels[kept], nodes=node_numbers.rows_of(each.nodes[kept]))
        for each, kept in zip(elements, np.split(last, ends), strict=False)
    ]
    groups = Groups(node_numbers, numbers, elements, offsets)
    for name, card, labels in defined:
        instance = groups.spell(name)
        if card.keyword in (NSET, ELSET):
            groups.add_set(card, instance)
        elif card.keyword == "SURFACE":
            groups.add_surface(card, instance)
        for keyword, kind, numbering in (("NODE", NSET, node_numbers), ("ELEMENT", ELSET, numbers)):
            if card.keyword == keyword and card.parameters.get(kind):
                groups.extend(kind, instance, card[kind], numbering.rows_of(labels))
    found = _grouped(points[last_nodes], elements, groups)
    again = [
        f"it defines {counted(np.sum(~kept), kind)} again; the last definition counts"
        for kind, kept in (("node", last_nodes), ("element", last))
        if not kept.all()
    ]
    remarks = [*_remarks(deck, found), *again, *groups.remarks, *found.remarks]
    return replace(found, remarks=tuple(dict.fromkeys(remarks)))


def _scopes(deck: list[Card]) -> Iterator[_Scope]:
    """Without any instance, each part stands where it is."""
    parts: dict[str, list[Card]] = {}
    placed, names = any(card.keyword == "INSTANCE" for card in deck), {""}
    remaining, outside = iter(deck), list[Card]()
    for card in remaining:
        if card.keyword not in ("PART", "INSTANCE"):
            outside.append(card)
            continue
        own = _enclosed(card, remaining)
        if card.keyword == "PART":
            parts[label(card["NAME"])] = own
            if placed:
                continue
        elif label(card["PART"]) in parts:
            own = parts[label(card["PART"])] + own
        else:
            raise InputError(f"it uses the part {card['PART']!r:.60}, which it does not define")
        if label(card["NAME"]) in names:
            raise InputError(f"it defines the {card.keyword.lower()} {card['NAME']!r:.60} twice")
        names.add(label(card["NAME"]))
        yield _Scope("", None, outside)
        yield _Scope(card["NAME"], card if placed else None, own)
        outside = []
    yield _Scope("", None, outside)


def _enclosed(opening: Card, remaining: Iterator[Card]) -> list[Card]:
    """The cards up to the one that ends a part or an instance."""
    enclosed: list[Card] = []
    for card in remaining:
        if card.keyword == f"END{opening.keyword}":
            return enclosed
        if card.keyword in ("PART", "INSTANCE"):
            break
        enclosed.append(card)
    raise cut_short(f"*{opening.keyword}")


def _grouped(points: Floats, elements: list[Elements], groups: Groups) -> Draft:
    """Surfaces, element sets and node sets may share a name. The first of these keeps it."""
    own: list[dict[int | str, Indices]] = [{} for _ in elements]
    dims = [each.shape.dim if each.shape and len(each.labels) else -1 for each in elements]
    faces: list[Block] = []
    node_sets: dict[int | str, Indices] = {}
    remarks: list[str] = []
    taken: dict[tuple[str, bool], Indices] = {}
    names, top, order = groups.names(), max(dims, default=0), [FACES, NODES, ELSET, NSET]
    for key in sorted(groups.members, key=lambda key: order.index(key[0])):
        kind, name, members = key[0], names[key], groups.members[key]
        if kind == ELSET and key[2].startswith("_"):  # Abaqus/CAE makes these for its own use.
            continue
        whole, sides = groups.split(members) if kind == FACES else (members, [])
        chosen = list(groups.in_blocks(whole)) if kind in (FACES, ELSET) else []
        region = any(dims[index] == top for index, _ in chosen)
        corners = [members] if kind in (NODES, NSET) else [side.nodes for side in sides]
        corners += [elements[index].nodes[rows] for index, rows in chosen if dims[index] < top]
        extent = whole if region else np.unique(np.concatenate([NONE, *map(np.ravel, corners)]))
        if not len(extent):
            continue
        if (other := taken.setdefault((name, region), extent)) is not extent:
            if np.array_equal(other, extent):
                continue
            shared, name = name, f"{name}_{'elements' if kind == ELSET else 'nodes'}"
            remarks.append(f"{shared} names two different groups; the set is called {name} here")
        for index, rows in chosen:
            own[index][name] = rows
        faces += [replace(side, groups={name: np.arange(len(side.nodes))}) for side in sides]
        if kind in (NODES, NSET):
            node_sets[name] = members
    blocks = [
        Block(e.shape, e.nodes, sets) for e, sets in zip(elements, own, strict=True) if e.shape
    ]
    return Draft(points, blocks + faces, node_sets=node_sets, remarks=tuple(remarks))


def _remarks(deck: list[Card], found: Draft) -> Iterator[str]:
    # The format has no closing line, but a file that was cut among its elements leaves nodes over.
    if deck and deck[-1].keyword == "ELEMENT" and not deck[-1].data.endswith("\n"):
        used = np.unique(np.concatenate([NONE, *(block.nodes.ravel() for block in found.blocks)]))
        if len(used) < len(found.points):
            yield "the file ends among its elements, with nodes that no cell uses; is it complete?"
    for card in deck:
        if card.keyword in _UNAPPLIED:
            yield _UNAPPLIED[card.keyword]
        for parameter in card.parameters if card.keyword in KEYWORDS else ():
            if parameter not in KEYWORDS[card.keyword].split():
                yield f"the parameter {parameter:.30} of *{card.keyword} is not applied"
