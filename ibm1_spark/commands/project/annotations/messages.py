"""The messages of a gettext catalogue, whose flags say what their placeholders are.

A message is text, and not XML. Only what is plainly markup counts as a tag, so <file> is a word.
"""

import re
from dataclasses import dataclass, replace
from xml.sax.saxutils import escape, unescape

from ibm1_spark.commands.project import markup
from ibm1_spark.commands.project.annotations.base import Placement
from ibm1_spark.commands.project.annotations.placeholders import Placeholders
from ibm1_spark.commands.project.insertions import Insertion, in_source
from ibm1_spark.commands.project.placeholders.grammars import GRAMMARS
from ibm1_spark.commands.project.placeholders.matching import PlaceholderSide, kept_placeholders
from ibm1_spark.commands.project.placeholders.reading import PlaceholderReading, read_placeholders
from ibm1_spark.commands.project.placeholders.syntax import Syntax
from ibm1_spark.corpus.formats.base import Record
from ibm1_spark.corpus.formats.po import MESSAGE, MessageFacts
from ibm1_spark.language.placeholders import (
    STRONG_OR_LINK,
    WORD_KINDS,
    is_unnumbered,
    placeholders_in,
)
from ibm1_spark.spans.marked import Malformed, Marked, Placed, Span

_SPELLED_OUT = "plural forms that lack a placeholder which another form has"
_NO_CODES = frozenset[str]()
_LONE_TAG = re.compile(r"<(br|hr|img)\b.*|.*/>", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class CatalogueMessages(Placeholders):
    def read(self, record: Record) -> tuple[Marked, PlaceholderReading]:
        facts = (record.fields or {}).get(MESSAGE) or MessageFacts()
        source = self._source_of(record, facts)
        syntax = self._syntax_for(facts, source)
        # The tags that a translator has placed, or has left out beside those, stay as they are.
        segment = escape(source) if _tags_in(record.f) else _with_only_tags(source)
        reading = read_placeholders(
            segment, escape(record.f), _NO_CODES, lambda _: syntax, needs_repeats=False
        )
        if not record.f:
            reading = reading._replace(reason_to_leave="")
        elif any(reading.tagged.placeholders) and _spells_out(record.f, facts, syntax):
            reading = reading._replace(reason_to_leave=_SPELLED_OUT)
        return reading.marked, reading

    def _source_of(self, record: Record, facts: MessageFacts) -> str:
        """Return the singular only if it takes the plural's arguments, which the program passes."""
        if facts.plural in (None, record.e):
            return record.e
        assert facts.plural
        syntax = self._syntax_for(facts, facts.plural)
        singular, plural = (_arguments(syntax, text) for text in (record.e, facts.plural))
        in_turn = [name for name, is_next in singular if is_next]
        fits = set(singular) <= set(plural) and singular[: len(in_turn)] == plural[: len(in_turn)]
        return record.e if fits else facts.plural

    def _syntax_for(self, facts: MessageFacts, source: str) -> Syntax:
        kinds = set(self.kinds.of(source))
        if "markdown" not in self.kinds.named and not STRONG_OR_LINK.search(source):
            kinds.discard("markdown")  # translators put their own quotes for a program's backticks
        kinds.discard("html")
        denied = (GRAMMARS.get(name.removeprefix("no-")) for name in facts.formats)
        kinds -= {grammar.kind for grammar in denied if grammar}
        flagged = [name for name in facts.formats if not name.startswith("no-")]
        if not flagged:
            return Syntax.guessed(source, sorted(kinds))
        grammars = tuple(GRAMMARS[name] for name in flagged if name in GRAMMARS)
        return Syntax(grammars, grammars, tuple(sorted(kinds - {*WORD_KINDS})))

    def text_of(self, translation: str, parsed: PlaceholderReading) -> str | None:
        return translation or None

    def allowed(self, projection: Placement) -> Placement | None:
        """Place what is lost on its own line, and give up unless gettext would take the result."""
        reading, translation, placed = projection
        source = reading.marked
        original = _written(source.text, reading, in_source(reading.tagged))
        if translation == source.text:  # so each tag has the very place that it had
            places = [Placed(span.start, span.end, 1.0) for span in source.spans]
        else:
            both = zip(source.spans, filter(None, placed), strict=True)
            places = [_on_its_line(source.text, span, translation, place) for span, place in both]
            places = _with_the_same_ends(original, translation, places)
        result = super().allowed(projection._replace(placed=places))
        if not result:
            return None
        mended = _written(translation, reading, result.parsed.tags)
        return result if _is_valid(original, mended, reading.syntax) else None

    def change(self, record: Record, projection: Placement | None) -> str:
        if not (projection and projection.placed):
            return record.f
        return _written(record.f, projection.parsed.reading, projection.parsed.tags)


def _tags_in(text: str) -> list[range]:
    """Find the tags that are markup beyond doubt: pairs, and those such as <br/>."""
    tags = []
    for tag in placeholders_in(text, ["html"]):
        if tag.closing or _LONE_TAG.fullmatch(text, tag.opening.start, tag.opening.stop):
            tags += tag.parts
    return sorted(tags, key=lambda part: part.start)


def _with_only_tags(source: str) -> str:
    """Write a message as XML, in which all but its tags is text."""
    pieces: list[str] = []
    at = 0
    for tag in _tags_in(source):
        pieces += escape(source[at : tag.start]), source[tag.start : tag.stop]
        at = tag.stop
    segment = "".join(pieces) + escape(source[at:])
    try:
        markup.read_tags(segment, _NO_CODES)
    except Malformed:  # pairs that cross
        return escape(source)
    return segment


def _arguments(syntax: Syntax, text: str) -> list[tuple[str, bool]]:
    """List a text's directives by name, each with whether it takes the next argument."""
    words = (x for x in syntax.in_translation(text) if x.kind in WORD_KINDS)
    return [(word.name, is_unnumbered(word)) for word in words]


def _spells_out(translation: str, facts: MessageFacts, syntax: Syntax) -> bool:
    """Tell whether a plural form has a word for its number, as in "one file"."""
    is_checked = facts.is_for_many and any(not name.startswith("no-") for name in facts.formats)
    most = max((len(_arguments(syntax, form)) for form in facts.forms), default=0)
    return not is_checked and len(_arguments(syntax, translation)) < most


def _on_its_line(source: str, span: Span, translation: str, place: Placed) -> Placed:
    """Give a lone tag as many line breaks before it in its gap as the source has there."""
    if span.start != span.end or place.start != place.end:
        return place
    before = source[len(source[: span.start].rstrip()) : span.start]
    left = len(translation[: place.start].rstrip())
    right = len(translation) - len(translation[place.start :].lstrip())
    lines = translation[left:right].split("\n")
    if len(lines) == 1:
        return place
    line = min(before.count("\n"), len(lines) - 1)
    indent = min(len(before.rpartition("\n")[2]), len(lines[line]))
    at = left + sum(len(text) + 1 for text in lines[:line]) + indent
    return Placed(at, at, place.confidence)


def _with_the_same_ends(original: str, translation: str, places: list[Placed]) -> list[Placed]:
    """Have a translation start and end with a line break just if its original does.

    One that the original lacks shows where a placeholder has been lost.
    """
    first = int(original[0] == translation[0] == "\n")
    last = max(len(translation) - (original[-1] == translation[-1] == "\n"), first)
    places = [
        Placed(min(max(start, first), last), min(max(end, first), last), confidence)
        for start, end, confidence in places
    ]
    lone = [k for k, place in enumerate(places) if place.start == place.end]
    if lone and translation[0] == "\n" and not first:
        places[lone[0]] = Placed(0, 0, places[lone[0]].confidence)
    if lone and translation[-1] == "\n" and last == len(translation):
        places[lone[-1]] = Placed(last, last, places[lone[-1]].confidence)
    return places


def _written(text: str, reading: PlaceholderReading, tags: list[Insertion]) -> str:
    pieces: list[str] = []
    at = 0
    for tag in tags:
        is_escaped = reading.tagged.placeholder_of(tag.span)
        pieces += text[at : tag.at], unescape(tag.markup) if is_escaped else tag.markup
        at = tag.at
    return "".join(pieces) + text[at:]


def _is_valid(source: str, translation: str, syntax: Syntax) -> bool:
    """Check what msgfmt -c does: the directives, and the line breaks at both ends."""
    for end in (slice(1), slice(-1, None)):
        if (source[end] == "\n") != (translation[end] == "\n"):
            return False
    words = replace(syntax, markup=())
    ours = PlaceholderSide(source, words.in_source(source))
    theirs = PlaceholderSide(translation, words.in_translation(translation))
    kept = kept_placeholders(ours, theirs)
    present = {x.name for x in kept if not is_unnumbered(x)}
    has_all = all(x in kept or x.name in present for x in ours.placeholders)
    starts = [
        kept[x].opening.start for x in ours.placeholders if x in kept and is_unnumbered(kept[x])
    ]
    return has_all and starts == sorted(starts) and syntax.allows(translation)
