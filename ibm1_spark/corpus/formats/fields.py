"""Records with named fields, as JSON and Parquet have them: their text, and changes to them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ibm1_spark.corpus.formats.base import Change, Record
from ibm1_spark.corpus.formats.documents import Spooled
from ibm1_spark.errors import InputError
from ibm1_spark.language.names import Sides
from ibm1_spark.language.token_list import TokenList

FieldKey = Any  # a field's name, or 0 in spaCy's [text, annotations]

_TOKEN_FIELDS = ("tokens", "words")
_TEXT_FIELDS = ("text", "context", "sentence", "data", "e", 0)


@dataclass
class SpooledFields(Spooled):
    """A spooled document whose records have fields."""

    has_fields = True
    text_field: FieldKey | None = None  # of a file that holds one side, once it is chosen

    def completed(self, record: Record) -> Record:
        if self.text_field is None or record.fault:
            return record
        text = side_of(values_by_field([record.fields]).get(self.text_field, [0])[0])
        if text is None:
            return record._replace(fault=f"no field {self.text_field!r} with text or tokens")
        return record._replace(e=text)


def side_of(value: Any) -> str | None:
    """Return text or tokens as a sentence, nothing or NaN as an empty one, and else None."""
    if _holds_text(value):
        value = value["text"]
    if isinstance(value, str):
        return value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, list) and all(isinstance(x, str) for x in value):
        return TokenList(value)
    return None


def with_side(value: Any, sentence: Any) -> Any:
    """Return a field's value with a new sentence in the place of the one that `side_of` reads."""
    return value | {"text": sentence} if _holds_text(value) else sentence


def _holds_text(value: Any) -> bool:
    """Tell whether a value is an object with the text in it, as Label Studio's "data" is."""
    return isinstance(value, dict) and isinstance(value.get("text"), str)


def same_letters(these: str, those: str) -> bool:
    """Tell whether two texts differ at most in their case and their white space."""
    return "".join(these.casefold().split()) == "".join(those.casefold().split())


def values_by_field(records: Sequence[Any]) -> dict[FieldKey, list[Any]]:
    """Return each field's values, with None for a record that lacks it."""
    records = [x if isinstance(x, dict) else dict(enumerate(x)) for x in records]
    keys = dict.fromkeys(key for record in records for key in record)
    return {key: [record.get(key) for record in records] for key in keys}


def text_field(
    name: str, fields: Mapping[FieldKey, list[Any]], wanted: str | None, prefers_tokens: bool
) -> FieldKey:
    """Choose the field that has a record's one text: the wanted one, or one with a usual name."""
    present = ", ".join(map(str, fields))
    if wanted is not None and wanted not in fields:
        raise InputError(f"{name}: has {present}, not {wanted}; check --columns")
    usual = (*_TOKEN_FIELDS, *_TEXT_FIELDS) if prefers_tokens else (*_TEXT_FIELDS, *_TOKEN_FIELDS)
    candidates = (key for key in usual if any(map(_is_text, fields.get(key, ()))))
    if (key := wanted or next(candidates, None)) is None:
        raise InputError(f"{name}: has {present}; name the text with --columns")
    return key


def _is_text(value: Any) -> bool:
    if isinstance(value, list):
        return str in map(type, value)
    return isinstance(value, str) or _holds_text(value)


def changed_fields(fields: Any, change: Change, sides: Sides | None, side: int) -> Any:
    """Apply a change to a record. A new sentence goes into the record's "translation" object."""
    if isinstance(change, str):
        assert sides
        translation = fields.get("translation")
        return fields | {"translation": translation and translation | {sides[side]: change}}
    assert change is not None
    if isinstance(fields, dict):
        return fields | change
    return [change.get(k, value) for k, value in enumerate(fields)]
