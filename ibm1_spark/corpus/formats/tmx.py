"""Translation memories, TMX 1.1 to 1.4: a pair for each translation unit."""

from collections.abc import Iterator

from ibm1_spark.corpus.files.markup import END, START, Event
from ibm1_spark.corpus.formats.documents import Document
from ibm1_spark.corpus.formats.units import Unit, add_segment


def tmx_units(document: Document, root: Event, events: Iterator[Event]) -> Iterator[Unit]:
    source, unit, tag = None, None, ""
    for kind, name, attributes, line in events:
        if kind == END and name == "tu" and unit:
            yield unit
            unit = None
        elif kind != START:
            continue
        elif name == "header":
            source = attributes.get("srclang")
        elif name == "tu":
            unit = Unit(line, attributes.get("srclang", source), {})
        elif name == "tuv":
            tag = attributes.get("xml:lang") or attributes.get("lang", "")
        elif name == "seg" and unit:
            add_segment(document, unit, tag, events)
