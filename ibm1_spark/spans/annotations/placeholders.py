"""Inline tags together with placeholders, such as %s, {name} and Markdown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ibm1_spark.corpus.formats.base import Record
from ibm1_spark.spans.annotations.base import Annotation, Placement
from ibm1_spark.spans.annotations.inline import InlineCodes, InlineTags, lost_kinds
from ibm1_spark.spans.annotations.records import TaggedField
from ibm1_spark.spans.insertions import Insertion, inserted
from ibm1_spark.spans.marked import Anchor, Marked, Placed
from ibm1_spark.spans.placeholders.order import in_argument_order
from ibm1_spark.spans.placeholders.reading import Reading, read_placeholders, with_code_as_text
from ibm1_spark.spans.placeholders.spacing import with_spaces
from ibm1_spark.spans.placeholders.valid_markdown import with_valid_markdown


@dataclass(frozen=True)
class _Written:
    """A reading, with the tags that are to go into its translation."""

    reading: Reading
    tags: list[Insertion]


@dataclass(frozen=True)
class Placeholders(Annotation):
    """The placeholders that a translation lacks are placed as tags are. The others are anchors."""

    tags: InlineTags
    kinds: tuple[str, ...]
    has_tags = True

    def read(self, record: Record) -> tuple[Marked, Reading]:
        sides = self._segment(record.e), self._segment(record.f)
        reading = read_placeholders(*sides, self.kinds, self.tags.codes)
        return reading.marked, reading

    def _segment(self, written: str) -> str:
        has_code_spans = "markdown" in self.kinds and not isinstance(self.tags, InlineCodes)
        return with_code_as_text(written) if has_code_spans else written

    def text_of(self, translation: str, parsed: Reading) -> str | None:
        return self.tags.text_of(self._segment(translation), parsed.tagged)

    def anchors(self, parsed: Reading) -> Sequence[Anchor]:
        return parsed.anchors

    def reason_to_leave(self, record: Record, parsed: Reading) -> str:
        return self.tags.reason_to_leave(record, parsed.tagged) or parsed.reason_to_leave

    def allowed(self, projection: Placement) -> Placement | None:
        reading, translation, _ = projection
        as_tags = self.tags.allowed(projection._replace(parsed=reading.tagged))
        if not as_tags:
            return None
        ordered = in_argument_order(
            reading, translation, [*filter(None, as_tags.placed)], self.kinds
        )
        if not ordered or any(_crosses_kept_pair(reading, place) for place in ordered[0]):
            return None
        tags = with_spaces(reading, translation, ordered[1])
        if "markdown" in self.kinds:
            if (valid := with_valid_markdown(reading, translation, tags, self.kinds)) is None:
                return None
            tags = valid
        return Placement(_Written(reading, tags), translation, _as_written(ordered[0], tags))

    def warnings(self, record: Record, projection: Placement) -> Iterator[str]:
        parsed = projection.parsed
        reading = parsed.reading if isinstance(parsed, _Written) else parsed
        yield from lost_kinds(reading.marked.text, projection.translation, self.kinds)
        if isinstance(parsed, _Written) and not all(tag.markup.strip() for tag in parsed.tags):
            yield "translations that lack some Markdown, because it would not have parsed there"

    def change(self, record: Record, projection: Placement | None) -> str:
        if not (projection and projection.placed):
            return record.f
        return inserted(record.f, projection.parsed.tags)


def with_placeholders(annotation: Annotation, kinds: tuple[str, ...]) -> Annotation:
    """Have an annotation of inline tags take these kinds of placeholder too."""
    if kinds and isinstance(annotation, InlineTags):
        return Placeholders(annotation, kinds)
    if kinds and isinstance(annotation, TaggedField):
        return replace(annotation, tags=with_placeholders(annotation.tags, kinds))
    return annotation


def _crosses_kept_pair(reading: Reading, place: Placed) -> bool:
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
