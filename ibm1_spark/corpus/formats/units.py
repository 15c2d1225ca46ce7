"""What TMX and XLIFF share: segments with inline codes, in units of several languages."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from ibm1_spark.corpus.files.markup import START, TEXT, Event, Tape
from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES
from ibm1_spark.corpus.formats.base import LEFT_ALONE, Original, Record
from ibm1_spark.corpus.formats.documents import Document
from ibm1_spark.corpus.formats.tmx_codes import AS_XML, WITH_CODES, segments_for_tmx
from ibm1_spark.errors import at_line
from ibm1_spark.language.names import Sides, choose_sides, language_tag, matched

LONGEST_UNIT = 4 * MAX_LINE_BYTES  # with its metadata
_UNITS_THAT_DECIDE = 1000
_MOST_LANGUAGES = 1000  # in a unit
_CODES = {"bpt", "ept", "it", "ph", "ut"}  # what is inside these is the original's markup
_NO_CODES = ("mrk", "sm", "em", "cp", "sub", "hi")
_OTHER_DIRECTION = "units that run in the other direction, which --columns can choose,"
_GAPS = {"ph", "x"}  # a code that stands alone, such as a line break, parts two words


class Segment(NamedTuple):
    text: str
    had_codes: bool
    tags: tuple[int, int] = (-1, -1)  # the offsets of its element's start tag and end tag
    events: Sequence[Event] = ()  # inside its element

    @property
    def codes(self) -> list[Event]:
        return [x for x in self.events if x.kind == START and x.value not in _NO_CODES]


NO_SEGMENT = Segment("", False)


class Unit(NamedTuple):
    line: int
    offset: int
    source: str | None  # the declared language
    segments: dict[str, Segment]  # by language
    is_unfinished: bool = False  # by its state, it has no translation to learn from
    metadata: dict[str, str] | None = None  # if the reading asks for it
    left_alone: str = ""  # the kind of unit that it is, if its translation must not be changed


def known_as(document: Document, tag: str) -> str:
    """Note how a language's tag was written, and return it in one spelling."""
    if len(document.tags) < _MOST_LANGUAGES:
        document.tags.setdefault(language_tag(tag), tag.strip())
    return language_tag(tag)


def add_segment(
    document: Document, unit: Unit, tag: str, start: Event, events: Iterator[Event]
) -> None:
    if len(unit.segments) == _MOST_LANGUAGES:
        raise at_line(document.name, unit.line, f"over {_MOST_LANGUAGES} languages in one unit")
    language = known_as(document, tag)
    unit.segments.setdefault(language, read_segment(document, unit.line, start, events))


def read_segment(document: Document, line: int, start: Event, events: Iterator[Event]) -> Segment:
    """Read up to the end of the element that has just started."""
    parts = []
    size = 0
    hidden = [False]
    had_codes = False
    inside = []
    drop = document.reading.repairs("codes")
    edge = " " * document.reading.inline_tags
    for event in events:
        kind, value, attributes, _, offset = event
        inside.append(event)
        if kind == START:
            deleted = attributes.get("mtype") == "x-sdl-deleted"
            text = " " if value in _GAPS else _character(attributes) if value == "cp" else edge
            had_codes = drop
        else:
            text = value if kind == TEXT else edge * (len(hidden) > 1)
        if not hidden[-1]:
            parts.append(text)
        if kind == START:
            hidden.append(hidden[-1] or deleted or (drop and value in _CODES))
        elif kind != TEXT:
            hidden.pop()
        if not hidden:
            return Segment("".join(parts), had_codes, (start.offset, offset), inside[:-1])
        if (size := size + len(text) + 1) > MAX_LINE_BYTES:
            raise at_line(document.name, line, "a segment is longer than the limit of 1 MB")
    raise at_line(document.name, line, "the XML ends inside a segment")


def _character(attributes: dict[str, str]) -> str:
    try:
        return max(chr(int(attributes.get("hex", ""), 16)), " ")  # a control is white space
    except (ValueError, OverflowError):
        return "\ufffd"


def records_of(document: Document, units: Iterator[Unit], tape: Tape | None) -> Iterator[Record]:
    """Yield a record for each unit. With a tape, its sides are their markup as it was written."""
    first = list(islice(units, _UNITS_THAT_DECIDE))
    wanted = _chosen(document, first)
    form = document.format
    if wanted is None:  # so far. Its later units may yet have translations
        for unit in chain(first, units):
            if wanted := _chosen(document, [unit]):
                first = [unit]
                break
            yield Record(unit.line)
        else:
            return
    finders = [_finder(tag, other) for tag, other in (wanted, wanted[::-1])]
    used = ({tag for unit in first for tag in find(unit)} for find in finders)
    names = [
        document.tags.get(min(x), side) if len(x) == 1 else side
        for x, side in zip(used, wanted, strict=True)
    ]
    form.sides = (names[0], names[1])
    form.lacking = ""
    for unit in chain(first, units):
        yield _record_of(document, unit, [find(unit) for find in finders], names, tape)


