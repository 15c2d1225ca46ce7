"""Spans as offsets into a record's text, as spaCy, doccano, SQuAD and Label Studio have them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from ibm1_spark.commands.project.annotations.base import Placement
from ibm1_spark.commands.project.annotations.records import (
    CONFIDENCES,
    EMPTIED,
    FieldAnnotation,
    confidences_of,
)
from ibm1_spark.commands.project.annotations.span_items import (
    OF_TOKENS,
    RELATIONS,
    has_spans,
    items_of,
    moved,
    refers_to,
    span_of,
    with_spans_changed,
)
from ibm1_spark.commands.project.offset_units import (
    CHARACTERS,
    UTF_16,
    fits_words,
    has_wide_characters,
)
from ibm1_spark.corpus.formats.base import Record
from ibm1_spark.corpus.formats.fields import FieldKey
from ibm1_spark.spans.marked import Malformed, Marked, Span, nested

_ADVICE = f"give --offsets {CHARACTERS} or --offsets {UTF_16}"


@dataclass(frozen=True)
class OffsetFields(FieldAnnotation):
    """Spans may be in any list of the record, at any depth. Each list is a layer."""

    known: tuple[FieldKey, ...]  # the fields that have spans in the first records, or are named so
    unit: str | None = None  # what the offsets count, if that is known for the whole file

    @property
    def spans_fields(self) -> Sequence[FieldKey]:
        return self.known

    def with_unit(self, given: str | None, head: Sequence[Record]) -> "OffsetFields":
        """Count offsets as the user says, or else as most of the first records that tell do."""
        votes = Counter[str | None]()
        for record in () if given else head:
            with suppress(Malformed):  # which is named with its line later
                votes[self._unit_of(record.fields)] += 1
        del votes[None]
        return replace(self, unit=given or max(votes, key=votes.__getitem__, default=None))

    def _unit_of(self, fields: Any) -> str | None:
        """Tell what a record's offsets count, or return None if both ways give the same spans."""
        text = self.sentence(fields)
        if self.unit or not has_wide_characters(text):
            return self.unit
        readings = {}
        for unit in (CHARACTERS, UTF_16):
            with suppress(Malformed):
                readings[unit] = [span_of(item, text, unit) for item in items_of(fields)]
        if len(readings) < 2:
            return next(iter(readings), None)
        if readings[CHARACTERS] == readings[UTF_16]:
            return None
        fitting = [unit for unit, spans in readings.items() if fits_words(text, spans)]
        if len(fitting) != 1:
            raise Malformed(f"the offsets may count characters or units of UTF-16; {_ADVICE}")
        return fitting[0]

    def read(self, record: Record) -> tuple[Marked, list[int]]:
        text = self.sentence(record.fields)
        unit = self._unit_of(record.fields)
        spans = list[Span]()
        places = list[int]()

        def note(items: list[Any]) -> list[Any]:
            ordered = nested((span_of(item, text, unit) for item in items), len(spans), len(spans))
            places.extend([len(places) + place for place, _ in ordered])
            spans.extend(span for _, span in ordered)
            return items

        with_spans_changed(record.fields, note)
        return Marked(text, spans), places

    def new_values(self, fields: Any, projection: Placement) -> dict[FieldKey, Any]:
        by_place = dict(zip(projection.parsed, projection.placed, strict=True))
        source, unit = self.sentence(fields), self._unit_of(fields)
        places = count()
        dropped = list[Any]()

        def move(items: list[Any]) -> list[Any]:
            landed = [(item, by_place[next(places)]) for item in items]
            dropped.extend(x.get("id") for x, to in landed if not to and isinstance(x, dict))
            return [
                moved(item, to, source, projection.translation, unit) for item, to in landed if to
            ]

        new = with_spans_changed(fields, move)
        keys = fields if isinstance(fields, dict) else range(len(fields))
        changes = {k: new[k] for k in keys if k in self.known or has_spans(k, fields[k])}
        if isinstance(fields, dict) and self.translation is None:
            changes |= {key: None for key in OF_TOKENS if key in fields}
            if isinstance(relations := fields.get(RELATIONS), list):
                changes[RELATIONS] = [
                    x for x in relations if not (refers_to(x, dropped) or _counts_tokens(x))
                ]
        placed = [by_place[place] for place in sorted(by_place)]
        return changes | {self.text: projection.translation, CONFIDENCES: confidences_of(placed)}

    def warnings(self, record: Record, projection: Placement) -> Iterator[str]:
        fields = record.fields
        holders = [x for x in items_of(fields) if isinstance(x, dict)]
        emptied = []
        if isinstance(fields, dict) and self.translation is None:
            holders.append(fields)
            relations = fields.get(RELATIONS)
            if isinstance(relations, list) and any(map(_counts_tokens, relations)):
                emptied.append(RELATIONS)
        emptied += [key for key in OF_TOKENS if any(x.get(key) is not None for x in holders)]
        for key in emptied:
            yield EMPTIED.format(key)
        last_end = max((to.end for to in projection.placed if to), default=0)
        if has_wide_characters(projection.translation[:last_end]) and not self._unit_of(fields):
            yield f"records whose new offsets take an emoji for one character ({_ADVICE})"


def _counts_tokens(relation: Any) -> bool:
    """Tell Prodigy's relations, whose ends are the source's tokens, from those that name spans."""
    return isinstance(relation, dict) and not {"head", "head_span"}.isdisjoint(relation)
