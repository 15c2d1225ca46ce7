"""Write Markdown so that it parses as the markup that was meant.

A delimiter counts or not by its neighbours: `**"a"**b` has no emphasis, and `*a**b*` only one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import regex

from ibm1_spark.commands.project.insertions import Insertion
from ibm1_spark.commands.project.markup import plain
from ibm1_spark.commands.project.placeholders.reading import PlaceholderReading

_FOR_A_TAG = "·"  # punctuation, as the < and > of a tag are
_LEADING = regex.compile(r"[\s\p{P}\p{S}]*")
_TRAILING = regex.compile(r"(?r)[\s\p{P}\p{S}]*")
_OTHER_DELIMITER = str.maketrans("*_", "_*")


def with_valid_markdown(
    reading: PlaceholderReading, translation: str, tags: list[Insertion]
) -> list[Insertion] | None:
    """Mend or leave out the Markdown that would not parse. Give None if what was there breaks."""
    check = _Check(reading, translation)
    if check.parses(tags):
        return tags
    waiting = [tag.span for tag in tags if check.is_markdown(tag) and not tag.closes]
    tags = list(tags)

    def live(some: list[Insertion]) -> list[Insertion]:
        return [_as_spaces(tag) if tag.span in waiting else tag for tag in some]

    if not check.parses(live(tags)):
        return None
    for span in list(waiting):
        waiting.remove(span)
        ways = _ways_to_write(span, translation, tags)
        without = [_as_spaces(tag) if tag.span == span else tag for tag in tags]
        tags = next((way for way in ways if check.parses(live(way))), without)
    return tags


@dataclass(frozen=True)
class _Check:
    reading: PlaceholderReading
    translation: str

    def is_markdown(self, tag: Insertion) -> bool:
        placeholder = self.reading.tagged.placeholder_of(tag.span)
        return bool(placeholder and placeholder.kind == "markdown" and tag.markup.strip())

    def parses(self, tags: list[Insertion]) -> bool:
        """Tell whether a parser finds just the Markdown that was there, and that of these tags."""
        text = ""
        at = 0
        meant = dict[int, list[range]]()
        for tag in tags:
            text += self.translation[at : tag.at]
            at = max(at, tag.at + tag.replaces)
            written = plain(tag.markup)[0]
            if not self.reading.tagged.placeholder_of(tag.span):
                written = written.replace(written.strip(), _FOR_A_TAG)
            if self.is_markdown(tag):
                start = len(text) + written.index(written.strip())
                meant.setdefault(tag.span, []).append(range(start, start + len(written.strip())))
            text += written
        text += self.translation[at:]
        found = self.reading.syntax.in_translation(text)
        parsed = [placeholder.parts for placeholder in found if placeholder.kind == "markdown"]
        before = sum(placeholder.kind == "markdown" for placeholder in self.reading.present)
        return len(parsed) == before + len(meant) and all(x in parsed for x in meant.values())


def _as_spaces(tag: Insertion) -> Insertion:
    """Leave out a tag, but not the space that it carries for a word."""
    return tag._replace(markup=tag.markup.replace(tag.markup.strip(), ""))


def _ways_to_write(span: int, text: str, tags: list[Insertion]) -> Iterator[list[Insertion]]:
    """Yield the tags with one pair as it is, then with less punctuation or other delimiters."""
    first, last = (n for n, tag in enumerate(tags) if tag.span == span)
    opening, closing = tags[first], tags[last]
    content = text[opening.at : closing.at]
    leading, trailing = (
        len(x[0]) if x else 0 for x in (_LEADING.match(content), _TRAILING.match(content))
    )
    # Neither end may pass another tag.
    starts = [opening.at, min(opening.at + leading, tags[first + 1].at)]
    ends = [closing.at, max(closing.at - trailing, tags[last - 1].at)]
    for start, end, is_respelled in product(starts, ends, (False, True)):
        if start <= end:
            way = list(tags)
            for n, at in ((first, start), (last, end)):
                written = _respelled(tags[n].markup) if is_respelled else tags[n].markup
                way[n] = tags[n]._replace(at=at, markup=written)
            yield way


def _respelled(delimiter: str) -> str:
    """Return the other spelling of an emphasis, or a longer fence for code."""
    if not delimiter.strip(" *_"):
        return delimiter.translate(_OTHER_DELIMITER)
    return delimiter if delimiter.strip(" `") else delimiter.replace("`", "``", 1)
