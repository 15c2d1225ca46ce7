"""XLIFF 1 and 2: a pair for each segment, or for each trans-unit that is not cut into any."""

from collections.abc import Iterator
from typing import Any

from ibm1_spark.corpus.files.markup import END, START, TEXT, Event, element
from ibm1_spark.corpus.formats.documents import Document
from ibm1_spark.corpus.formats.units import (
    LONGEST_UNIT,
    NO_SEGMENT,
    Segment,
    Unit,
    known_as,
    read_segment,
)
from ibm1_spark.language.names import language_tag

Attributes = dict[str, str]

_UNTRANSLATED = {"new", "needs-translation", "needs-l10n", "initial", "NotStarted"}
_CONFIRMED = {
    *("translated", "reviewed", "final", "signed-off"),
    *("Translated", "ApprovedTranslation", "ApprovedSignOff"),  # of Trados
    *("ManuallyConfirmed", "Reviewer1Confirmed", "Proofread"),  # of memoQ
}
_APPROVED = {"final", "signed-off", "ApprovedTranslation", "ApprovedSignOff", "Proofread"}
_CODE_MOVED = "segments whose code is in the translation of another segment"


def xliff_units(document: Document, root: Event, events: Iterator[Event]) -> Iterator[Unit]:
    tags = _tags(document, root.attributes.get("srcLang"), root.attributes.get("trgLang"))
    around: list[Attributes] = [{}]  # what each open element passes on to the units in it
    held = list[Unit]()  # the segments of one unit, between which a code may have moved
    for event in events:
        if event.kind == END:
            around.pop()
            yield from _with_moved_codes(held)
            held.clear()
        elif event.kind == START:
            passed_on = {
                key: value for key, value in event.attributes.items() if key in ("translate", "id")
            }
            if event.value in ("trans-unit", "segment"):
                unit = element(event, events, document.name, LONGEST_UNIT)
                units = _units(document, unit, around[-1] | event.attributes, tags)
                if not document.reading.for_rewriting:
                    yield from units
                elif event.value == "segment":
                    held += units
                else:
                    yield from _with_moved_codes(list(units))
                continue
            if event.value == "ignorable":  # whose end is not that of the unit
                element(event, events, document.name, LONGEST_UNIT)
                continue
            around.append(around[-1] | passed_on)
            if event.value == "file" and "source-language" in event.attributes:
                declared = (
                    event.attributes.get(f"{side}-language") for side in ("source", "target")
                )
                tags = _tags(document, *declared)


def _segments(
    document: Document, line: int, children: dict[str, list[Event]], tags: dict[str, str]
) -> dict[str, dict[str, Any]]:
    """Return a unit's sides for each mark of a segment. An uncut unit has the empty mark."""
    whole = {
        side: read_segment(document, line, children[side][0], iter(children[side][1:]))
        for side in tags
        if side in children
    }
    sources, targets = (_marked(document, children.get(x, [])) for x in ("seg-source", "target"))
    segments = {"": whole}
    if sources and (targets or "target" not in whole or not whole["target"].text.strip()):
        segments = {
            mark: {"source": source} | ({"target": targets[mark]} if mark in targets else {})
            for mark, source in sources.items()
        }
    elif len(targets) == 1 and "source" in whole:
        [target] = targets.values()
        if target.text.strip() == whole["target"].text.strip():  # only the target is marked
            segments = {"": whole | {"target": target}}
    return segments


