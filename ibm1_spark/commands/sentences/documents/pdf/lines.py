"""Read the lines of each page with PDFium. The cells of a table's row are lines of their own."""

import ctypes
import re
import threading
from collections.abc import Iterator
from contextlib import closing
from itertools import pairwise
from math import hypot
from statistics import median
from typing import Any, NamedTuple

import pypdfium2
from pypdfium2 import raw

from ibm1_spark.errors import InputError

# These stand round raised or lowered digits in a line's text.
RAISED, LOWERED = "\ufdd2", "\ufdd3"

_HYPHEN = "\ufffe"  # PDFium's mark for one at the end of a line, in the place of the line's break
_LINE = re.compile(f"[^\r\n{_HYPHEN}]+{_HYPHEN}?")
_LINE_BREAK = re.compile(r"(\S) ?(\r\n) ?(?=(\S))")
_NO_BREAK = "\0\0"  # as long as a break, so that each letter keeps its place
_WORD = re.compile(r"[^\s\0]+")
_DIGITS = re.compile(r"\d+")
_LABEL = re.compile(r"[^\w\s]|\(?(?:[\d.]+|[A-Z][\d.]*|[a-z])[.)]?")  # of a heading or an item
_TYPEWRITER = re.compile(rb"mono|courier|consol|typewriter|menlo|[cs][mf]tt|txtt", re.IGNORECASE)
_LIGATURES = {0xFB00 + k: x for k, x in enumerate(["ff", "fi", "fl", "ffi", "ffl", "st", "st"])}
_CLEANING = _LIGATURES | {ord(_HYPHEN): "-"} | dict.fromkeys(range(9))
_CELL_GAP = 1.1  # times the size of the type
_WIDER_THAN_SPACES = 2.0
_SMALLER = 0.85
_ONE_AT_A_TIME = threading.Lock()  # PDFium is not safe for threads


class PdfLine(NamedTuple):
    text: str
    left: float
    right: float
    bottom: float  # which grows towards the top of the page
    size: float
    first_word: float  # its width
    is_cell: bool
    is_typewritten: bool


def pages_of(name: str, data: bytes, most: int | None = None) -> list[list[PdfLine]]:
    """Return the lines of all pages, or of so many from all through the document."""
    try:
        with _ONE_AT_A_TIME, closing(pypdfium2.PdfDocument(data)) as document:
            numbers = range(0, len(document), len(document) // most + 1 if most else 1)
            return [_lines_of(document, number) for number in numbers]
    except pypdfium2.PdfiumError as error:
        raise InputError(f"{name}: a damaged PDF, or one with a password ({error})") from None


def _lines_of(document: Any, number: int) -> list[PdfLine]:
    with closing(document[number]) as page, closing(page.get_textpage()) as letters:
        return list(_Letters(letters).lines())


class _Word(NamedTuple):
    start: int
    end: int
    left: float
    right: float


class _Letters:
    """The letters of one page. Asking about each would be slow, so a line is judged by a few."""

    def __init__(self, letters: Any) -> None:
        self._handle = letters.raw
        self._box, self._matrix = raw.FS_RECTF(), raw.FS_MATRIX()
        self._font = ctypes.create_string_buffer(128)
        self._text: str = letters.get_text_range(errors="replace")
        if len(self._text) != (count := letters.count_chars()):  # so its offsets are not PDFium's
            self._text = "".join(map(self._letter, range(count)))
        self._text = _LINE_BREAK.sub(self._without_false_break, self._text)

    def _letter(self, index: int) -> str:
        code = raw.FPDFText_GetUnicode(self._handle, index)
        return _HYPHEN if code == 2 else chr(min(code, 0x10FFFF))

    def _box_of(self, index: int) -> Any:
        raw.FPDFText_GetLooseCharBox(self._handle, index, self._box)
        return self._box

    def _size_of(self, index: int) -> float:
        raw.FPDFText_GetMatrix(self._handle, index, self._matrix)
        scale = hypot(self._matrix.c, self._matrix.d)
        return float(raw.FPDFText_GetFontSize(self._handle, index) * scale)

    def _is_typewritten(self, index: int) -> bool:
        raw.FPDFText_GetFontInfo(self._handle, index, self._font, len(self._font), None)
        return bool(_TYPEWRITER.search(self._font.value))

    def _without_false_break(self, found: re.Match[str]) -> str:
        """Go on where PDFium has ended a line only because its text was raised or lowered."""
        box = self._box_of(found.start(1))
        right, top, bottom = box.right, box.top, box.bottom
        box = self._box_of(found.start(3))
        height = max(top - bottom, box.top - box.bottom)
        gap = box.left - right
        is_level = min(top, box.top) - max(bottom, box.bottom) > 0.3 * height
        if not (is_level and abs(gap) < height / 2):
            return found[0]
        is_spaced = gap > 0.15 * height and " " not in found[0]
        return found[0].replace("\r\n", "\0 " if is_spaced else _NO_BREAK)

    def lines(self) -> Iterator[PdfLine]:
        for line in _LINE.finditer(self._text):
            words = [
                _Word(*x.span(), self._box_of(x.start()).left, self._box_of(x.end() - 1).right)
                for x in _WORD.finditer(self._text, *line.span())
            ]
            if not words:
                continue
            places = self._some_places(words)
            size = max(median(map(self._size_of, places)), 1.0)
            bottom = median(self._box_of(index).bottom for index in places)
            is_code = all(map(self._is_typewritten, places))
            cells = [words] if is_code else self._cells(words, size)
            for cell in cells:
                first = cell[0]
                text = self._marked(first.start, cell[-1].end, size, bottom)
                width = abs(first.right - first.left)
                left, right = min(x.left for x in cell), max(x.right for x in cell)
                yield PdfLine(text, left, right, bottom, size, width, len(cells) > 1, is_code)

    def _some_places(self, words: list[_Word]) -> list[int]:
        """Choose five letters from all along a line."""
        places = []
        for k in range(5):
            word = words[k * (len(words) - 1) // 4]
            places.append(word.start + (word.end - word.start) * (k + 1) // 6)
        return places

    def _cells(self, words: list[_Word], size: float) -> list[list[_Word]]:
        """Cut a line at the gaps that are far wider than its spaces."""
        gaps = [after.left - before.right for before, after in pairwise(words)]
        narrowest = min(gaps, default=0)
        is_stretched = len(gaps) > 1 and max(gaps) < _WIDER_THAN_SPACES * narrowest
        cells = [[words[0]]]
        for k, (gap, word) in enumerate(zip(gaps, words[1:], strict=True)):
            follows_label = not k and _LABEL.fullmatch(self._text, words[0].start, words[0].end)
            is_wide = gap > _CELL_GAP * size * (3 if is_stretched or follows_label else 1)
            if is_wide:
                cells.append([])
            cells[-1].append(word)
        return cells

    def _marked(self, start: int, end: int, size: float, bottom: float) -> str:
        def with_marks(digits: re.Match[str]) -> str:
            first, index = start + digits.start(), start + digits.end()
            while index > first and self._size_of(index - 1) <= _SMALLER * size:
                index -= 1
            base, small = digits[0][: index - first], digits[0][index - first :]
            if not small:
                return base
            rise = (self._box_of(index).bottom - bottom) / size
            mark = RAISED if rise > 0.2 else LOWERED if rise < -0.03 else ""
            return base + mark + small + mark

        text = _DIGITS.sub(with_marks, self._text[start:end]).translate(_CLEANING)
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
