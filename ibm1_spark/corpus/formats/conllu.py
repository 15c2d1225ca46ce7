"""What CoNLL-U adds to CoNLL's columns: rows that are no words, and attributes in MISC.

The format is described at https://universaldependencies.org/format.html.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

WIDTH = 10
MISC = 9
NO_WORD = re.compile(r"([0-9]+)(?:-([0-9]+)|\.[0-9]+)")  # a multiword token, or an empty node
_USUAL_ATTRIBUTES = ("name", "ner", "ne")
_STARTS = {"B": "B", "S": "B", "U": "B"}
_ENDS = {"E": "E", "S": "E", "L": "L", "U": "L"}

Row = list[str]


def _attributes(cell: str) -> dict[str, str]:
    parts = (part.partition("=") for part in cell.split("|"))
    return {key: value for key, equals, value in parts if equals}


def tag_attribute(rows: Sequence[Row], tag: re.Pattern[str]) -> str:
    """Name the attribute in MISC whose values are tags, such as Stanza's ner, if there is one."""
    values = defaultdict(list)
    for row in rows:
        for key, value in _attributes(row[MISC] if len(row) >= WIDTH else "").items():
            values[key].append(value)
    for key, tags in values.items():
        has_labels = key.lower() in _USUAL_ATTRIBUTES or any("-" in x for x in tags)
        if has_labels and 2 * sum(bool(tag.fullmatch(x)) for x in tags) > len(tags):
            return key
    return ""


def words_of(rows: Sequence[Row], tag_columns: Sequence[int], attribute: str) -> list[Row]:
    """Return the rows of the words. MISC then has only the tag, if `attribute` holds one.

    A word without a tag gets its share of the tag of its multiword token.
    """
    words = []
    token: Row = []
    first = last = 0
    for row in rows:
        if attribute and len(row) >= WIDTH:
            row = [*row[:MISC], _attributes(row[MISC]).get(attribute, "_"), *row[WIDTH:]]
        if no_word := NO_WORD.fullmatch(row[0]):
            if no_word[2]:
                token = row
                first, last = int(no_word[1]), int(no_word[2])
            continue
        number = int(row[0]) if row[0].isdecimal() else -1
        for k in (k for k in tag_columns if row[k] == "_"):
            if first <= number <= last and token[k : k + 1] not in ([], ["_"]):
                row[k] = _share_of(token[k], number == first, number == last)
            elif attribute and k == MISC:
                row[k] = "O"
        words.append(row)
    return words


def _share_of(tag: str, is_first: bool, is_last: bool) -> str:
    """Return the tag of one of the words that a token with this tag consists of."""
    if tag == "O":
        return tag
    prefixes = _STARTS if is_first else _ENDS if is_last else {}
    return prefixes.get(tag[0], "I") + tag[1:]