def _units(
    document: Document, unit: list[Event], attributes: Attributes, tags: dict[str, str]
) -> Iterator[Unit]:
    line = unit[0].line
    children = dict[str, list[Event]]()
    rest = iter(unit[1:-1])
    for event in rest:  # only the unit's own children, and so not those of a suggested match
        if event.kind == START:
            children.setdefault(event.value, element(event, rest, document.name, LONGEST_UNIT))
    segments = _segments(document, line, children, tags)
    attributes = attributes | (children["target"][0].attributes if "target" in children else {})
    states = {x.attributes.get("id"): x.attributes for x in children.get("seg-defs", ())}
    if document.reading.for_rewriting:  # which goes through the translations in their order
        segments = dict(sorted(segments.items(), key=lambda x: x[1].get("target", NO_SEGMENT).tags))
    for mark, sides in segments.items():
        metadata = None
        if document.reading.with_fields:
            notes = [x.value for x in children.get("note", ()) if x.kind == TEXT]
            metadata = attributes | ({"note": "".join(notes)} if notes else {})
        by_language = {known_as(document, tags[side]): segment for side, segment in sides.items()}
        state = attributes | states.get(mark.replace("_x0020_", " "), {})
        is_unfinished = _is_unfinished(state)
        reason = _reason_to_leave(state)
        yield Unit(
            line, unit[0].offset, tags["source"], by_language, is_unfinished, metadata, reason
        )


def _with_moved_codes(segments: list[Unit]) -> Iterator[Unit]:
    """Mark the segments of a unit whose code a translator has put into another segment."""
    sources = []
    moved = set[str]()
    for segment in segments:
        language = language_tag(segment.source or "")
        sources.append(_code_ids(segment.segments.get(language, NO_SEGMENT)))
        for side in segment.segments.values():
            moved |= _code_ids(side) - sources[-1]
    for segment, ids in zip(segments, sources, strict=True):
        reason = segment.left_alone or _CODE_MOVED * bool(ids & moved)
        yield segment._replace(left_alone=reason)


def _code_ids(segment: Segment) -> set[str]:
    return {code.attributes["id"] for code in segment.codes if "id" in code.attributes}


def _states(attributes: Attributes) -> set[str | None]:
    """Return a unit's state as XLIFF, Trados and memoQ each name it."""
    return {attributes.get(key) for key in ("state", "conf", "mq:status")}


def _reason_to_leave(attributes: Attributes) -> str:
    """Say what kind of unit this is, if nobody may change its translation."""
    if attributes.get("translate") == "no":
        return 'units with translate="no"'
    states = _states(attributes)
    is_locked = attributes.get("locked") == "true" or attributes.get("mq:locked") == "locked"
    if is_locked or attributes.get("approved") == "yes" or states & _APPROVED:
        return "units that are approved, final or locked"
    return ""


def _marked(document: Document, side: list[Event]) -> dict[str, Segment]:
    """Return the segments that XLIFF 1 marks within a side, by their ids."""
    segments = dict[str, Segment]()
    events = iter(side)
    for event in events:
        kind, name, attributes, line, _ = event
        if kind == START and name == "mrk" and attributes.get("mtype") == "seg":
            mark = attributes.get("mid", str(len(segments)))
            segments[mark] = read_segment(document, line, event, events)
    return segments


def _is_unfinished(attributes: Attributes) -> bool:
    """Tell whether a unit is not to be translated, is not translated yet, or has only an
    unconfirmed match.
    """
    states = _states(attributes)
    if attributes.get("translate") == "no":
        return True
    if attributes.get("approved") == "yes" or states & _CONFIRMED:
        return False
    percent = attributes.get("percent") or attributes.get("mq:percent") or ""
    qualifier = attributes.get("state-qualifier", "")
    return (
        bool(states & _UNTRANSLATED)
        or qualifier == "fuzzy-match"
        or qualifier.startswith("rejected-")
        or "RejectedTranslation" in states
        or attributes.get("origin") == "source"
        or (percent.isdecimal() and len(percent) < 3 and percent != "0")
    )


def _tags(document: Document, source: str | None, target: str | None) -> dict[str, str]:
    """Name each side by its language, if that tells the two apart."""
    by_role = set(document.reading.column_names or ()) == {"source", "target"}
    if by_role or language_tag(source or "") == language_tag(target or ""):
        source = target = None
    return {"source": source or "source", "target": target or "target"}
