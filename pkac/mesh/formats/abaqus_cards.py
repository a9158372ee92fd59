"""The syntax of an Abaqus input file: keyword lines, each with its data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from pkac.mesh.formats import files
from pkac.mesh.formats.keywords import split_at
from pkac.mesh.formats.numbers import Lines
from pkac.support.errors import InputError

# The keywords that bear on the mesh, without blanks, and the parameters that are understood.
KEYWORDS = {
    "NODE": "NSET SYSTEM INPUT",
    "ELEMENT": "TYPE ELSET INPUT",
    "NSET": "NSET ELSET GENERATE INSTANCE INTERNAL UNSORTED INPUT",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED INPUT",
    "SURFACE": "NAME TYPE COMBINE CROP INTERNAL TRIM PROPERTY",
    "PART": "NAME",
    "INSTANCE": "NAME PART",
    "INCLUDE": "INPUT",
    "SYSTEM": "",
    "ENDPART": "",
    "ENDINSTANCE": "",
}
# These make or move nodes and elements.
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYMMETRICMODELGENERATION")
_KEYWORD = re.compile(r"\n[ \t]*\*(.*)")
_NEXT_LINE = re.compile(r"\s*\n[ \t]*([a-zA-Z].*)")
_FIELD = re.compile(r',((?:"[^"]*"|[^,])*)')
_MOST_FILES = 2000


@dataclass(frozen=True)
class Card:
    """A keyword and the names of its parameters, in full and in upper case, and the lines below."""

    keyword: str
    parameters: dict[str, str]
    data: str

    def __getitem__(self, parameter: str) -> str:
        if not self.parameters.get(parameter):
            raise InputError(f"its keyword *{self.keyword} lacks {parameter}=")
        return self.parameters[parameter]

    def choice(self, parameter: str, values: str) -> str:
        """A parameter's value in full. The first of the known values is the default."""
        return spelled_out(self.parameters.get(parameter) or values.split()[0], values.split())

    def lines(self) -> Lines:
        """The data as numbers. An empty field is 0, and an exponent needs no letter."""
        section, text = f"*{self.keyword}", self.data
        if re.search(r"\n[ \t]*,", text) or re.search(r",[ \t]*,", text):
            text = re.sub(r"([,\n])[ \t]*(?=,[ \t,]*[^\s,])", r"\g<1>0", text)
        text = re.sub(r"[-+](?<=[\d.].)", r"e\g<0>", text)
        return Lines.of(text.replace(",", " "), section)


def fields(line: str) -> list[str]:
    """What stands between the commas outside quotes."""
    return [field.strip() for field in _FIELD.findall(f",{line}")]


def label(name: str) -> str:
    """A name as Abaqus compares it: in any case, and with blanks only inside quotes."""
    return re.sub(r'"([^"]*)"|\s', r"\1", name).upper()


def spelled_out(word: str, known: list[str]) -> str:
    """The one known word that starts like this, or else the word itself."""
    word = label(word)
    found = [each for each in known if each.startswith(word)]
    return found[0] if len(found) == 1 else word


def cards(text: str, path: Path) -> list[Card]:
    """The cards of a file, with the files that it includes put in their place."""
    found: list[Card] = []
    for card in _cards(text, [path], []):
        if card.keyword in _GENERATORS:
            raise InputError(f"it computes its mesh with *{card.keyword}; export plain nodes")
        if card.keyword:
            found.append(card)
        elif found:
            found[-1] = replace(found[-1], data=found[-1].data + card.data)
    return found


def _cards(text: str, chain: list[Path], opened: list[Path]) -> Iterator[Card]:
    """A card without a keyword continues the data before. chain: the files that led here."""
    for line, data in split_at(_KEYWORD, "*" + re.sub(r"\n[ \t]*\*\*.*", "", "\n" + text)):
        card = _card(line, data)
        if card.keyword != "INCLUDE":
            yield replace(card, data="")
        if card.keyword == "INCLUDE" or (card.keyword in KEYWORDS and "INPUT" in card.parameters):
            opened.append(other := _included(card["INPUT"].strip('"'), chain))
            if len(opened) > _MOST_FILES:
                raise InputError(f"it includes more than {_MOST_FILES} files")
            yield from _cards(files.text(other), [*chain, other], opened)
        yield Card("", {}, card.data)


def _card(line: str, data: str) -> Card:
    word = label(line.partition(",")[0])
    keyword = spelled_out(word, [*KEYWORDS, *_GENERATORS]) if len(word) > 2 else word
    known = KEYWORDS.get(keyword, "").split()
    # A last comma continues the line, but many programs also put one before the data.
    while line.rstrip().endswith(",") and (more := _NEXT_LINE.match(data)):
        if "=" not in more[1] and spelled_out(fields(more[1])[0], known) not in known:
            break
        line, data = line + more[1], data[more.end() :]
    pairs = (field.partition("=") for field in fields(line)[1:] if field)
    return Card(
        keyword, {spelled_out(name, known): value.strip() for name, _, value in pairs}, data
    )


def _included(name: str, chain: list[Path]) -> Path:
    """Abaqus looks from the main file's folder; other programs from that of the including file."""
    try:
        other = files.beside(chain[-1], name)
    except InputError:
        other = files.beside(chain[0], name)
    if other.resolve() in (each.resolve() for each in chain):
        raise InputError(f"it includes itself, as {name:.200}")
    return other