def _record_of(
    document: Document,
    unit: Unit,
    tags_of_sides: list[list[str]],
    names: list[str],
    tape: Tape | None,
) -> Record:
    for tags in tags_of_sides:
        if len(tags) > 1:
            return Record(unit.line, fault=f"has {' and '.join(tags)}; name one in --columns")
    if unit.is_unfinished and document.reading.repairs("fuzzy"):
        return Record(unit.line, repair="fuzzy")
    e, f = (unit.segments[tags[0]] if tags else NO_SEGMENT for tags in tags_of_sides)
    if tape:
        has_codes_only_in_f = f.codes and not e.codes
        if has_codes_only_in_f and [_source_of(unit)] == tags_of_sides[1]:
            return _left_unread(unit, f, tape)
        return _as_written(document, unit, e, f, tape)
    fields: dict[str, Any] | None = None
    if unit.metadata is not None:
        rest = ((k, x) for k, x in unit.segments.items() if [k] not in tags_of_sides)
        others = {document.tags.get(k, k): x.text for k, x in rest}
        fields = {names[0]: e.text, names[1]: f.text, **others, **unit.metadata}
        if AS_XML not in fields and (e.codes or f.codes):
            markup = segments_for_tmx([e.events, f.events])
            fields[WITH_CODES] = dict(zip(names, markup, strict=True))
    if not (e.had_codes or f.had_codes):
        return Record(unit.line, e.text, f.text, fields=fields)
    differ = len(e.codes) != len(f.codes)
    return Record(unit.line, e.text, f.text, "codes", fields=fields, codes_differ=differ)


def _source_of(unit: Unit) -> str:
    return language_tag(unit.source or "")


def _left_unread(unit: Unit, source: Segment, tape: Tape) -> Record:
    """Make a record that only counts a unit whose source is in the translations' language."""
    place = tape.content(*source.tags)
    assert place
    return Record(unit.line, tape.text(*place), fields={LEFT_ALONE: _OTHER_DIRECTION})


def _as_written(document: Document, unit: Unit, e: Segment, f: Segment, tape: Tape) -> Record:
    """Make a record whose original goes up to the end of its translation's content."""
    tape.forget(unit.offset)
    e_place, f_place = (None if x is NO_SEGMENT else tape.content(*x.tags) for x in (e, f))
    e_text = tape.text(*e_place) if e_place else ""
    if not f_place:
        return Record(unit.line, e_text)
    if f_place[0] < tape.position:
        raise at_line(document.name, unit.line, "the sides have their segments in different orders")
    before = tape.cut(f_place[0])
    fields = {LEFT_ALONE: unit.left_alone} if unit.left_alone else None
    return Record(unit.line, e_text, tape.cut(f_place[1]), fields=fields, original=Original(before))


def _finder(wanted: str, other: str) -> Callable[[Unit], list[str]]:
    """Return a function that finds a language in a unit. fr stands for fr-CA too, unless the unit
    has fr itself.
    """
    return lambda unit: (
        [wanted]
        if wanted in unit.segments
        else [tag for tag in unit.segments if tag.startswith(f"{wanted}-") and tag != other]
    )


def _chosen(document: Document, units: list[Unit]) -> Sides | None:
    """Choose the languages of e and f, or return None if the units lack a side.

    A language's regions are one, unless a unit has two of them.
    """
    apart = set()
    for unit in units:
        bare = [tag.partition("-")[0] for tag in unit.segments]
        apart |= {tag for tag in bare if bare.count(tag) > 1}

    def merged(tag: str) -> str:
        return tag if (bare := tag.partition("-")[0]) in apart else bare

    tags = list(dict.fromkeys(tag for unit in units for tag in unit.segments))
    present = list(dict.fromkeys(map(merged, tags)))
    if columns := document.reading.column_names:
        numbered = {str(k): tag for k, tag in enumerate(present, 1)}
        e, f = (numbered.get(name, language_tag(name)) for name in columns)
        if not all(any(f"{tag}-".startswith(f"{one}-") for tag in tags) for one in (e, f)):
            document.format.lacking = f"has {', '.join(tags)}, not {e} and {f}; check --columns"
            return None
        return e, f
    if len(present) < 2:
        document.format.lacking = "no unit has a translation"
        return None
    saved = document.reading.saved_sides
    if document.reading.for_rewriting:  # the source has the tags, whichever side the model has it
        chosen = present if len(present) == 2 else choose_sides(present, document.name, saved)
        e, f = sorted(chosen, key=present.index)
    elif models_sides := matched(saved, present):
        return models_sides
    else:
        e, f = choose_sides(present, document.name)
    return (f, e) if merged(language_tag(units[0].source or "")) == f else (e, f)
