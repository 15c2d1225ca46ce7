"""Records with named fields, as JSON, Parquet and DataFrames have them.

A record has tokens with a tag each, or a text with spans in character offsets, or a text with
inline tags. A result replaces those fields. If the record holds its own translation, the result is
added beside them, under names that start with the translation's.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ibm1_spark.commands.project.annotations.base import Annotation, Placement
from ibm1_spark.commands.project.annotations.inline import InlineTags
from ibm1_spark.commands.project.annotations.span_items import RELATIONS, has_spans
from ibm1_spark.commands.project.schemes import Scheme, spans_in
from ibm1_spark.corpus.formats.base import Record
from ibm1_spark.corpus.formats.fields import FieldKey, same_letters, side_of, with_side
from ibm1_spark.language.token_list import TokenList
from ibm1_spark.spans.marked import Anchor, Malformed, Marked, Placed, Span

if TYPE_CHECKING:
    from ibm1_spark.corpus.columns import ColumnTypes

CONFIDENCES = "confidences"
EMPTIED = "records whose {} pointed into the source text, and had to be emptied"
TAGGED = "tagged"
_TEXT_NAMES = ("text", "sentence", "context", "raw", "raw_text", "full_text", "utt", "utterance")


@dataclass(frozen=True)
class FieldAnnotation(Annotation):
    text: FieldKey
    translation: FieldKey | None = field(default=None, kw_only=True)

    @property
    def spans_fields(self) -> Sequence[FieldKey]:
        return ()

    @property
    def replaced_fields(self) -> Sequence[FieldKey]:
        """Name the fields that get new values, if the record does not hold its translation."""
        return [self.text, *self.spans_fields]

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
        if self.translation is None:
            values[self.text] = with_side(record.fields[self.text], values[self.text])
            values = (
                dict.fromkeys(self._repeats(record.fields), str(projection.translation)) | values
            )
        named = ((self.name_of(key), value) for key, value in values.items())
        return {name: value for name, value in named if name is not None}

    def _repeats(self, fields: Any) -> list[FieldKey]:
        """Name the other fields that stand for the record's text, and so hold the source too."""
        if not isinstance(fields, dict):
            return []
        source = self.sentence(fields)
        texts = (
            key for key in _TEXT_NAMES if key != self.text and isinstance(fields.get(key), str)
        )
        return [key for key in texts if self._is_repeat(key, fields[key], source)]

    def _is_repeat(self, key: str, value: str, source: str) -> bool:
        # Beside tokens, the text is theirs even if a tokenizer has changed some letters.
        return (key == "text" and self.in_tokens) or same_letters(value, source)

    def new_types(self, present: dict[str, Any], types: "ColumnTypes") -> dict[str, Any]:
        """Return the types of the columns that get results, given those of the present ones."""
        kinds = {self.text: types.tokens if self.in_tokens else types.text}
        kind = str(present[self.text])
        keeps_type = kind.startswith("struct") or ("list" in kind) == self.in_tokens
        if self.translation is None and keeps_type:
            kinds = {}
        kinds |= {key: present[key] for key in self.spans_fields} | {CONFIDENCES: types.numbers}
        return {name: kind for key, kind in kinds.items() if (name := self.name_of(key))}


def _emptied(value: Any) -> list[Any] | None:
    return [] if isinstance(value, list) else None


def confidences_of(placed: Sequence[Placed | None]) -> list[float]:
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

    @property
    def replaced_fields(self) -> Sequence[FieldKey]:
        return [self.text, *self.tags, *self.others]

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

    def _with_offsets(self, fields: Any) -> list[FieldKey]:
        """Name the fields that have spans of their own, which point into the source."""
        keys = [key for key in fields if key not in self.replaced_fields]
        return [key for key in keys if key == RELATIONS or has_spans(key, fields[key])]

    def warnings(self, record: Record, projection: Placement) -> Iterator[str]:
        for key in self._with_offsets(record.fields) if self.translation is None else ():
            yield EMPTIED.format(key)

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
            changes |= {key: _emptied(record[key]) for key in self._with_offsets(record)}
        placed = zip(projection.parsed, projection.placed, strict=True)
        ordered = sorted((span.layer, to) for span, to in placed if to)
        return changes | {CONFIDENCES: [to.confidence for _, to in ordered]}


@dataclass(frozen=True)
class TaggedField(FieldAnnotation):
    """A field whose text has inline tags, which another annotation reads and writes."""

    tags: Annotation = field(default_factory=InlineTags)
    has_tags = True

    def read(self, record: Record) -> tuple[Marked, Any]:
        return self.tags.read(record._replace(e=self.sentence(record.fields)))

    def text_of(self, translation: str, parsed: Any) -> str | None:
        return self.tags.text_of(translation, parsed)

    def anchors(self, parsed: Any) -> Sequence[Anchor]:
        return self.tags.anchors(parsed)

    def reason_to_leave(self, record: Record, parsed: Any) -> str:
        return self.tags.reason_to_leave(record, parsed)

    def allowed(self, projection: Placement) -> Placement | None:
        return self.tags.allowed(projection)

    def warnings(self, record: Record, projection: Placement) -> Iterator[str]:
        return self.tags.warnings(record, projection)

    def change(self, record: Record, projection: Placement | None) -> dict[FieldKey, Any] | None:
        if record.fault:
            return {}
        tagged = self.tags.change(record, projection)
        assert isinstance(tagged, str)
        return super().change(
            record, Placement(None, tagged, projection.placed if projection else [])
        )

    def new_values(self, fields: Any, projection: Placement) -> dict[FieldKey, Any]:
        return {self.text: projection.translation, CONFIDENCES: confidences_of(projection.placed)}
