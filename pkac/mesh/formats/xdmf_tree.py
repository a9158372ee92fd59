"""The XML of an XDMF file, with its references and includes followed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from pkac.mesh.formats.files import beside, text, xml_root
from pkac.support.errors import InputError

_STEP = re.compile(r"""(//?)([\w*]+)((?:\[(?:'[^']*'|"[^"]*"|[^]'"])*\])*)""")
_CONDITION = re.compile(r"""\[((?:'[^']*'|"[^"]*"|[^]'"])*)\]""")
# A few lines that include each other twice could otherwise stand for billions of grids.
_MOST_LINKS, _DEEPEST = 100_000, 20


@dataclass
class _Files:
    """What all nodes share: the top of each file, a count of links, and includes of nothing."""

    tops: dict[Path, Element] = field(default_factory=dict)
    links: int = 0
    dangling: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Node:
    """An element, and the file in which it stands."""

    element: Element
    path: Path
    _files: _Files

    @classmethod
    def top(cls, xml: str, path: Path, files: _Files | None = None) -> "Node":
        """The parent of a file's root element."""
        files, top = files or _Files(), Element("")
        top.append(xml_root(xml))
        for element in top.iter():
            element.tag = element.tag.rpartition("}")[2]
        files.tops[path] = top
        return cls(top, path, files)

    def get(self, *names: str, default: str = "") -> str:
        """The first of these attributes that the element has, in lower case."""
        given = self.element.attrib
        return next((given[name] for name in names if name in given), default).strip().lower()

    @property
    def name(self) -> str:
        """Its name, as spelled."""
        return self.element.get("Name", "")

    @property
    def kind(self) -> str:
        """Its type, in lower case."""
        return self.get(f"{self.element.tag}Type", "Type")

    @property
    def text(self) -> str:
        """Its text, with that of included files."""
        parts = [self.element.text or ""]
        for child in self.element:
            if child.tag == "include" and child.get("parse") == "text":
                parts.append(text(beside(self.path, child.get("href", ""))))
            parts.append(child.tail or "")
        return " ".join(parts).strip()

    @property
    def dangling(self) -> list[str]:
        """The includes met so far that point at nothing."""
        return self._files.dangling

    def children(self, *tags: str) -> Iterator["Node"]:
        """The children with these tags. An include gives all that it points at."""
        for child in self.element:
            if child.tag in (*tags, "include"):
                followed = Node(child, self.path, self._files)._followed(0)
                yield from (node for node in followed if node.element.tag in tags)

    def _followed(self, depth: int) -> Iterator["Node"]:
        given = self.element.attrib
        if self.element.tag != "include" and "Reference" not in given:
            yield self
            return
        self._files.links += 1
        if depth > _DEEPEST or self._files.links > _MOST_LINKS:
            raise InputError("its references and includes lead in a circle, or are too many")
        if given.get("parse") == "text":
            return
        path = self.path
        if self.element.tag == "include":
            pointer = given.get("xpointer", "element(/1)")
            path = beside(path, given["href"]) if given.get("href") else path
            if path not in self._files.tops:
                Node.top(text(path), path, self._files)
        else:
            pointer = self.text if self.get("Reference") == "xml" else given["Reference"]
        found = [e for e in _selected(self._files.tops[path], pointer) if e is not self.element]
        if not found and self.element.tag != "include":
            raise InputError(f"it refers to {pointer!r:.80}, which it does not define")
        self._files.dangling += [] if found else [pointer]
        for element in found if self.element.tag == "include" else found[:1]:
            yield from Node(element, path, self._files)._followed(depth + 1)


def _selected(top: Element, pointer: str) -> list[Element]:
    """What an XPointer or an XPath selects. ElementTree's own paths count positions differently."""
    path = pointer.strip()
    if scheme := re.fullmatch(r"(xpointer|element)\((.*)\)", path, re.DOTALL):
        path = scheme[2].strip()
        path = re.sub(r"/(\d+)", r"/*[\1]", path) if scheme[1] == "element" else path
    path = path if path.startswith("/") else f"/Xdmf/{path}"
    unknown = InputError(f"it refers to {pointer!r:.80}, a kind of path that pkac cannot follow")
    if _STEP.sub("", path):
        raise unknown
    found = [top]
    for slashes, tag, conditions in _STEP.findall(path):
        parents = found if slashes == "/" else {e: None for each in found for e in each.iter()}
        found = []
        for parent in parents:
            chosen = [child for child in parent if tag in ("*", child.tag)]
            for condition in map(str.strip, _CONDITION.findall(conditions)):
                if re.fullmatch(r"[0-9]{1,9}", condition):
                    chosen = chosen[int(condition) - 1 : int(condition)]
                elif equal := re.fullmatch(r"""@(\w+)\s*=\s*('[^']*'|"[^"]*")""", condition):
                    chosen = [each for each in chosen if each.get(equal[1]) == equal[2][1:-1]]
                elif re.fullmatch(r"self::\w+(\s+or\s+self::\w+)*", condition):
                    chosen = [e for e in chosen if e.tag in re.findall(r"::(\w+)", condition)]
                else:
                    raise unknown
            found += chosen
    return found
