"""A passage is a stretch of text that no sentence leaves, such as a paragraph.

Its inline markup stands beside the text, as codes at offsets. Every reader makes its passages with
a `PassageWriter`.
"""

import re
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

# What follows a sentence: another one of its passage, or the end of a passage of some kind. After
# an unsure edge, the same sentence may go on.
NO_EDGE, PARAGRAPH, HEADING, CELL, UNSURE = range(EDGES := 5)

BEGIN, END, ALONE = "begin", "end", "alone"
NOTE = "note"  # the name of a note's mark
CODE_NAMES = frozenset(["code", "kbd", "samp", "tt"])

# A single space that breaks no line stays as it is.
_SPACES = re.compile(r"\s{2,}|[^\S \xa0\u202f]")
# Thai, Lao, Burmese, Khmer, and the letters and signs of Chinese and Japanese.
_UNSPACED = re.compile(
    "[\\u0e00-\\u0eff\\u1000-\\u109f\\u1780-\\u17ff\\u3000-\\u30ff\\u3400-\\u9fff\\uf900-\\ufaff"
    "\\uff00-\\uff9f\\U00020000-\\U0003ffff]{2}"
)
_DEEPEST = 20  # elements within each other that become codes


class InlineCode(NamedTuple):
    at: int  # in the text
    role: str
    name: str  # as HTML calls the element
    native: str  # its markup in the document
    is_spaced: bool = False  # it had white space on both sides, of which the text keeps one


class Passage(NamedTuple):
    text: str
    kind: int = PARAGRAPH
    is_code: bool = False  # and so it is not cut into sentences
    codes: Sequence[InlineCode] = ()  # each BEGIN has its END, and they nest


class PassageWriter:
    """An element that is open at a passage's end is closed there, and opened again in the next."""

    def __init__(self) -> None:
        self.passages: list[Passage] = []
        self._pieces: list[str] = []
        self._length = 0
        self._codes: list[InlineCode] = []
        self._open: list[tuple[str, str, str]] = []  # each one's name, start tag and end tag

    @property
    def before(self) -> str:
        """Return the last characters of the passage so far."""
        return "".join(piece[-40:] for piece in self._pieces[-8:])[-40:]

    def text(self, text: str | None) -> None:
        if text:
            self._pieces.append(text)
            self._length += len(text)

    def alone(self, name: str, native: str) -> None:
        self._codes.append(InlineCode(self._length, ALONE, name, native))

    def open(self, name: str, start_tag: str, end_tag: str) -> None:
        self._open.append((name, start_tag, end_tag))
        if len(self._open) <= _DEEPEST:
            self._codes.append(InlineCode(self._length, BEGIN, name, start_tag))

    def close(self) -> None:
        name, _, end_tag = self._open.pop()
        if len(self._open) >= _DEEPEST:
            return
        last = self._codes[-1]
        if last.role == BEGIN and last.at == self._length:  # it holds nothing
            self._codes.pop()
        else:
            self._codes.append(InlineCode(self._length, END, name, end_tag))

    def end(self, kind: int = PARAGRAPH, is_code: bool = False) -> None:
        """End the passage. One without text is dropped."""
        if not self._pieces:
            return
        around = list(self._open[:_DEEPEST])
        deeper = self._open[_DEEPEST:]
        del self._open[_DEEPEST:]
        for _ in around:
            self.close()
        text, codes = _single_spaced("".join(self._pieces), self._codes)
        if text:
            self.passages.append(Passage(text, kind, is_code, codes))
        self._pieces, self._length, self._codes = [], 0, []
        for element in around:
            self.open(*element)
        self._open += deeper


def _single_spaced(text: str, codes: list[InlineCode]) -> tuple[str, list[InlineCode]]:
    """Collapse white space as a browser does, and move the codes along."""
    ends = [0]  # of each run of white space
    shifts = [0]  # the characters that have gone up to there

    def collapsed(run: re.Match[str]) -> str:
        neighbours = text[run.start() - 1 : run.start()] + text[run.end() : run.end() + 1]
        space = "" if "\n" in run[0] and _UNSPACED.fullmatch(neighbours) else " "
        ends.append(run.end())
        shifts.append(shifts[-1] + len(run[0]) - len(space))
        return space

    single = _SPACES.sub(collapsed, text)
    bare = single.strip()
    margin = len(single) - len(single.lstrip())

    def moved(at: int) -> int:
        k = bisect_right(ends, at) - 1
        place = at - shifts[k]
        if k + 1 < len(ends):  # it may lie inside the next run
            place = min(place, ends[k + 1] - shifts[k + 1])
        return min(max(place - margin, 0), len(bare))

    def is_spaced(code: InlineCode) -> bool:
        around = text[max(code.at - 1, 0) : code.at + 1]
        return code.role == ALONE and len(around) == 2 and around.isspace()

    return bare, [x._replace(at=moved(x.at), is_spaced=is_spaced(x)) for x in codes]
