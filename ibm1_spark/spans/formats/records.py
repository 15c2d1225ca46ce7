"""Records with named fields, as JSON, Parquet and DataFrames have them.

A record has tokens with a tag each, or a text with spans in character offsets, or a text with
inline tags. A result replaces those fields. If the record holds its own translation, the result is
added beside them, under names that start with the translation's.
"""

import json
import pickle
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from ibm1_spark.corpus.formats.base import TokenList
from ibm1_spark.corpus.formats.jsonl import side_of
from ibm1_spark.spans import markup
from ibm1_spark.spans.formats.base import Entry, Result, SpanFormat
from ibm1_spark.spans.formats.conll import moved
from ibm1_spark.spans.formats.tagged_lines import TaggedLines
from ibm1_spark.spans.marked import Malformed, Marked, Placed, Span, nested
from ibm1_spark.spans.schemes import Scheme, spans_in

Key = Any  # a field's name, or 0 in spaCy's [text, annotations]
CONFIDENCES, TAGGED = "confidences", "tagged"
_OFFSETS = (("start", "end"), ("start_offset", "end_offset"), ("begin", "end"))
_ANSWER = "answer_start"
_LABELS = ("label", "labels", "type", "entity", "entity_type", "tag")
_OF_TOKENS = ("tokens", "token_start", "token_end")  # which count the source's own


@dataclass(frozen=True)
class Records(SpanFormat):
    text: Key
    translation: Key | None = field(default=None, kw_only=True)
    in_table: bool = field(default=False, kw_only=True)  # to which the changes are to go back

    @property
    def spans_fields(self) -> Sequence[Key]:
        return ()

    @abstractmethod
    def changes(self, record: Any, result: Result) -> dict[Key, Any]:
        """The new values of the text's field, and of those that go with it."""

    def sentence(self, record: Any, key: Key) -> str:
        try:
            found = side_of(record[key])
        except (KeyError, IndexError, TypeError):
            raise Malformed(f"no field {key!r}") from None
        if found is None or (isinstance(found, TokenList) and not self.in_tokens):
            raise Malformed(f"the field {key!r} is not text")
        return found

    def name_of(self, key: Key) -> Key | None:
        """Of the field that gets a new value. None if the record has that value already."""
        if self.translation is None:
            return key
        if key == self.text and not self.in_tokens:
            return f"{self.translation}_{TAGGED}" if self.has_tags else None
        return f"{self.translation}_{key}"

    def write(self, entry: Entry, result: Result | None) -> dict[Key, Any] | None:
        if not result:
            return None
        changes = self.changes(entry.marked, result)
        named = ((self.name_of(key), value) for key, value in changes.items())
        return {name: value for name, value in named if name is not None}

    def joined(self, entries: Sequence[Entry], written: Sequence[Any]) -> bytes:
        if self.in_table:
            return pickle.dumps(written)
        records = [
            None if own is None else json.dumps(_changed(x.marked, own), ensure_ascii=False)
            for x, own in zip(entries, written, strict=True)
        ]
        return super().joined(entries, records)

    def encoded(self, text: str) -> bytes:
        return text.encode(errors="backslashreplace")  # as JSON writes half a surrogate pair


def _changed(record: Any, changes: dict[Key, Any]) -> Any:
    if isinstance(record, dict):
        return record | changes
    return [changes.get(k, value) for k, value in enumerate(record)]


def _confidences(placed: Sequence[Placed | None]) -> list[float]:
    return [own.confidence for own in placed if own]


@dataclass(frozen=True)
class TokenTags:
    """How one field has its tags."""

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
class TokenRecords(Records):
    in_tokens = True
    tags: dict[str, TokenTags]
    others: tuple[str, ...]  # fields with a value for each token, which no span carries over
    is_strict: bool = True

    @property
    def spans_fields(self) -> Sequence[Key]:
        return list(self.tags)

    def read(self, marked: Any) -> tuple[Marked, list[Span]]:
        text, spans = self.sentence(marked, self.text), []
        tokens = text.tokens if isinstance(text, TokenList) else text.split()
        for layer, (key, own) in enumerate(self.tags.items()):
            values = marked.get(key) or []
            if not isinstance(values, list) or len(values) != len(tokens):
                raise Malformed(f"the field {key!r} has no tag for each of {len(tokens)} tokens")
            try:
                read = own.scheme.spans if self.is_strict else spans_in
                spans += read(own.spelled(values), layer)
            except Malformed as fault:  # which would count tokens as lines
                raise Malformed(f"in {key!r}, {fault}") from None
        return Marked(TokenList(tokens), spans), spans

    def changes(self, record: Any, result: Result) -> dict[Key, Any]:
        assert isinstance(result.translation, TokenList)
        tokens = result.translation.tokens
        changes: dict[Key, Any] = {self.text: tokens}
        for layer, (key, own) in enumerate(self.tags.items()):
            changes[key] = own.written(moved(result.parsed, result, layer), len(tokens))
        if self.translation is None:
            changes |= {key: [None] * len(tokens) for key in self.others}
        placed = zip(result.parsed, result.placed, strict=True)
        ordered = sorted((span.layer, to) for span, to in placed if to)
        return changes | {CONFIDENCES: [to.confidence for _, to in ordered]}


