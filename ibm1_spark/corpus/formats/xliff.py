"""XLIFF: a pair for each trans-unit of version 1, and for each segment of version 2."""

from collections.abc import Iterator

from ibm1_spark.corpus.files.markup import END, START, Event
from ibm1_spark.corpus.formats.documents import Document
from ibm1_spark.corpus.formats.units import Unit, add_segment, language

_UNITS = ("trans-unit", "segment")


def xliff_units(document: Document, root: Event, events: Iterator[Event]) -> Iterator[Unit]:
    tags = _tags(document, root.attributes.get("srcLang"), root.attributes.get("trgLang"))
    unit, path = None, [root.value]
    for kind, name, attributes, line in events:
        if kind == END:
            if path.pop() in _UNITS and unit:
                yield unit
                unit = None
        elif kind != START:
            continue
        elif name in tags and unit and path[-1] in _UNITS:  # and so not of a suggested match
            add_segment(document, unit, tags[name], events)
        else:
            path.append(name)
            if name in _UNITS:
                unit = Unit(line, tags["source"], {})
            elif name == "file" and "source-language" in attributes:
                declared = attributes["source-language"], attributes.get("target-language")
                tags = _tags(document, *declared)


def _tags(document: Document, source: str | None, target: str | None) -> dict[str, str]:
    """What each side goes by: its language, if that tells the two apart."""
    by_role = set(document.settings.column_names or ()) == {"source", "target"}
    if by_role or language(source or "") == language(target or ""):
        source = target = None
    return {"source": source or "source", "target": target or "target"}
