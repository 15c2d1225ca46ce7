"""What TMX and XLIFF share: segments with inline codes, in units of several languages."""

import logging
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from ibm1_spark.corpus.files.markup import START, TEXT, Event
from ibm1_spark.corpus.files.names import choose_languages
from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES
from ibm1_spark.corpus.formats.documents import Document, Record
from ibm1_spark.errors import InputError, at_line

log = logging.getLogger(__name__)

_UNITS_THAT_DECIDE = 1000
_MOST_LANGUAGES = 1000  # in a unit
_CODES = {"bpt", "ept", "it", "ph", "ut"}  # what is inside these is the original's markup
_GAPS = {"ph", "x"}  # a code that stands alone, such as a line break, parts two words


class Segment(NamedTuple):
    text: str
    had_codes: bool


class Unit(NamedTuple):
    line: int
    source: str | None  # the declared language
    segments: dict[str, Segment]  # by language


def language(tag: str) -> str:
    return tag.strip().lower().replace("_", "-")


def add_segment(document: Document, unit: Unit, tag: str, events: Iterator[Event]) -> None:
    """Read up to the end of the element that has just started."""
    parts, size, hidden, had_codes = [], 0, [False], False
    drop = document.settings.repairs("codes")
    for kind, value, attributes, _ in events:
        if kind == START:
            deleted = attributes.get("mtype") == "x-sdl-deleted"
            text = " " if value in _GAPS else _character(attributes) if value == "cp" else ""
            had_codes = drop
        else:
            text = value if kind == TEXT else ""
        if not hidden[-1]:
            parts.append(text)
        if kind == START:
            hidden.append(hidden[-1] or deleted or (drop and value in _CODES))
        elif kind != TEXT:
            hidden.pop()
        if not hidden:
            break
        if (size := size + len(text) + 1) > MAX_LINE_BYTES:
            raise at_line(document.name, unit.line, "a segment is longer than the limit of 1 MB")
    if len(unit.segments) == _MOST_LANGUAGES:
        raise at_line(document.name, unit.line, f"over {_MOST_LANGUAGES} languages in one unit")
    unit.segments.setdefault(language(tag), Segment("".join(parts), had_codes))


def _character(attributes: dict[str, str]) -> str:
    try:
        return chr(int(attributes.get("hex", ""), 16))
    except (ValueError, OverflowError):
        return "\ufffd"


def records_of(document: Document, units: Iterator[Unit]) -> Iterator[Record]:
    first = list(islice(units, _UNITS_THAT_DECIDE))
    if not first:
        return
    wanted = _chosen(document, first)
    log.info("%s: e is %s and f is %s (--columns chooses otherwise)", document.name, *wanted)
    finders = [_finder(tag, other) for tag, other in (wanted, wanted[::-1])]
    for unit in chain(first, units):
        found = [find(unit) for find in finders]
        if several := next((tags for tags in found if len(tags) > 1), None):
            yield Record(unit.line, fault=f"has {' and '.join(several)}; name one in --columns")
            continue
        e, f = (unit.segments[tags[0]] if tags else Segment("", False) for tags in found)
        yield Record(unit.line, e.text, f.text, "codes" * (e.had_codes or f.had_codes))


def _finder(wanted: str, other: str) -> Callable[[Unit], list[str]]:
    """fr stands for fr-CA too, unless a unit has fr itself."""
    return lambda unit: (
        [wanted]
        if wanted in unit.segments
        else [tag for tag in unit.segments if tag.startswith(f"{wanted}-") and tag != other]
    )


def _chosen(document: Document, units: list[Unit]) -> tuple[str, str]:
    """A language's regions count as one, unless a unit has two of them."""
    apart = set()
    for unit in units:
        bare = [tag.partition("-")[0] for tag in unit.segments]
        apart |= {tag for tag in bare if bare.count(tag) > 1}

    def merged(tag: str) -> str:
        return tag if (bare := tag.partition("-")[0]) in apart else bare

    tags = list(dict.fromkeys(tag for unit in units for tag in unit.segments))
    present = list(dict.fromkeys(map(merged, tags)))
    if columns := document.settings.column_names:
        numbered = {str(k): tag for k, tag in enumerate(present, 1)}
        e, f = (numbered.get(name, language(name)) for name in columns)
        if not all(any(f"{tag}-".startswith(f"{one}-") for tag in tags) for one in (e, f)):
            cause = f"has {', '.join(tags)}, not {e} and {f}; check --columns"
            raise InputError(f"{document.name}: {cause}")
        return e, f
    if len(present) < 2:
        raise InputError(f"{document.name}: its first {len(units)} units have no translation")
    e, f = choose_languages(present, document.name)
    return (f, e) if merged(language(units[0].source or "")) == f else (e, f)
