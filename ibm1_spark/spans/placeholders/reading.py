"""Read a source whose placeholders are spans, as far as its translation lacks them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ibm1_spark.corpus.inline_tags import ENTITY, TAG
from ibm1_spark.corpus.markdown import inline_markup
from ibm1_spark.corpus.placeholders import Placeholder, has_choice, placeholders_in
from ibm1_spark.spans import markup
from ibm1_spark.spans.marked import Anchor, Marked
from ibm1_spark.spans.placeholders.matching import PlaceholderSide, kept_placeholders

_CHOICE = "messages with an ICU plural or select"
_TAG_INSIDE = "segments that have a tag inside a placeholder"
_TAGGED = "translations that have tags, but lack a placeholder,"
_RENAMED = "translations that have other placeholders than their source"
_CDATA = re.compile(r"<!\[CDATA\[.*?\]\]>", re.DOTALL)


class Reading(NamedTuple):
    """A source and its translation, as far as their placeholders go."""

    tagged: markup.Tagged
    anchors: Sequence[Anchor] = ()  # the placeholders that stay as they are
    present: Sequence[Placeholder] = ()  # those of the translation
    reason_to_leave: str = ""

    @property
    def marked(self) -> Marked:
        return self.tagged.marked


def read_placeholders(
    source: str, translation: str, kinds: Sequence[str], codes: frozenset[str]
) -> Reading:
    """Read two segments. `codes` are as `markup.read_tags` takes them."""
    only_tags = markup.read_tags(source, codes)
    text = only_tags.marked.text
    if translation.strip() and "braces" in kinds and has_choice(text):
        return Reading(only_tags, reason_to_leave=_CHOICE)
    has_tags = bool(TAG.search(_CDATA.sub("", translation)))
    translated = markup.plain(TAG.sub("", translation) if has_tags else translation)[0]
    ours, theirs = (PlaceholderSide(x, placeholders_in(x, kinds)) for x in (text, translated))
    kept = kept_placeholders(ours, theirs)
    missing = [placeholder for placeholder in ours.placeholders if placeholder not in kept]
    strangers = [x for x in theirs.placeholders if x not in kept.values()]
    if missing and has_tags:
        return Reading(only_tags, reason_to_leave=_TAGGED)
    if {x.kind for x in missing} & {x.kind for x in strangers}:
        return Reading(only_tags, reason_to_leave=_RENAMED)
    try:
        tagged = markup.read_tags(source, codes, missing) if missing else only_tags
    except markup.TagInPlaceholder:
        return Reading(only_tags, reason_to_leave=_TAG_INSIDE)

    cut = [part for placeholder in missing for part in placeholder.parts]
    anchors = [
        Anchor(_without(cut, part), partner)
        for placeholder, translated_one in kept.items()
        for part, partner in zip(placeholder.parts, translated_one.parts, strict=True)
    ]
    anchors += [Anchor(None, part) for stranger in strangers for part in stranger.parts]
    if "html" in kinds:  # whose entities are escaped too, and must not be cut
        anchors += _entities(translated, theirs.placeholders)
    return Reading(tagged, anchors, theirs.placeholders)


def with_code_as_text(segment: str) -> str:
    """Escape each < inside Markdown's code spans, where it starts no tag."""
    if "<" not in segment or "`" not in segment:
        return segment
    for element, opening, closing in reversed(inline_markup(segment)):
        if element == "code":
            content = segment[opening.stop : closing.start].replace("<", "&lt;")
            segment = segment[: opening.stop] + content + segment[closing.start :]
    return segment


def _without(cut: list[range], part: range) -> range:
    """Return where a part of a text stands once some others are cut out."""
    shift = sum(len(other) for other in cut if other.start < part.start)
    return range(part.start - shift, part.stop - shift)


def _entities(text: str, placeholders: list[Placeholder]) -> list[Anchor]:
    taken = {at for placeholder in placeholders for part in placeholder.parts for at in part}
    entities = (entity for entity in ENTITY.finditer(text) if entity.start() not in taken)
    return [Anchor(None, range(*entity.span())) for entity in entities]
