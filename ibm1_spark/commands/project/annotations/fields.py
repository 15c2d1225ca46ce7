"""Tell from some first records which of their fields have the text and the spans."""

import json
import logging
from collections.abc import Mapping, Sequence
from typing import Any

from ibm1_spark.commands.project.annotations.offsets import OffsetFields
from ibm1_spark.commands.project.annotations.records import (
    FieldAnnotation,
    TaggedField,
    TokenFields,
    TokenTags,
)
from ibm1_spark.commands.project.annotations.span_items import has_spans
from ibm1_spark.commands.project.schemes import scheme_of
from ibm1_spark.corpus.formats.conll import TOKEN_TAG
from ibm1_spark.corpus.formats.fields import FieldKey, text_field, values_by_field
from ibm1_spark.errors import InputError
from ibm1_spark.language.inline_tags import TAG
from ibm1_spark.spans.marked import Malformed

log = logging.getLogger(__name__)

LabelNames = Mapping[str | None, Sequence[str]]  # by field; None has those that the user gave

_TAG_FIELDS = ("ner_tags", "tags", "labels", "slots")
_SPAN_FIELDS = ("entities", "spans", "ents", "label", "labels", "answers", "qas")
_FEATURES = b"huggingface"


def label_names(schema: Any, given: Sequence[str] | None) -> LabelNames:
    """Gather the names of numbered tags: the user's, and those in a Hugging Face schema."""
    about = json.loads(((schema and schema.metadata) or {}).get(_FEATURES, "{}"))
    names: dict[str | None, Sequence[str]] = {None: given} if given else {}
    for field, feature in about.get("info", {}).get("features", {}).items():
        inner = feature[0] if isinstance(feature, list) else feature.get("feature")
        if isinstance(inner, dict) and "names" in inner:
            names[field] = inner["names"]
    return names


def annotation_of_fields(
    name: str,
    head: Sequence[Any],
    text: FieldKey,
    translation: FieldKey | None,
    label_names: LabelNames,
    wanted: str | None,
) -> FieldAnnotation:
    """Tell how records are marked. `wanted` is the field of the text, if the user has named it."""
    fields = values_by_field(head)
    for key in (text, translation):
        if key is not None and key not in fields:
            present = ", ".join(map(str, fields))
            raise InputError(f"{name}: has {present}, not {key}; check --columns")
    beside = {key: column for key, column in fields.items() if key not in (text, translation)}
    if any(isinstance(value, list) for value in fields[text]):
        lists = {key: column for key, column in beside.items() if _go_with(column, fields[text])}
        if tags := _token_tags(lists, label_names):
            others = tuple(key for key in lists if key not in tags)
            if others and translation is None:
                log.warning(
                    "%s: no spans carry %s over, so they become null", name, ", ".join(others)
                )
            return TokenFields(text, tags, others, translation=translation)
        text = text_field(name, fields, wanted, prefers_tokens=False)
        if any(isinstance(value, list) for value in fields[text]):
            raise InputError(
                f"{name}: no field has a tag such as O or B-PER for each of the {text}; "
                "if the tags are numbers, name them in order with --labels"
            )
    if known := _offset_fields(fields[text], beside):
        return OffsetFields(text, known, translation=translation)
    return TaggedField(text, translation=translation)


def _offset_fields(texts: list[Any], beside: dict[FieldKey, list[Any]]) -> tuple[FieldKey, ...]:
    """Return the fields that have spans, or else those that are named and shaped as if they had."""
    if with_spans := tuple(key for key, column in beside.items() if _has_spans(key, column)):
        return with_spans
    if any(isinstance(text, str) and TAG.search(text) for text in texts):
        return ()
    return tuple(k for k in _SPAN_FIELDS if {list, dict} & {*map(type, beside.get(k, ()))})


def _has_spans(key: FieldKey, column: list[Any]) -> bool:
    try:
        return any(has_spans(key, value) for value in column)
    except Malformed:  # which is named with its line later
        return True


def _go_with(values: list[Any], sentences: list[Any]) -> bool:
    """Tell whether most of the values are lists with an item for each token."""
    both = zip(values, sentences, strict=True)
    lengths = [(len(a), len(b)) for a, b in both if isinstance(a, list) and isinstance(b, list)]
    return 2 * sum(a == b for a, b in lengths) >= len(lengths) > 0


def _names_of_numbers(
    rows: dict[str, list[Any]], label_names: LabelNames
) -> dict[str, tuple[str, ...]]:
    """Return the names of the tags for each field that has numbers in their place."""
    numbers = [key for key, column in rows.items() if any(int in map(type, x) for x in column)]
    named = dict(label_names)
    if None in named and numbers:  # the user's, which say nothing of their field
        named[next((key for key in _TAG_FIELDS if key in numbers), numbers[-1])] = named[None]
    return {key: tuple(named[key]) for key in numbers if key in named}


def _token_tags(lists: dict[str, list[Any]], label_names: LabelNames) -> dict[str, TokenTags]:
    rows = {key: [x for x in column if isinstance(x, list)] for key, column in lists.items()}
    names_of_numbers = _names_of_numbers(rows, label_names)
    tag_fields = {}
    for key, column in rows.items():
        names = names_of_numbers.get(key)
        spelled = dict(enumerate(names or ()))
        column = [[str(spelled.get(x) if type(x) is int else x) for x in row] for row in column]
        tags = [tag for row in column for tag in row]
        if 2 * sum(bool(TOKEN_TAG.fullmatch(tag)) for tag in tags) >= len(tags) > 0:
            tag_fields[key] = TokenTags(scheme_of(column), names)
    return tag_fields
