"""Inline tags together with placeholders, such as %s, {name} and Markdown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ibm1_spark.commands.project.annotations.base import Annotation, Placement
from ibm1_spark.commands.project.annotations.inline import InlineCodes, InlineTags
from ibm1_spark.commands.project.annotations.records import TaggedField
from ibm1_spark.commands.project.insertions import Insertion, inserted
from ibm1_spark.commands.project.placeholders.order import in_argument_order
from ibm1_spark.commands.project.placeholders.reading import (
    RENAMED,
    PlaceholderReading,
    read_placeholders,
    with_code_as_text,
)
from ibm1_spark.commands.project.placeholders.spacing import with_spaces
from ibm1_spark.commands.project.placeholders.syntax import Syntax
from ibm1_spark.commands.project.placeholders.valid_markdown import with_valid_markdown
from ibm1_spark.corpus.formats.base import Record
from ibm1_spark.language.placeholders import WORD_KINDS, apparent_kinds
from ibm1_spark.language.styles import codes_in
from ibm1_spark.spans.marked import Anchor, Marked, Placed


class WantedKinds(NamedTuple):
    """The kinds of placeholder to carry over."""

    named: tuple[str, ...] = ()  # by the user or the model
    detects: bool = False  # each source has those too that it plainly shows
    is_markdown: bool = False  # the whole text

    def with_those_in(self, sources: Sequence[str]) -> "WantedKinds":
        """Add the kinds that a text plainly shows, of which these are the first sentences."""
        # Emphasis such as *this* is Markdown only among sources that plainly have some.
        return WantedKinds(self.named, True, "markdown" in codes_in(sources))

    def of(self, source: str) -> list[str]:
        kinds = {*self.named}
        if self.detects:  # whose grammars take only what is plainly a placeholder
            kinds |= {*WORD_KINDS, *apparent_kinds(source)}
        if self.is_markdown:
            kinds.add("markdown")
        return sorted(kinds)


@dataclass(frozen=True)
class Written:
    """A reading, with the tags that are to go into its translation."""

    reading: PlaceholderReading
    tags: list[Insertion]


@dataclass(frozen=True)
class Placeholders(Annotation):
    """The placeholders that a translation lacks are placed as tags are. The others are anchors."""

    tags: InlineTags
    kinds: WantedKinds
    has_tags = True

    def read(self, record: Record) -> tuple[Marked, PlaceholderReading]:
        has_code_spans = "markdown" in self.kinds.of(record.e)
        source, translation = (self._segment(x, has_code_spans) for x in (record.e, record.f))
        reading = read_placeholders(source, translation, self.tags.codes, self._syntax_of)
        if reading.reason_to_leave == RENAMED and reading.marked.spans and not self.kinds.named:
            reading = PlaceholderReading(
                reading.tagged, Syntax()
            )  # they were text, as in \emph{house}
        return reading.marked, reading

    def _syntax_of(self, source: str) -> Syntax:
        return Syntax.guessed(source, self.kinds.of(source))

    def _segment(self, written: str, has_code_spans: bool) -> str:
        is_markdown = has_code_spans and not isinstance(self.tags, InlineCodes)
        return with_code_as_text(written) if is_markdown else written

    def text_of(self, translation: str, parsed: PlaceholderReading) -> str | None:
        segment = self._segment(translation, "markdown" in parsed.syntax.markup)
        return self.tags.text_of(segment, parsed.tagged)

    def anchors(self, parsed: PlaceholderReading) -> Sequence[Anchor]:
        return parsed.anchors

    def reason_to_leave(self, record: Record, parsed: PlaceholderReading) -> str:
        return self.tags.reason_to_leave(record, parsed.tagged) or parsed.reason_to_leave

    def allowed(self, projection: Placement) -> Placement | None:
        reading, translation, _ = projection
        as_tags = self.tags.allowed(projection._replace(parsed=reading.tagged))
        if not as_tags:
            return None
        ordered = in_argument_order(reading, translation, [*filter(None, as_tags.placed)])
        if not ordered or any(_crosses_kept_pair(reading, place) for place in ordered[0]):
            return None
        tags = with_spaces(reading, translation, [_numbered(reading, tag) for tag in ordered[1]])
        if "markdown" in reading.syntax.markup:
            if (valid := with_valid_markdown(reading, translation, tags)) is None:
                return None
            tags = valid
        return Placement(Written(reading, tags), translation, _as_written(ordered[0], tags))

    def warnings(self, record: Record, projection: Placement) -> Iterator[str]:
        parsed = projection.parsed
        if isinstance(parsed, Written) and not all(tag.markup.strip() for tag in parsed.tags):
            yield "translations that lack some Markdown, because it would not have parsed there"

    def change(self, record: Record, projection: Placement | None) -> str:
        if not (projection and projection.placed):
            return record.f
        return inserted(record.f, projection.parsed.tags)


def with_placeholders(annotation: Annotation, kinds: WantedKinds) -> Annotation:
    """Have an annotation of inline tags take placeholders too."""
    if not (kinds.named or kinds.detects):
        return annotation
    if isinstance(annotation, InlineTags):
        return Placeholders(annotation, kinds)
    if isinstance(annotation, TaggedField):
        return replace(annotation, tags=with_placeholders(annotation.tags, kinds))
    return annotation


def _numbered(reading: PlaceholderReading, tag: Insertion) -> Insertion:
    """Write %s as %2$s, if the translation has numbered its other placeholders."""
    placeholder = reading.tagged.placeholder_of(tag.span)
    if not (placeholder and reading.numbers and placeholder in reading.numbers):
        return tag
    return tag._replace(markup=f"%{reading.numbers[placeholder]}${tag.markup[1:]}")


def _crosses_kept_pair(reading: PlaceholderReading, place: Placed) -> bool:
    """Tell whether a span would hold one delimiter of a pair that the translation has."""
    return any(
        len({place.start <= part.start < place.end for part in placeholder.parts}) > 1
        for placeholder in reading.present
    )


def _as_written(placed: list[Placed], tags: list[Insertion]) -> list[Placed]:
    """Return the places after the mending of Markdown. What it has left out has no words."""
    places = list(placed)
    for tag in tags:
        place = places[tag.span]
        if not tag.markup.strip():
            places[tag.span] = Placed(tag.at, tag.at, 0.0)
        else:
            places[tag.span] = (
                place._replace(end=tag.at) if tag.closes else place._replace(start=tag.at)
            )
    return places
