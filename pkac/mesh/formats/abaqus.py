"""Abaqus input, flat or with parts and instances. Sets and surfaces become tags and regions."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pkac.mesh.draft import Draft
from pkac.mesh.formats.abaqus_cards import Card, cards
from pkac.mesh.formats.abaqus_model import Model
from pkac.mesh.formats.numbers import cut_short
from pkac.support.errors import InputError


def read(text: str, path: Path) -> Draft:
    """The draft of a file's text."""
    model, deck = Model(), cards(text, path)
    parts: dict[str, list[Card]] = {}
    placed = any(card.keyword == "INSTANCE" for card in deck)
    remaining = iter(deck)
    for card in remaining:
        if card.keyword == "PART":
            parts[card["NAME"].upper()] = part = _enclosed(card, remaining)
            if not placed:
                model.add_instance(card["NAME"], "", part)
        elif card.keyword == "INSTANCE":
            if card["PART"].upper() not in parts:
                raise InputError(f"it uses the part {card['PART']!r}, which it does not define")
            part = parts[card["PART"].upper()] + _enclosed(card, remaining)
            model.add_instance(card["NAME"], card.data, part)
        else:
            model.add(card)
    draft = model.draft()
    # The format has no closing line, but a file that was cut among its elements leaves nodes over.
    if draft.blocks and deck[-1].keyword == "ELEMENT" and not deck[-1].data.endswith("\n"):
        used = np.unique(np.concatenate([block.nodes.ravel() for block in draft.blocks]))
        if len(used) < len(draft.points):
            raise cut_short("*ELEMENT")
    return draft


def _enclosed(opening: Card, remaining: Iterator[Card]) -> list[Card]:
    """The cards up to the one that ends a part or an instance."""
    enclosed: list[Card] = []
    for card in remaining:
        if card.keyword == f"END {opening.keyword}":
            return enclosed
        enclosed.append(card)
    raise cut_short(f"*{opening.keyword}")
