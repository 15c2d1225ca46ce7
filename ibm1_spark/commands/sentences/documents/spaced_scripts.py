"""Offer the breaks of Thai and Lao, in which a space parts sentences, but also clauses."""

from collections.abc import Iterator

import regex

from ibm1_spark.commands.sentences.documents.passages import UNSURE

_LETTER = r"[\p{Thai}\p{Lao}]"
_HAS_LETTER = regex.compile(_LETTER)
_SPACE = regex.compile(r"(?<=[^\s,;:(“]) (?=[^\s,;:)”ๆໆ(])")
_OWN_WORD = regex.compile(rf"[“\"]?{_LETTER}")
_YEAR = regex.compile(r"(?r)(?<![\d,.])\d{4}")
# No sentence starts with these words, such as "and", "which" and "of", or ends with the next.
_NEVER_FIRST = (
    "และ", "หรือ", "ซึ่ง", "ของ", "ได้แก่", "เช่น", "ว่า", "กับ", "ถึง", "ແລະ", "ຫຼື", "ຊຶ່ງ",
    "ເຊິ່ງ", "ຂອງ",
)  # fmt: skip
_NEVER_LAST = (
    "และ", "หรือ", "ว่า", "ของ", "ได้แก่", "เช่น", "คือ", "กับ", "โดย", "ແລະ", "ຫຼື", "ວ່າ", "ຂອງ",
)  # fmt: skip
_SHORTEST = 10  # characters of a sentence


def breaks_at_spaces(text: str) -> Iterator[tuple[int, int]]:
    if text.isascii() or not _HAS_LETTER.search(text):
        return
    start = 0
    for space in _SPACE.finditer(text):
        at = space.start()
        before, after = text[max(start, at - 40) : at], text[at + 1 : at + 41]
        if min(at - start, len(after)) < _SHORTEST or after.startswith(_NEVER_FIRST):
            continue
        if before.endswith(_NEVER_LAST) or not _OWN_WORD.match(after):
            continue
        if before[-1].isdigit() and not (_YEAR.match(before) and " " not in after[:_SHORTEST]):
            continue  # a number's unit follows
        start = at + 1
        yield at, UNSURE
