"""Translation memories, TMX 1.1 to 1.4: a pair for each translation unit."""

from collections.abc import Iterator

from ibm1_spark.corpus.files.markup import END, START, TEXT, Event, as_xml, element
from ibm1_spark.corpus.formats.documents import Document
from ibm1_spark.corpus.formats.tmx_codes import AS_XML
from ibm1_spark.corpus.formats.units import LONGEST_UNIT, Unit, add_segment


def tmx_units(document: Document, root: Event, events: Iterator[Event]) -> Iterator[Unit]:
    source = None
    with_fields = document.reading.with_fields
    for event in events:
        if event.kind == START and event.value == "header":
            source = event.attributes.get("srclang")
            if with_fields:
                document.format.schema = as_xml(element(event, events, document.name, LONGEST_UNIT))
        elif event.kind == START and event.value == "tu":
            unit = Unit(event.line, event.offset, event.attributes.get("srclang", source), {})
            if with_fields:
                unit_events = element(event, events, document.name, LONGEST_UNIT)
                unit = unit._replace(metadata=_metadata(unit_events))
            yield _with_segments(document, unit, iter(unit_events) if with_fields else events)


def _with_segments(document: Document, unit: Unit, events: Iterator[Event]) -> Unit:
    tag = ""
    for event in events:
        kind, name, attributes, *_ = event
        if kind == END and name == "tu":
            break
        if kind == START and name == "tuv":
            tag = attributes.get("xml:lang") or attributes.get("lang", "")
        elif kind == START and name == "seg":
            add_segment(document, unit, tag, event, events)
    return unit


def _metadata(unit: list[Event]) -> dict[str, str]:
    """Gather a unit's attributes, properties and notes."""
    metadata = dict(unit[0].attributes)
    key = None
    for kind, value, attributes, *_ in unit:
        if kind == TEXT and key:
            metadata[key] = f"{metadata[key]} {value}" if key in metadata else value
        else:
            key = (
                attributes.get("type", value)
                if kind == START and value in ("prop", "note")
                else None
            )
    return metadata | {AS_XML: as_xml(list(map(_as_in_version_14, unit)))}


def _as_in_version_14(event: Event) -> Event:
    """Write the `lang` of TMX 1.1 and 1.2 as `xml:lang`."""
    if event.kind != START or "lang" not in event.attributes:
        return event
    attributes = dict(event.attributes)
    attributes.setdefault("xml:lang", attributes.pop("lang"))
    return event._replace(attributes=attributes)
