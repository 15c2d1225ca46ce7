"""Offsets count characters in Python, but units of UTF-16 in a browser and so in doccano.

The two differ after a character beyond U+FFFF, such as an emoji, which takes two units.
"""

import re
from collections.abc import Iterable

from ibm1_spark.spans.marked import Span

CHARACTERS = "characters"
UTF_16 = "utf-16"
_WIDE = re.compile("[\U00010000-\U0010ffff]")


def has_wide_characters(text: str) -> bool:
    return not text.isascii() and bool(_WIDE.search(text))


def in_unit(text: str, offset: int, unit: str | None) -> int:
    """Convert an offset that counts characters to one that counts this unit."""
    return offset + len(_WIDE.findall(text, 0, offset)) if unit == UTF_16 else offset


def in_characters(text: str, offset: int | None, unit: str | None) -> int | None:
    """Convert an offset that counts this unit, or return None if it is inside a character."""
    if offset is None or unit != UTF_16:
        return offset
    for wide in _WIDE.finditer(text):
        if offset <= wide.start():
            break
        if offset == wide.end():
            return None
        offset -= 1
    return offset


def fits_words(text: str, spans: Iterable[Span]) -> bool:
    """Tell whether no span starts or ends inside a word, or with a space."""
    for start, end, *_ in spans:
        if text[start].isspace() or text[end - 1].isspace():
            return False
        if any(0 < at < len(text) and text[at - 1 : at + 1].isalnum() for at in (start, end)):
            return False
    return True
