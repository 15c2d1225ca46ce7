"""Tell from some first records which of their fields have the text and the spans."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from ibm1_spark.corpus.inline_tags import TAG
from ibm1_spark.errors import InputError
from ibm1_spark.spans.formats.records import (
    Key,
    OffsetRecords,
    Records,
    TaggedRecords,
    TokenRecords,
    TokenTags,
    has_spans,
)
from ibm1_spark.spans.marked import Malformed
from ibm1_spark.spans.schemes import TOKEN_TAG, scheme_of

log = logging.getLogger(__name__)

LabelNames = Mapping[str | None, Sequence[str]]  # by field; None has those that the user gave

TOKEN_FIELDS = ("tokens", "words")
TEXT_FIELDS = ("text", "context", "sentence", "data", "e", 0)
_TAG_FIELDS = ("ner_tags", "tags", "labels", "slots")
_SPAN_FIELDS = ("entities", "spans", "ents", "label", "labels", "answers", "qas")


def fields_of(head: Sequence[Any]) -> dict[Key, list[Any]]:
    """Each field's values, with None for a record that lacks it."""
    records = [x if isinstance(x, dict) else dict(enumerate(x)) for x in head]
    keys = dict.fromkeys(key for record in records for key in record)
    return {key: [record.get(key) for record in records] for key in keys}


def text_field(name: str, fields: Mapping[Key, list[Any]], wanted: str | None, tokens: bool) -> Key:
    if wanted is not None and wanted not in fields:
        raise InputError(
            f"{name}: has {', '.join(map(str, fields))}, not {wanted}; check --columns"
        )
    usual = (*TOKEN_FIELDS, *TEXT_FIELDS) if tokens else (*TEXT_FIELDS, *TOKEN_FIELDS)
    found = (key for key in usual if any(map(_is_text, fields.get(key, ()))))
    if (key := wanted or next(found, None)) is None:
        raise InputError(f"{name}: has {', '.join(map(str, fields))}; name the text with --columns")
    return key


def _is_text(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, list) and str in map(type, value))


def records_format(
    name: str,
    head: Sequence[Any],
    columns: Sequence[str],
    label_names: LabelNames,
) -> Records:
    """`columns` may name the text, and then its translation in the same record."""
    fields = fields_of(head)
    wanted = columns[0] if columns else None
    translation = text_field(name, fields, columns[1], False) if columns[1:] else None
    text = text_field(name, fields, wanted, tokens=True)
    beside = {key: own for key, own in fields.items() if key not in (text, translation)}
    if any(isinstance(value, list) for value in fields[text]):
        lists = {key: own for key, own in beside.items() if _go_with(own, fields[text])}
        if tags := _token_tags(lists, label_names):
            others = tuple(key for key in lists if key not in tags)
            if others and translation is None:
                log.warning(
                    "%s: no spans carry %s over, so they become null", name, ", ".join(others)
                )
            return TokenRecords(text, tags, others, translation=translation)
        text = text_field(name, fields, wanted, tokens=False)
        if any(isinstance(value, list) for value in fields[text]):
            raise InputError(
                f"{name}: no field has a tag such as O or B-PER for each of the {text}; "
                "if the tags are numbers, name them in order with --labels"
            )
    known = tuple(key for key, own in beside.items() if any(map(_has_spans, own)))
    if not known and not any(isinstance(x, str) and TAG.search(x) for x in fields[text]):
        known = tuple(k for k in _SPAN_FIELDS if {list, dict} & {*map(type, beside.get(k, ()))})
    if known:
        return OffsetRecords(text, known, translation=translation)
    return TaggedRecords(text, translation=translation)


def _has_spans(value: Any) -> bool:
    try:
        return has_spans(value)
    except Malformed:  # which is named with its line later
        return True


def _go_with(values: list[Any], sentences: list[Any]) -> bool:
    """Whether most are lists with an item for each token."""
    both = zip(values, sentences, strict=True)
    lengths = [(len(a), len(b)) for a, b in both if isinstance(a, list) and isinstance(b, list)]
    return 2 * sum(a == b for a, b in lengths) >= len(lengths) > 0


def _token_tags(lists: dict[str, list[Any]], label_names: LabelNames) -> dict[str, TokenTags]:
    rows = {key: [x for x in own if isinstance(x, list)] for key, own in lists.items()}
    numbers = [key for key, own in rows.items() if any(int in map(type, x) for x in own)]
    named = dict(label_names)
    if None in named and numbers:
        named[next((key for key in _TAG_FIELDS if key in numbers), numbers[-1])] = named[None]
    found = {}
    for key, own in rows.items():
        names = tuple(named[key]) if key in numbers and key in named else None
        spelled = dict(enumerate(names or ()))
        own = [[str(spelled.get(x) if type(x) is int else x) for x in row] for row in own]
        tags = [tag for row in own for tag in row]
        if 2 * sum(bool(TOKEN_TAG.fullmatch(tag)) for tag in tags) >= len(tags) > 0:
            found[key] = TokenTags(scheme_of(own), names)
    return found
