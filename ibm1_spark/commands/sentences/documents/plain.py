"""The paragraphs of plain text, whose lines may have been wrapped at some width."""

from itertools import pairwise

import regex

from ibm1_spark.commands.sentences.documents.hyphens import Hyphens
from ibm1_spark.commands.sentences.documents.passages import Passage, PassageWriter

_WIDEST = 130  # columns; longer lines were not wrapped
_NARROWEST = 25
_FULL = 0.75  # of the width, from which a line seems to have been wrapped
_ENDS_SENTENCE = regex.compile(r"(?r)[\p{Sentence_Terminal}…:][\p{Pe}\p{Quotation_Mark}\s]*")
_ITEM = regex.compile(r"\s*(?:[-*•–]|\d{1,2}[.)])\s")
_WIDE = regex.compile(r"[\p{East_Asian_Width=W}\p{East_Asian_Width=F}]")


def plain_passages(text: str) -> list[Passage]:
    """Make each line a paragraph, unless the lines were wrapped."""
    lines = [line.rstrip() for line in text.split("\n")]
    width = _wrapping_width(lines)
    blank = sum(not line for line in lines[1:-1])
    # Where blank lines part the paragraphs, a short line need not end one.
    least = _FULL * width * (0.5 if 30 * blank > len(lines) else 1)
    hyphens = Hyphens(lines if width else ())
    writer = PassageWriter()
    paragraph = []
    for line, following in pairwise([*lines, ""]):
        paragraph.append(line.lstrip())
        is_item = _ITEM.match(following) and (
            _ENDS_SENTENCE.match(line) or _ITEM.match(paragraph[0])
        )
        is_full = _columns(line) + len(following.strip().partition(" ")[0][:20]) >= least
        if not (width and line and following and is_full) or is_item:
            writer.text(hyphens.joined(paragraph) if paragraph[1:] else line)
            writer.end()
            paragraph = []
    return writer.passages


def _columns(line: str) -> int:
    return len(line) if line.isascii() else len(line) + len(_WIDE.findall(line))


def _wrapping_width(lines: list[str]) -> int:
    """Return the width at which lines were wrapped, or 0 if they were not.

    They were if most lines that another follows are about as long, and end within a sentence.
    """
    followed = [line for line, following in pairwise(lines[:5000]) if line and following]
    widths = sorted(map(_columns, followed))
    width = widths[len(widths) * 9 // 10] if widths else 0
    full = [line for line in followed if _columns(line) >= _FULL * width]
    unfinished = sum(not _ENDS_SENTENCE.match(line) for line in full)
    is_wrapped = 2 * unfinished > len(full) and 5 * len(full) > 2 * len(followed)
    return width if is_wrapped and _NARROWEST <= width <= _WIDEST else 0
