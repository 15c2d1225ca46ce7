"""Put the tags of one segment into another, where their spans have been placed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ibm1_spark.commands.project.markup import Tagged, cdata_sections, plain
from ibm1_spark.spans.marked import TOP, Placed


class Insertion(NamedTuple):
    """One tag that is to be written. Its offsets count the characters of the plain text."""

    at: int
    markup: str
    span: int  # its index among the sentence's
    closes: bool = False
    replaces: int = 0  # so many characters, which the tag stands for


def insertions_of(tagged: Tagged, placed: Sequence[Placed]) -> list[Insertion]:
    """Return the tags in the order of the translation.

    A tag that stands alone replaces the characters that it is placed on, if there are any.
    """
    spans = tagged.marked.spans
    children = defaultdict(list)
    for k in sorted(range(len(spans)), key=lambda k: placed[k][:2]):
        children[spans[k].parent].append(k)
    tags = []
    # A crossing pair is two whole elements, so it may stand anywhere among the others.
    todo = [(k, False) for k in sorted(children[TOP], key=lambda k: spans[k].layer)][::-1]
    while todo:
        k, closes = todo.pop()
        start, end, _ = placed[k]
        if closes:
            tags.append(Insertion(end, tagged.closings[k], k, closes=True))
        elif tagged.closings[k]:
            tags.append(Insertion(start, spans[k].label, k))
            todo += [(k, True), *((child, False) for child in children[k][::-1])]
        else:
            tags.append(Insertion(start, spans[k].label, k, replaces=end - start))
    return sorted(tags, key=lambda tag: tag.at)


def in_source(tagged: Tagged) -> list[Insertion]:
    """Return the tags in the order of the segment that they were read from."""
    return insertions_of(tagged, [Placed(*span[:2], 1.0) for span in tagged.marked.spans])


def inserted(segment: str, insertions: Iterable[Insertion]) -> str:
    """Write tags into a segment. None goes inside an entity or a CDATA section."""
    places = plain(segment)[1]
    sections = cdata_sections(segment)

    def piece(start: int, end: int) -> str:
        """Cut out a part of the segment, and complete the CDATA sections that it cuts."""
        if start >= end:
            return ""
        opening = "<![CDATA[" * any(start in section for section in sections)
        closing = "]]>" * any(end in section for section in sections)
        return opening + segment[start:end] + closing

    parts = []
    at = 0
    for tag in insertions:
        parts += [piece(at, places[tag.at]), tag.markup]
        at = max(at, places[tag.at + tag.replaces])
    return "".join([*parts, piece(at, len(segment))])


def with_tags(segment: str, tagged: Tagged, placed: Sequence[Placed]) -> str:
    """Insert tags into a segment, where `placed` counts the characters of its plain text."""
    return inserted(segment, insertions_of(tagged, placed))
