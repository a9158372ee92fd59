"""The lists and dictionaries in one of OpenFOAM's files, as text or binary."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pkac.mesh.formats import files
from pkac.mesh.formats.numbers import cut_short, numbers, whole
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError
from pkac.support.text import decode

_COMMENT = rb"//[^\n]*|/\*(?s:.*?)\*/"
_BLANK = rb"(?:\s|" + _COMMENT + rb")*+"
_HEADER = re.compile(_BLANK + rb"FoamFile\s*\{([^}]*)\}")
_LIST = re.compile(_BLANK + rb"(\d+)" + _BLANK + rb"([({]?)")
_NESTED_END = re.compile(rb"\)\s*\)")
_BRACKETS = bytes.maketrans(b"()", b"  ")


class FoamFile:
    """A file of a ``polyMesh``, read from its start to its end. Directives are never followed."""

    def __init__(self, folder: Path, name: str) -> None:
        if (file := files.find(folder, name)) is None:
            raise InputError(f"its file {name} is missing")
        data = files.content(file)
        head = _HEADER.match(data)
        self._binary = bool(head and re.search(rb"format\s+binary", head[1]))
        if not self._binary:
            data = re.sub(_COMMENT, b" ", files.text_of(data).encode())
            head = _HEADER.match(data)
            if re.search(rb"(?m)^\s*[#$]\w", data):
                raise InputError(f"its file {name} has directives; expand them with foamDictionary")
        self._name, self._data = name, data
        self._header, self._at = (head[1], head.end()) if head else (b"", 0)

    def vectors(self) -> Floats:
        """The list of vectors that comes next."""
        return np.asarray(self._list("scalar", 3), dtype=float).reshape(-1, 3)

    def labels(self) -> Indices:
        """The list of integers that comes next."""
        return whole(self._list("label", 1), self._name)

    def faces(self) -> tuple[Indices, Indices]:
        """Where each face starts among the vertices of all, with their count last, and those."""
        if b"Compact" in self._header:
            starts, nodes = self.labels(), self.labels()
            if len(starts) == 0 or starts[0] != 0 or starts[-1] != len(nodes):
                raise cut_short(self._name)
            return starts, nodes
        if self._binary:
            rows = [self.labels() for _ in range(self._opening()[0])]
            return np.cumsum([0, *map(len, rows)]), np.concatenate(rows)
        count, _ = self._opening()
        # A mark in place of each opening bracket tells where a face starts.
        body = self._text(_NESTED_END).replace(b"(", b" -1 ").replace(b")", b" ")
        values = whole(numbers(body.decode(), self._name), self._name)
        marks = np.flatnonzero(values == -1)
        lengths = np.diff(marks, append=len(values) + 1) - 2
        if len(marks) != count or not np.array_equal(values[marks - 1], lengths):
            raise cut_short(self._name)
        return np.append(0, np.cumsum(lengths)), np.delete(values, np.append(marks, marks - 1))

    def dictionaries(self) -> list[tuple[str, str]]:
        """The name and the entries of each dictionary in the list that comes next."""
        count, _ = self._opening()
        text = decode(re.sub(_COMMENT, b" ", self._data[self._at :]))
        found = re.findall(r'"?([^\s{}()";]++)"?\s*\{((?:[^{}]|\{[^{}]*\})*+)\}', text)
        if len(found) != count:
            raise cut_short(self._name)
        return found

    def zones(self, kind: str) -> Iterator[tuple[str, Indices]]:
        """The name and the members of each zone of cells, faces or points."""
        opening = rb'([^\s{}()";\0]{1,256})"?\s*\{[^{}]*?\b%bLabels(\s+List<label>)?'
        pattern = re.compile(opening % kind.encode())
        for _ in range(self._opening()[0]):
            if not (found := pattern.search(self._data, self._at)):
                raise cut_short(self._name)
            self._at = found.end()
            yield decode(found[1]), self.labels()

    def _opening(self) -> tuple[int, bytes]:
        found = _LIST.match(self._data, self._at)
        if not found or int(found[1]) > 2**31 or not (found[2] or int(found[1]) == 0):
            raise cut_short(self._name)
        self._at = found.end()
        return int(found[1]), found[2]

    def _list(self, kind: str, width: int) -> Any:
        count, bracket = self._opening()
        if count == 0:
            return np.empty(0)
        if bracket == b"{" and width == 1 and count < 10:  # One cell owns all its faces.
            return np.repeat(numbers(self._text(re.compile(b"}")).decode(), self._name), count)
        if self._binary:
            bits = re.search(rb"%b=(32|64)" % kind.encode(), self._header)
            size = int(bits[1]) // 8 if bits else 4 if kind == "label" else 8
            code = (
                f"{'>' if b'MSB' in self._header else '<'}{'i' if kind == 'label' else 'f'}{size}"
            )
            start, self._at = self._at, self._at + count * width * size + 1
            if self._data[self._at - 1 : self._at] != b")":
                raise cut_short(self._name)
            return np.frombuffer(self._data, code, count * width, start)
        body = self._text(_NESTED_END if width > 1 else re.compile(rb"\)"))
        values = numbers(body.translate(_BRACKETS).decode(), self._name)
        if len(values) != count * width:
            raise cut_short(self._name)
        return values

    def _text(self, closing: re.Pattern[bytes]) -> bytes:
        if not (end := closing.search(self._data, self._at)):
            raise cut_short(self._name)
        start, self._at = self._at, end.end()
        return self._data[start : end.start()]
