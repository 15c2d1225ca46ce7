"""Records with named fields, as JSON, Parquet and DataFrames have them.

A record has tokens with a tag each, or a text with spans in character offsets, or a text with
inline tags. A result replaces those fields. If the record holds its own translation, the result is
added beside them, under names that start with the translation's.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import TYPE_CHECKING, Any

from ibm1_spark.corpus.formats.base import Record
from ibm1_spark.corpus.formats.fields import FieldKey, side_of
from ibm1_spark.corpus.token_list import TokenList
from ibm1_spark.spans import markup
from ibm1_spark.spans.annotations.base import Annotation, Placement
from ibm1_spark.spans.annotations.inline import InlineTags
from ibm1_spark.spans.marked import Malformed, Marked, Placed, Span, nested
from ibm1_spark.spans.schemes import Scheme, spans_in

if TYPE_CHECKING:
    from ibm1_spark.corpus.columns import ColumnTypes

CONFIDENCES = "confidences"
TAGGED = "tagged"
_OFFSETS = (("start", "end"), ("start_offset", "end_offset"), ("begin", "end"))
_ANSWER = "answer_start"
_LABELS = ("label", "labels", "type", "entity", "entity_type", "tag")
_OF_TOKENS = ("tokens", "token_start", "token_end")  # which count the source's own


@dataclass(frozen=True)
class FieldAnnotation(Annotation):
    text: FieldKey
    translation: FieldKey | None = field(default=None, kw_only=True)

    @property
    def spans_fields(self) -> Sequence[FieldKey]:
        return ()

    @abstractmethod
    def new_values(self, fields: Any, projection: Placement) -> dict[FieldKey, Any]:
        """Return the new values of the text's field, and of those that go with it."""

    def sentence(self, fields: Any) -> str:
        try:
            text = side_of(fields[self.text])
        except (KeyError, IndexError, TypeError):
            raise Malformed(f"no field {self.text!r}") from None
        if text is None or (isinstance(text, TokenList) and not self.in_tokens):
            raise Malformed(f"the field {self.text!r} is not text")
        return text

    def name_of(self, key: FieldKey) -> FieldKey | None:
        """Name the field that gets a new value, or return None if the record has that already."""
        if self.translation is None:
            return key
        if key == self.text and not self.in_tokens:
            return f"{self.translation}_{TAGGED}" if self.has_tags else None
        return f"{self.translation}_{key}"

    def change(self, record: Record, projection: Placement | None) -> dict[FieldKey, Any] | None:
        if not projection:
            return None
        values = self.new_values(record.fields, projection)
        named = ((self.name_of(key), value) for key, value in values.items())
        return {name: value for name, value in named if name is not None}

    def new_types(self, present: dict[str, Any], types: "ColumnTypes") -> dict[str, Any]:
        """Return the types of the columns that get results, given those of the present ones."""
        kinds = {self.text: types.tokens if self.in_tokens else types.text}
        if self.translation is None and ("list" in str(present[self.text])) == self.in_tokens:
            kinds = {}
        kinds |= {key: present[key] for key in self.spans_fields} | {CONFIDENCES: types.numbers}
        return {name: kind for key, kind in kinds.items() if (name := self.name_of(key))}


def _confidences(placed: Sequence[Placed | None]) -> list[float]:
    return [place.confidence for place in placed if place]


@dataclass(frozen=True)
class TokenTags:
    """This says how one field spells its tags."""

    scheme: Scheme
    names: tuple[str, ...] | None = None  # if it has numbers

    def spelled(self, values: list[Any]) -> list[str]:
        if self.names is None:
            return list(map(str, values))
        known = range(len(self.names))
        for value in (x for x in values if not isinstance(x, int) or x not in known):
            raise Malformed(f"the tag {value!r:.40} is none of the {len(known)} labels' numbers")
        return [self.names[value] for value in values]

    def written(self, spans: list[Span], length: int) -> list[Any]:
        tags = self.scheme.tags(spans, length)
        if self.names is None:
            return tags
        for tag in sorted(set(tags) - set(self.names)):
            raise Malformed(f"the translation needs the tag {tag}, which has no number")
        return [self.names.index(tag) for tag in tags]


