"""XML or HTML tags inside a sentence."""

from collections import Counter
from dataclasses import dataclass
from typing import ClassVar

from ibm1_spark.commands.project import markup
from ibm1_spark.commands.project.annotations.base import Annotation, Placement
from ibm1_spark.commands.project.codes import at_kept_placeholders, in_allowed_order
from ibm1_spark.commands.project.insertions import with_tags
from ibm1_spark.corpus.formats.base import LEFT_ALONE, Record
from ibm1_spark.language.inline_tags import TAG
from ibm1_spark.spans.marked import Malformed, Marked


@dataclass(frozen=True)
class InlineTags(Annotation):
    has_tags = True
    codes: ClassVar[frozenset[str]] = markup.IN_LINES

    def read(self, record: Record) -> tuple[Marked, markup.Tagged]:
        tagged = markup.read_tags(record.e, self.codes)
        return tagged.marked, tagged

    def text_of(self, translation: str, parsed: markup.Tagged) -> str | None:
        if not (parsed.marked.spans and (tag := TAG.search(translation))):
            return markup.plain(translation)[0]
        wanted = Counter(span.label for span in parsed.marked.spans)
        try:
            present = markup.read_tags(translation, self.codes).marked.spans
            if Counter(span.label for span in present) == wanted:
                return None
        except Malformed:
            pass
        cause = f"the translation has {tag[0]:.60}, but not the tags of the source"
        raise Malformed(f"{cause}; take it out, or write its < as &lt; if it is text")

    def change(self, record: Record, projection: Placement | None) -> str:
        if not (projection and projection.placed):
            return record.f
        return with_tags(record.f, projection.parsed, [*filter(None, projection.placed)])


@dataclass(frozen=True)
class InlineCodes(InlineTags):
    """The inline codes of XLIFF and TMX, where a translation may still be missing."""

    codes = markup.IN_DOCUMENTS

    def text_of(self, translation: str, parsed: markup.Tagged) -> str | None:
        """Leave alone the tags that a translator has placed, or has chosen to leave out."""
        marked = markup.read_tags(translation, self.codes).marked
        return marked.text if marked.text.strip() and not marked.spans else None

    def reason_to_leave(self, record: Record, parsed: markup.Tagged) -> str:
        return str((record.fields or {}).get(LEFT_ALONE, "")) if parsed.marked.spans else ""

    def allowed(self, projection: Placement) -> Placement | None:
        tagged = projection.parsed
        placed = [*filter(None, projection.placed)]
        placed = at_kept_placeholders(tagged, projection.translation, placed)
        ordered = in_allowed_order(tagged, placed)
        return None if ordered is None else projection._replace(placed=ordered)
