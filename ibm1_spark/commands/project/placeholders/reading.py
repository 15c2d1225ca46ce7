"""Read a source whose placeholders are spans, as far as its translation lacks them."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from ibm1_spark.commands.project import markup
from ibm1_spark.commands.project.placeholders.grammars import ANY_PRINTF, PLAIN_PRINTF
from ibm1_spark.commands.project.placeholders.matching import (
    PlaceholderSide,
    argument_numbers,
    kept_placeholders,
)
from ibm1_spark.commands.project.placeholders.syntax import Syntax
from ibm1_spark.language.inline_tags import ENTITY, TAG
from ibm1_spark.language.markdown import inline_markup
from ibm1_spark.language.placeholders import WORD_KINDS, Placeholder, has_choice, is_unnumbered
from ibm1_spark.spans.marked import Anchor, Marked

_CHOICE = "messages with a plural, a select or a choice inside"
_TAG_INSIDE = "segments that have a tag inside a placeholder"
_TAGGED = "translations that have tags, but lack a placeholder,"
RENAMED = "translations that have other placeholders than their source"
_JAVAS_CHOICE = re.compile(r"\{\d+,\s*choice\s*,")
# Escaped entities, a terminal's colours, and what a format string doubles.
_UNCUTTABLE = re.compile(rf"{ENTITY.pattern}|\x1b\[[\d;]*[A-Za-z]|%%|\{{\{{|\}}\}}")
_CDATA = re.compile(r"<!\[CDATA\[.*?\]\]>", re.DOTALL)


class PlaceholderReading(NamedTuple):
    """A source and its translation, as far as their placeholders go."""

    tagged: markup.Tagged
    syntax: Syntax
    anchors: Sequence[Anchor] = ()  # the placeholders that stay as they are
    present: Sequence[Placeholder] = ()  # those of the translation
    reason_to_leave: str = ""
    numbers: Mapping[Placeholder, int] | None = None  # that lost ones are to be given

    @property
    def marked(self) -> Marked:
        return self.tagged.marked


def read_placeholders(
    source: str,
    translation: str,
    codes: frozenset[str],
    syntax_of: Callable[[str], Syntax],
    needs_repeats: bool = True,
) -> PlaceholderReading:
    """Read two segments. `codes` are as `markup.read_tags` takes them.

    `syntax_of` is given the source's text. Without `needs_repeats`, a translation need have an
    argument only once, however often its source has it.
    """
    only_tags = markup.read_tags(source, codes)
    text = only_tags.marked.text
    syntax = syntax_of(" ".join([text, *_directives_in_tags(source)]))
    if syntax == Syntax():
        return PlaceholderReading(only_tags, syntax)
    if translation.strip() and _has_choice(text, syntax):
        return PlaceholderReading(only_tags, syntax, reason_to_leave=_CHOICE)
    has_tags = bool(TAG.search(_CDATA.sub("", translation)))
    translated = markup.plain(TAG.sub("", translation) if has_tags else translation)[0]
    code = _code_with_tags_inside(only_tags.marked, syntax, translated)
    ours = PlaceholderSide(text, _outside(code, text, syntax.in_source(text)))
    theirs = PlaceholderSide(
        translated, _outside(code, translated, syntax.in_translation(translated))
    )
    kept = kept_placeholders(ours, theirs)
    missing = _missing(ours.placeholders, kept, needs_repeats)
    strangers = [x for x in theirs.placeholders if x not in kept.values()]
    if missing and has_tags:
        return PlaceholderReading(only_tags, syntax, reason_to_leave=_TAGGED)
    if missing and (_share_a_kind(missing, strangers) or not syntax.allows(translated)):
        return PlaceholderReading(only_tags, syntax, reason_to_leave=RENAMED)
    numbers = argument_numbers(ours, theirs)
    if "%" not in ANY_PRINTF.pattern.sub(lambda x: x["literal"] or "", translated):
        numbers = {_with_percent(x, text): number for x, number in numbers.items()}
        missing = [_with_percent(placeholder, text) for placeholder in missing]
    try:
        tagged = markup.read_tags(source, codes, missing) if missing else only_tags
    except markup.TagInPlaceholder:
        return PlaceholderReading(only_tags, syntax, reason_to_leave=_TAG_INSIDE)

    anchors = _anchors(kept, missing, strangers)
    anchors += _uncuttable(translated, theirs.placeholders)
    return PlaceholderReading(tagged, syntax, anchors, theirs.placeholders, numbers=numbers)


def _code_with_tags_inside(source: Marked, syntax: Syntax, translation: str) -> set[str]:
    """Find text such as {load(<var>url</var>)}, which is no placeholder since tags belong in it."""
    edges = [edge for span in source.spans for edge in (span.start, span.end)]
    code = set()
    for placeholder in syntax.in_source(source.text):
        start, stop = placeholder.opening.start, placeholder.opening.stop
        if placeholder.kind == "braces" and any(start < edge < stop for edge in edges):
            code.add(source.text[start:stop])
    return {written for written in code if written in translation}


def _outside(code: set[str], text: str, found: list[Placeholder]) -> list[Placeholder]:
    return [x for x in found if text[x.opening.start : x.opening.stop] not in code]


def _has_choice(text: str, syntax: Syntax) -> bool:
    has_braces = any(grammar.kind == "braces" for grammar in syntax.of_source)
    return has_braces and bool(has_choice(text) or _JAVAS_CHOICE.search(text))


def _missing(
    placeholders: Sequence[Placeholder], kept: Collection[Placeholder], needs_repeats: bool
) -> list[Placeholder]:
    missing = [placeholder for placeholder in placeholders if placeholder not in kept]
    if needs_repeats:
        return missing
    named = {x.name for x in kept if x.kind in WORD_KINDS and not is_unnumbered(x)}
    return [placeholder for placeholder in missing if placeholder.name not in named]


def _share_a_kind(these: list[Placeholder], those: list[Placeholder]) -> bool:
    return bool({x.kind for x in these} & {x.kind for x in those})


def _anchors(
    kept: Mapping[Placeholder, Placeholder],
    missing: list[Placeholder],
    strangers: list[Placeholder],
) -> list[Anchor]:
    """Tie each of the translation's placeholders to the source's, if that has it."""
    cut = [part for placeholder in missing for part in placeholder.parts]
    anchors = [
        Anchor(_without(cut, part), partner)
        for placeholder, translated in kept.items()
        for part, partner in zip(placeholder.parts, translated.parts, strict=True)
    ]
    return anchors + [Anchor(None, part) for stranger in strangers for part in stranger.parts]


def _directives_in_tags(segment: str) -> list[str]:
    """Find those such as in <a href="%s">, which have to keep their order too."""
    tags = " ".join(tag[0] for tag in TAG.finditer(segment))
    return [directive[0] for directive in PLAIN_PRINTF.pattern.finditer(tags)]


def _with_percent(placeholder: Placeholder, text: str) -> Placeholder:
    """Let a placeholder take along the percent sign that follows it, as in %d%%."""
    part = placeholder.opening
    if placeholder.kind == "printf" and text.startswith("%%", part.stop):
        return placeholder._replace(opening=range(part.start, part.stop + 2))
    return placeholder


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


def _uncuttable(text: str, placeholders: list[Placeholder]) -> list[Anchor]:
    taken = {at for placeholder in placeholders for part in placeholder.parts for at in part}
    parts = (range(*match.span()) for match in _UNCUTTABLE.finditer(text))
    return [Anchor(None, part) for part in parts if taken.isdisjoint(part)]
