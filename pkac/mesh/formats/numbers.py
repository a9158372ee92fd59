"""The numbers in a mesh file, read in bulk."""

import re
import warnings
from dataclasses import dataclass

import numpy as np

from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError

# A file's labels are below this. A reader may add multiples of it to keep several ranges apart.
LABELS = 2**40
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")


def cut_short(section: str) -> InputError:
    """The error for a part of a file that holds less than it should."""
    return InputError(f"it is truncated or damaged in its section {section}")


def numbers(text: str, section: str) -> Floats:
    """All the numbers of a text that holds nothing else, between blanks."""
    if not text or text.isspace():
        return np.empty(0)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # Older NumPy only warns where it stops early.
            return np.fromstring(text, sep=" ")
    except (ValueError, DeprecationWarning):
        pass
    words = _FORTRAN_EXPONENT.sub("e", text).split()
    try:
        return np.array(words, dtype=float)
    except ValueError as error:
        word = str(error).rpartition(": ")[2]
        raise InputError(f"its section {section} has {word:.40} in place of a number") from None


def integer(word: str, section: str) -> int:
    """The one integer that a word spells."""
    if not re.fullmatch(r"\s*[-+]?[0-9]{1,15}\s*", word):
        raise InputError(f"its section {section} has {word!r:.40} in place of an integer")
    return int(word)


def whole(values: Floats | Indices, section: str) -> Indices:
    """Numbers that must be integers."""
    if values.dtype.kind == "f" and not np.all(
        (np.abs(values) < 2**53) & (values == values.round())
    ):
        raise cut_short(section)
    return values.astype(np.int64)


def table(values: Floats, count: int, section: str, least: int) -> Floats:
    """Values as ``count`` rows of equal length, which is at least ``least``."""
    width, rest = divmod(len(values), count) if count > 0 else (least, len(values))
    if rest or width < least:
        raise cut_short(section)
    return values.reshape(count, width)


def leading_rows(values: Indices, head: int, width: int, section: str) -> Indices:
    """The first values as rows of this width, as long as their first ``head`` entries repeat."""
    rows = values[: len(values) // width * width].reshape(-1, width)
    if len(rows) == 0:
        raise cut_short(section)
    count = 1
    while count < len(rows):  # Doubling keeps the cost of a short run low.
        alike = np.all(rows[count : 2 * count, :head] == values[:head], axis=1)
        if not alike.all():
            return rows[: count + np.argmin(alike)]
        count *= 2
    return rows


def positions(labels: Indices, wanted: Indices, kind: str) -> Indices:
    """Where each wanted number stands among a file's numbers, which may have gaps."""
    order = np.argsort(labels, kind="stable")
    ascending = labels[order]
    twice = ascending[1:][ascending[1:] == ascending[:-1]]
    if len(twice):
        raise InputError(f"it defines {kind} {twice[0] % LABELS} twice")
    if len(labels) and ascending[-1] - ascending[0] == len(labels) - 1:
        places = wanted - ascending[0]
    else:
        places = np.searchsorted(ascending, wanted)
    known = np.append(ascending, -1)[np.clip(places, 0, len(labels))] == wanted
    if not known.all():
        raise InputError(f"it uses {kind} {wanted[~known][0] % LABELS}, which it does not define")
    rows: Indices = order[places]
    return rows


@dataclass(frozen=True, eq=False)
class Lines:
    """Lines of numbers of any length: all values, and each line's start and length among them."""

    values: Floats
    starts: Indices
    lengths: Indices
    section: str

    @classmethod
    def of(cls, text: str, section: str) -> "Lines":
        """The lines of a text, without the blank ones."""
        values = numbers(text, section)
        characters = np.frombuffer(f" {text}\n".encode(), dtype=np.uint8)
        blank = characters <= ord(" ")
        words = np.flatnonzero(blank[:-1] & ~blank[1:])
        if len(words) != len(values):
            raise cut_short(section)
        ends = np.searchsorted(words, np.flatnonzero(characters == ord("\n")))
        lengths = np.diff(ends, prepend=0)
        return cls(values, (ends - lengths)[lengths > 0], lengths[lengths > 0], section)

    @classmethod
    def counted(cls, text: str, section: str) -> "Lines":
        """The lines that follow one with their number."""
        lines = cls.of(text, section)
        if len(lines) == 0 or lines.values[0] != len(lines) - 1:
            raise cut_short(section)
        return lines[np.arange(1, len(lines))]

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: Indices) -> "Lines":
        return Lines(self.values, self.starts[chosen], self.lengths[chosen], self.section)

    def column(self, place: int | Indices) -> Indices:
        """The integer at a place in each line."""
        return self.columns(place, 1)[:, 0]

    def columns(self, first: int | Indices, count: int) -> Indices:
        """Some integers (line, count) from a place in each line on."""
        return whole(self.reals(first, count), self.section)

    def reals(self, first: int | Indices, count: int) -> Floats:
        """Some numbers (line, count) from a place in each line on."""
        if np.any((first < 0) | (self.lengths < first + count)):
            raise cut_short(self.section)
        return self.values[(self.starts + first)[:, None] + np.arange(count)]
