"""Join the lines of a PDF into paragraphs, across its columns and pages."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import regex

from ibm1_spark.commands.sentences.documents.hyphens import Hyphens
from ibm1_spark.commands.sentences.documents.passages import (
    CELL,
    HEADING,
    NOTE,
    PARAGRAPH,
    Passage,
    PassageWriter,
)
from ibm1_spark.commands.sentences.documents.pdf.lines import LOWERED, RAISED, PdfLine, pages_of
from ibm1_spark.commands.sentences.documents.pdf.margins import (
    Page,
    number_of_note,
    parted_from_footnotes,
    without_contents,
    without_running_heads,
)
from ibm1_spark.commands.sentences.documents.raised import is_bare_mark, lowered, raised
from ibm1_spark.errors import InputError

_BULLET = re.compile("[•◦▪▫‣●○■□∙·►✓\ue000-\uf8ff]\\s*")
_ITEM = re.compile(r"(?:[-–—*∗o]|\(?\d{1,2}[.)]|\(?[a-z]\))\s+")
_SCRIPTS = re.compile(rf"([{RAISED}{LOWERED}])(\d+)\1")
_FINISHED = regex.compile(r"(?r)[\p{Sentence_Terminal}:：][\p{Pe}\p{Quotation_Mark}]*")
_BREAKS_ANYWHERE = regex.compile(r"[\p{Han}\p{Hangul}\p{Line_Break=SA}\u3000-\u30ff]")
_IN_AN_ADDRESS = re.compile(r"\S*(?:://|\w/|/\w)\S*[/_]\Z|\S+://\S*\.\Z")
_SAMPLED_PAGES = 12
_OTHER_SIZE = 0.12  # as a share; inline code is a little smaller than the text round it
_LARGER = 1.1
_WIDER_GAP = 1.22  # times the usual one
_INDENT = 4  # times the size of the type, within which lines are of one column


class _Placed(NamedTuple):
    line: PdfLine
    margin: float  # at the right of its column
    notes: set[str]  # the numbers of its page's footnotes


def pdf_passages(name: str, data: bytes, is_sample: bool = False) -> list[Passage]:
    """Return the paragraphs, and then the footnotes."""
    pages = pages_of(name, data, _SAMPLED_PAGES if is_sample else None)
    if is_sample and not any(pages):
        return []
    blank = sum(not page for page in pages)
    if 2 * blank > len(pages) or not pages:
        cause = f"{blank:,} of its {len(pages):,} pages have no text, so it seems to be a scan"
        raise InputError(f"{name}: {cause}; run it through OCR first")
    pages = list(map(without_contents, without_running_heads(pages)))
    sizes = Counter[float]()
    for line in (line for page in pages for line in page if not line.is_typewritten):
        sizes[round(line.size, 1)] += len(line.text)
    body_size = max(sizes, key=sizes.__getitem__, default=10.0)
    text, notes = list[_Placed](), list[_Placed]()
    for page in pages:
        body, foot, numbers = parted_from_footnotes(page, body_size)
        text += _placed(body, page, numbers)
        notes += _placed(foot, page, numbers)
    hyphens = Hyphens(_SCRIPTS.sub(" ", placed.line.text) for placed in text + notes)
    writer = PassageWriter()
    for are_notes, lines in enumerate((text, notes)):
        for paragraph in _paragraphs(lines, bool(are_notes)):
            _write(writer, paragraph, hyphens, body_size, bool(are_notes))
    return writer.passages


def _placed(lines: Page, page: Page, notes: set[str]) -> list[_Placed]:
    margins: dict[tuple[int, bool], float] = {}

    def margin_of(line: PdfLine) -> float:
        reach = line.size * (0.5 if line.is_cell else _INDENT)
        rights = sorted(x.right for x in page if abs(x.left - line.left) <= reach)
        return rights[len(rights) * 9 // 10]  # since a few lines stick out

    for line in lines:
        if (key := (round(line.left), line.is_cell)) not in margins:
            margins[key] = margin_of(line)
    return [_Placed(line, margins[round(line.left), line.is_cell], notes) for line in lines]


def _paragraphs(lines: list[_Placed], are_notes: bool) -> Iterator[list[_Placed]]:
    gaps = Counter(
        round((a.line.bottom - b.line.bottom) / a.line.size, 1)
        for a, b in pairwise(lines)
        if _is_full(a, b.line) and 0.8 < (a.line.bottom - b.line.bottom) / a.line.size < 3
    )
    usual_gap = max(gaps, key=gaps.__getitem__, default=1.2)
    paragraph: list[_Placed] = []
    for placed in lines:
        starts_note = are_notes and number_of_note(placed.line) in placed.notes
        if paragraph and (starts_note or not _goes_on(paragraph, placed.line, usual_gap)):
            yield paragraph
            paragraph = []
        paragraph.append(placed)
    if paragraph:
        yield paragraph


def _is_full(placed: _Placed, following: PdfLine) -> bool:
    """Tell whether the next line's first word would not have fitted on this one."""
    size = placed.line.size
    word = 2 * size if _BREAKS_ANYWHERE.match(following.text) else following.first_word
    return placed.line.right + size / 2 + word > placed.margin