@dataclass(frozen=True)
class TaggedRecords(Records):
    has_tags = True

    def read(self, marked: Any) -> tuple[Marked, markup.Tagged]:
        return TaggedLines().read(self.sentence(marked, self.text))

    def text_of(self, translation: str, parsed: markup.Tagged) -> str | None:
        return TaggedLines().text_of(translation, parsed)

    def write(self, entry: Entry, result: Result | None) -> dict[Key, Any] | None:
        tagged = TaggedLines().write(entry, result)
        return super().write(entry, Result(None, tagged, result.placed if result else []))

    def changes(self, record: Any, result: Result) -> dict[Key, Any]:
        return {self.text: result.translation, CONFIDENCES: _confidences(result.placed)}


@dataclass(frozen=True)
class OffsetRecords(Records):
    """Spans may be in any list of the record, at any depth. Each list is a layer."""

    known: tuple[Key, ...]  # the fields that have spans in the first records, or are named so

    @property
    def spans_fields(self) -> Sequence[Key]:
        return self.known

    def read(self, marked: Any) -> tuple[Marked, list[int]]:
        text, spans, places = self.sentence(marked, self.text), list[Span](), list[int]()

        def note(items: list[Any]) -> list[Any]:
            own = nested((_span_of(item, text) for item in items), len(spans), len(spans))
            places.extend([len(places) + place for place, _ in own])
            spans.extend(span for _, span in own)
            return items

        with_spans_changed(marked, note)
        return Marked(text, spans), places

    def changes(self, record: Any, result: Result) -> dict[Key, Any]:
        by_place = dict(zip(result.parsed, result.placed, strict=True))
        places, dropped = count(), list[Any]()

        def move(items: list[Any]) -> list[Any]:
            found = [(item, by_place[next(places)]) for item in items]
            dropped.extend(x.get("id") for x, to in found if not to and isinstance(x, dict))
            return [_at(item, to, result.translation) for item, to in found if to]

        new = with_spans_changed(record, move)
        keys = record if isinstance(record, dict) else range(len(record))
        changes = {k: new[k] for k in keys if k in self.known or has_spans(record[k])}
        if isinstance(record, dict) and self.translation is None:
            changes |= {key: None for key in _OF_TOKENS if key in record}
            if isinstance(relations := record.get("relations"), list):  # doccano's
                changes["relations"] = [x for x in relations if not _refers_to(x, dropped)]
        placed = [by_place[place] for place in sorted(by_place)]
        return changes | {self.text: result.translation, CONFIDENCES: _confidences(placed)}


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
        lists = {key: own for key, own in value.items() if isinstance(own, list)}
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
    found: list[Any] = []

    def note(items: list[Any]) -> list[Any]:
        found.extend(items)
        return items

    with_spans_changed(value, note)
    return bool(found)


def _ends(item: dict[str, Any]) -> Iterator[tuple[str, str]]:
    return ((a, b) for a, b in _OFFSETS if a in item and b in item)


def _span_of(item: Any, text: str) -> Span:
    if not _is_span(item):
        raise Malformed(f"{item!r:.60} is not a span, as the others in its list are")
    own = item.get("text") if isinstance(item, dict) else None
    if not isinstance(item, dict):
        start, end, label = item[:3]
    else:
        label = str(next((item[key] for key in _LABELS if key in item), ""))
        start = item.get(_ANSWER)
        end = start + len(own) if isinstance(start, int) and isinstance(own, str) else None
        start, end = next(((item[a], item[b]) for a, b in _ends(item)), (start, end))
    if not (isinstance(start, int) and isinstance(end, int) and 0 <= start < end <= len(text)):
        raise Malformed(f"the span {item!r:.80} does not lie within {len(text)} characters")
    if isinstance(own, str) and text[start:end] != own:
        raise Malformed(
            f"the span {own!r:.40} is not at its offset, where {text[start:end]!r:.40} is"
        )
    return Span(start, end, label)


def _at(item: Any, to: Placed, text: str) -> Any:
    if not isinstance(item, dict):
        return [to.start, to.end, *item[2:]]
    new: dict[str, Any] = {_ANSWER: to.start, "text": text[to.start : to.end]}
    new |= {key: at for keys in _ends(item) for key, at in zip(keys, to, strict=False)}
    return {k: None if k in _OF_TOKENS else new.get(k, value) for k, value in item.items()}