@dataclass(frozen=True)
class TokenFields(FieldAnnotation):
    in_tokens = True
    tags: dict[str, TokenTags]
    others: tuple[str, ...]  # fields with a value for each token, which no span carries over
    is_strict: bool = True

    @property
    def spans_fields(self) -> Sequence[FieldKey]:
        return list(self.tags)

    def read(self, record: Record) -> tuple[Marked, list[Span]]:
        text = self.sentence(record.fields)
        spans = []
        tokens = text.tokens if isinstance(text, TokenList) else text.split()
        for layer, (key, tags) in enumerate(self.tags.items()):
            values = record.fields.get(key) or []
            if not isinstance(values, list) or len(values) != len(tokens):
                raise Malformed(f"the field {key!r} has no tag for each of {len(tokens)} tokens")
            try:
                read = tags.scheme.spans if self.is_strict else spans_in
                spans += read(tags.spelled(values), layer)
            except Malformed as fault:  # which would count tokens as lines
                raise Malformed(f"in {key!r}, {fault}") from None
        return Marked(TokenList(tokens), spans), spans

    def new_values(self, record: Any, projection: Placement) -> dict[FieldKey, Any]:
        assert isinstance(projection.translation, TokenList)
        tokens = projection.translation.tokens
        changes: dict[FieldKey, Any] = {self.text: tokens}
        for layer, (key, tags) in enumerate(self.tags.items()):
            changes[key] = tags.written(
                projection.spans_of_layer(projection.parsed, layer), len(tokens)
            )
        if self.translation is None:
            changes |= {key: [None] * len(tokens) for key in self.others}
        placed = zip(projection.parsed, projection.placed, strict=True)
        ordered = sorted((span.layer, to) for span, to in placed if to)
        return changes | {CONFIDENCES: [to.confidence for _, to in ordered]}


@dataclass(frozen=True)
class TaggedField(FieldAnnotation):
    has_tags = True

    def read(self, record: Record) -> tuple[Marked, markup.Tagged]:
        return InlineTags().read(record._replace(e=self.sentence(record.fields)))

    def text_of(self, translation: str, parsed: markup.Tagged) -> str | None:
        return InlineTags().text_of(translation, parsed)

    def change(self, record: Record, projection: Placement | None) -> dict[FieldKey, Any] | None:
        if record.fault:
            return {}
        tagged = InlineTags().change(record, projection)
        return super().change(
            record, Placement(None, tagged, projection.placed if projection else [])
        )

    def new_values(self, fields: Any, projection: Placement) -> dict[FieldKey, Any]:
        return {self.text: projection.translation, CONFIDENCES: _confidences(projection.placed)}


@dataclass(frozen=True)
class OffsetFields(FieldAnnotation):
    """Spans may be in any list of the record, at any depth. Each list is a layer."""

    known: tuple[FieldKey, ...]  # the fields that have spans in the first records, or are named so

    @property
    def spans_fields(self) -> Sequence[FieldKey]:
        return self.known

    def read(self, record: Record) -> tuple[Marked, list[int]]:
        text = self.sentence(record.fields)
        spans = list[Span]()
        places = list[int]()

        def note(items: list[Any]) -> list[Any]:
            ordered = nested((_span_of(item, text) for item in items), len(spans), len(spans))
            places.extend([len(places) + place for place, _ in ordered])
            spans.extend(span for _, span in ordered)
            return items

        with_spans_changed(record.fields, note)
        return Marked(text, spans), places

    def new_values(self, record: Any, projection: Placement) -> dict[FieldKey, Any]:
        by_place = dict(zip(projection.parsed, projection.placed, strict=True))
        places = count()
        dropped = list[Any]()

        def move(items: list[Any]) -> list[Any]:
            landed = [(item, by_place[next(places)]) for item in items]
            dropped.extend(x.get("id") for x, to in landed if not to and isinstance(x, dict))
            return [_at(item, to, projection.translation) for item, to in landed if to]

        new = with_spans_changed(record, move)
        keys = record if isinstance(record, dict) else range(len(record))
        changes = {k: new[k] for k in keys if k in self.known or has_spans(record[k])}
        if isinstance(record, dict) and self.translation is None:
            changes |= {key: None for key in _OF_TOKENS if key in record}
            if isinstance(relations := record.get("relations"), list):  # doccano's
                changes["relations"] = [x for x in relations if not _refers_to(x, dropped)]
        placed = [by_place[place] for place in sorted(by_place)]
        return changes | {self.text: projection.translation, CONFIDENCES: _confidences(placed)}


