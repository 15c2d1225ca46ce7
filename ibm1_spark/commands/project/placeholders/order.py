"""Keep the order of placeholders such as %s, each of which takes the program's next argument."""

from collections.abc import Sequence
from typing import Any

from ibm1_spark.commands.project.insertions import Insertion, in_source, insertions_of
from ibm1_spark.commands.project.markup import plain
from ibm1_spark.commands.project.placeholders.reading import PlaceholderReading
from ibm1_spark.language.placeholders import WORD_KINDS
from ibm1_spark.spans.marked import Placed

Item = range | tuple[int, bool]  # a kept placeholder in the translation, or a tag's span and end


def in_argument_order(
    reading: PlaceholderReading, translation: str, placed: Sequence[Placed]
) -> tuple[list[Placed], list[Insertion]] | None:
    """Return the places and the tags in an order that keeps the arguments', or None if none does.

    A placeholder that has to leave the place that was found for it gets the confidence 0.
    """
    tagged = reading.tagged
    places = list(placed)
    takes_argument = reading.syntax.takes_next_argument

    def carriers(tags: list[Insertion]) -> list[Insertion]:
        return [tag for tag in tags if takes_argument(plain(tag.markup)[0])]

    moved = carriers(in_source(tagged))
    if reading.numbers or not moved:
        return places, insertions_of(tagged, places)
    kept = [
        (source, target)
        for source, target in reading.anchors
        if source and target and takes_argument(translation[target.start : target.stop])
    ]
    wanted = _in_turn(moved, [(source.start, target) for source, target in kept])
    words = [tag.span for tag in moved if _is_word(reading, tag.span)]
    for k in words:
        least, most = _room_of(wanted.index((k, False)), wanted, len(translation))
        if not least <= places[k].start <= most:
            start = min(max(places[k].start, least), most)
            places[k] = Placed(start, start, 0.0)

    tags = insertions_of(tagged, places)
    slots = [n for n, tag in enumerate(tags) if tag.span in words]
    for slot, k in zip(slots, words, strict=True):
        if tags[slot].span != k:
            tags[slot] = Insertion(tags[slot].at, tagged.marked.spans[k].label, k)
            places[k] = Placed(tags[slot].at, tags[slot].at, 0.0)
    written = _in_turn(carriers(tags), [(target.start, target) for _, target in kept])
    return (places, tags) if written == wanted else None


def _room_of(at: int, order: Sequence[Any], length: int) -> tuple[int, int]:
    """Return where the kept placeholder before this place ends, and where the next one starts."""
    least = max((x.stop for x in order[:at] if isinstance(x, range)), default=0)
    most = min((x.start for x in order[at:] if isinstance(x, range)), default=length)
    return least, most


def _is_word(reading: PlaceholderReading, span: int) -> bool:
    placeholder = reading.tagged.placeholder_of(span)
    return bool(placeholder and placeholder.kind in WORD_KINDS)


def _in_turn(tags: list[Insertion], kept: list[tuple[int, range]]) -> list[Item]:
    """Merge tags with the kept placeholders. A tag at the offset of one stands before it."""
    items: list[tuple[int, Item]] = [(tag.at, (tag.span, tag.closes)) for tag in tags]
    return [item for _, item in sorted([*items, *kept], key=lambda both: both[0])]