def _goes_on(paragraph: list[_Placed], line: PdfLine, usual_gap: float) -> bool:
    placed = paragraph[-1]
    before = placed.line
    gap = (before.bottom - line.bottom) / before.size
    is_code = all(x.line.is_typewritten for x in (paragraph[0], placed))
    if abs(line.size / before.size - 1) > _OTHER_SIZE or _BULLET.match(line.text):
        return False
    if abs(gap) < 0.5 or gap > _WIDER_GAP * usual_gap:  # the next cell, or the next paragraph
        return False
    is_finished = bool(_FINISHED.match(_SCRIPTS.sub("", before.text).rstrip()))
    if gap < 0:  # the next column, page or cell
        is_alike = before.is_typewritten == line.is_typewritten or line.text[0].islower()
        is_in_table = before.is_cell or line.is_cell
        return is_alike and not (is_in_table or is_code or is_finished) and _is_full(placed, line)
    if is_code and line.is_typewritten:
        return True
    if abs(line.left - before.left) > line.size * (0.5 if before.is_cell else _INDENT):
        return False
    if _ITEM.match(line.text) and (is_finished or _ITEM.match(paragraph[0].line.text)):
        return False
    is_broken = before.text.endswith("-") or (line.text[0].islower() and not is_finished)
    is_narrow = is_broken and before.right + line.first_word + line.size > line.right
    return _is_full(placed, line) or (is_narrow and not (line.is_typewritten or is_code))


def _write(
    writer: PassageWriter,
    paragraph: list[_Placed],
    hyphens: Hyphens,
    body_size: float,
    is_note: bool,
) -> None:
    first = paragraph[0].line
    is_code = all(placed.line.is_typewritten for placed in paragraph)
    is_heading = first.size > _LARGER * body_size
    texts = [placed.line.text for placed in paragraph]
    text = "\n".join(texts) if is_code else hyphens.joined(_with_whole_addresses(texts))
    label = None if is_code or is_heading else _BULLET.match(text) or _ITEM.match(text)
    if is_note and number_of_note(first):
        label = re.match(rf"{RAISED}\d+{RAISED}|\d+[.)]?", text)
    notes = set().union(*(placed.notes for placed in paragraph))
    plain, *rest = _SCRIPTS.split(text[label.end() :] if label else text)
    writer.text(plain)
    for mark, digits, plain in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        if mark == LOWERED:
            writer.text(lowered(digits))
        elif is_bare_mark(
            digits, writer.before, digits in notes and not writer.before[-1:].isdigit()
        ):
            writer.alone(NOTE, f"<sup>{digits}</sup>")
        else:
            writer.text(raised(digits))
        writer.text(plain)
    writer.end(HEADING if is_heading else CELL if first.is_cell else PARAGRAPH, is_code)


def _with_whole_addresses(lines: list[str]) -> list[str]:
    """Join the lines between which a path or a URL was broken."""
    joined = lines[:1]
    for line in lines[1:]:
        last_word = joined[-1][-200:].rpartition(" ")[2]
        if _IN_AN_ADDRESS.match(last_word) and line[0].isascii() and not line[0].isupper():
            joined[-1] += line
        else:
            joined.append(line)
    return joined