def _refers_to(relation: Any, ids: list[Any]) -> bool:
    ends = (relation.get(key) for key in ("from_id", "to_id")) if isinstance(relation, dict) else ()
    return any(end is not None and end in ids for end in ends)


def _is_span(item: Any) -> bool:
    if isinstance(item, dict):
        return _ANSWER in item or any(a in item and b in item for a, b in _OFFSETS)
    is_triple = isinstance(item, list | tuple) and len(item) >= 3
    return is_triple and all(map(isinstance, item, (int, int, str)))


def with_spans_changed(value: Any, change: Callable[[list[Any]], list[Any]]) -> Any:
    if isinstance(value, dict) and isinstance(value.get(_ANSWER), list):  # a list for each key
        lists = {key: member for key, member in value.items() if isinstance(member, list)}
        if len(set(map(len, lists.values()))) > 1:
            raise Malformed(f"the lists beside {_ANSWER!r} are not all equally long")
        items = change(
            [dict(zip(lists, x, strict=True)) for x in zip(*lists.values(), strict=True)]
        )
        return value | {key: [item[key] for item in items] for key in lists}
    if isinstance(value, dict):
        return {
            k: x if k in _OF_TOKENS else with_spans_changed(x, change) for k, x in value.items()
        }
    if isinstance(value, list | tuple) and any(map(_is_span, value)):
        return change(list(value))
    if isinstance(value, list | tuple):
        return [with_spans_changed(x, change) for x in value]
    return value


def has_spans(value: Any) -> bool:
    spans: list[Any] = []

    def note(items: list[Any]) -> list[Any]:
        spans.extend(items)
        return items

    with_spans_changed(value, note)
    return bool(spans)


def _ends(item: dict[str, Any]) -> Iterator[tuple[str, str]]:
    return ((a, b) for a, b in _OFFSETS if a in item and b in item)


def _span_of(item: Any, text: str) -> Span:
    if not _is_span(item):
        raise Malformed(f"{item!r:.60} is not a span, as the others in its list are")
    quoted = item.get("text") if isinstance(item, dict) else None
    if not isinstance(item, dict):
        start, end, label = item[:3]
    else:
        label = str(next((item[key] for key in _LABELS if key in item), ""))
        start = item.get(_ANSWER)
        end = start + len(quoted) if isinstance(start, int) and isinstance(quoted, str) else None
        start, end = next(((item[a], item[b]) for a, b in _ends(item)), (start, end))
    if not (isinstance(start, int) and isinstance(end, int) and 0 <= start < end <= len(text)):
        raise Malformed(f"the span {item!r:.80} does not lie within {len(text)} characters")
    if isinstance(quoted, str) and text[start:end] != quoted:
        raise Malformed(
            f"the span {quoted!r:.40} is not at its offset, where {text[start:end]!r:.40} is"
        )
    return Span(start, end, label)


def _at(item: Any, to: Placed, text: str) -> Any:
    if not isinstance(item, dict):
        return [to.start, to.end, *item[2:]]
    new: dict[str, Any] = {_ANSWER: to.start, "text": text[to.start : to.end]}
    new |= {key: at for keys in _ends(item) for key, at in zip(keys, to, strict=False)}
    return {k: None if k in _OF_TOKENS else new.get(k, value) for k, value in item.items()}
