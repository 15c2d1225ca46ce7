"""JSON Lines: two named fields, at the top of each object or inside "translation"."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ibm1_spark.corpus.files.textfile import TextFile
from ibm1_spark.corpus.formats.base import Change, Format, Record, Sentences
from ibm1_spark.corpus.formats.fields import SpooledFields, changed_fields, side_of, values_by_field
from ibm1_spark.corpus.formats.language_columns import is_language_column
from ibm1_spark.corpus.formats.sides import line_records
from ibm1_spark.corpus.formats.trimming import are_labels
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.language.names import Sides, choose_sides, matched, refuse_titles
from ibm1_spark.options.reading import Wanted

_NO_OBJECT = "not a JSON object on one line"
# Fields that hold strings, but no sentence.
_LABEL = re.compile(
    r"(.*[_ -])?"
    r"(id|ids|key|uid|guid|url|hash|lang|language|domain|document|split|links|alignments?"
    r"|reason|[ef]_tokens)_*",
    re.I,
)


@dataclass
class JsonLines(Format):
    e_field: str
    f_field: str
    language_fields: tuple[str, ...] = ()
    name = "jsonl"
    has_fields = True
    kinds = ("jsonl", "json")

    def __post_init__(self) -> None:
        self.sides = self.e_field, self.f_field

    def parse(self, lines: list[str], first_line: int, out: Sentences) -> None:
        for number, line in enumerate(lines, first_line):
            if not line.strip():
                out.add(number)
            elif (record := read_record(line)) is None:
                out.add_malformed(number, _NO_OBJECT)
            else:
                self._add(record, line, number, out)

    def _add(self, record: dict[str, Any], line: str, number: int, out: Sentences) -> None:
        sides = []
        for name in (self.e_field, self.f_field):
            if name not in record and record.get("translation", "") is not None:
                return out.add_malformed(number, f"no field {name!r}")
            if (side := side_of(record.get(name))) is None:
                cause = f"the field {name!r} is neither text nor a list of tokens"
                return out.add_malformed(number, cause)
            sides.append(side)
        if out.fields is None and not self.language_fields:
            return out.add(number, sides[0], sides[1])
        whole = json.loads(line, strict=False)
        out.languages.update((key, str(whole[key])) for key in self.language_fields if key in whole)
        return out.add(number, sides[0], sides[1], whole)

    def written(self, record: Record, change: Change, side: int) -> str:
        return _written(record, change, self.sides, side)

    def encoded(self, text: str) -> bytes:
        return _encoded(text)


@dataclass
class SpooledJson(SpooledFields):
    """Records that are spooled with their JSON as the body, which tasks parse."""

    name = "jsonl"
    kinds: tuple[str, ...] = JsonLines.kinds

    def completed(self, record: Record) -> Record:
        if not record.original:
            return record
        fields = parsed(record.original.body)
        if not is_record(fields):
            return record._replace(fault=_NO_OBJECT)
        return super().completed(record._replace(fields=fields))

    def written(self, record: Record, change: Change, side: int) -> str:
        return _written(record, change, self.sides, side)

    def encoded(self, text: str) -> bytes:
        return _encoded(text)


def _written(record: Record, change: Change, sides: Sides | None, side: int) -> str:
    assert record.original
    body = record.original.body
    if change in ({}, record.f):
        return body
    text = json.dumps(changed_fields(record.fields, change, sides, side), ensure_ascii=False)
    return text + body[len(body.rstrip("\r\n")) :]


def _encoded(text: str) -> bytes:
    return text.encode(errors="backslashreplace")  # as JSON writes half a surrogate pair


def json_lines(file: TextFile) -> Iterator[Record | str]:
    """Yield a record for each line of a file with one side, and its blank lines as text."""
    for record in line_records(file):
        assert record.original
        yield record if record.original.body.strip() else "".join(record.original)


def parsed(text: str) -> Any:
    """Parse JSON, or return None if it is damaged."""
    try:
        return json.loads(text, strict=False)
    except (ValueError, RecursionError):
        return None


def is_record(value: Any) -> bool:
    """Tell whether a value is an object, or spaCy's [text, annotations]."""
    is_pair = isinstance(value, list) and [*map(type, value)] == [str, dict]
    return is_pair or isinstance(value, dict)


def read_record(line: str) -> dict[str, Any] | None:
    """Return the object that has a line's two sides: the whole, or its "translation"."""
    if not isinstance(record := parsed(line), dict):
        return None
    return record["translation"] if isinstance(record.get("translation"), dict) else record


def _holds_text(name: str, values: Iterable[Any]) -> bool:
    """Tell whether a field holds sentences, by its first values or else by its name.

    The name id is Indonesian too.
    """
    cells = [side.strip() for side in map(side_of, values) if side and side.strip()]
    if are_labels(cells) and len(cells) > 1:
        return False
    return not _LABEL.fullmatch(name) or (
        name == "id" and 2 * sum(" " in x for x in cells) > len(cells)
    )


def choose_fields(
    where: str,
    present: list[str],
    textual: list[str],
    wanted: Wanted,
    first_values: Callable[[str], Iterable[Any]] = lambda name: (),
) -> Sides:
    if wanted.columns:
        return _named_fields(where, present, wanted.columns)
    present = [name for name in present if name not in wanted.by]
    textual = [name for name in textual if name not in wanted.by]
    unlabelled = [name for name in textual if _holds_text(name, first_values(name))]
    if saved := matched(wanted.saved, unlabelled):
        texts = {name: [side_of(x) or "" for x in first_values(name)] for name in unlabelled}
        refuse_titles(where, saved, wanted.saved or saved, texts)
        return saved
    if {"e", "f"} <= set(unlabelled):  # as we name the sides ourselves
        return "e", "f"
    names = next((some for some in (textual, unlabelled) if len(some) == 2), present)
    chosen = choose_sides(names, where, wanted.saved if names is not present else None)
    good = [name for name in chosen if name in unlabelled]
    if len(good) == 1 and any(" " in str(x) for x in first_values(good[0])):
        [label] = set(chosen) - set(good)
        _refuse_keys(where, label, first_values(label))
    return chosen


def _refuse_keys(where: str, name: str, values: Iterable[Any]) -> None:
    if are_labels([str(value) for value in values if value]):
        cause = f"the field {name!r} holds keys, and no sentences"
        raise InputError(f"{where}: {cause}; give --columns E,F if it is a side")


def _named_fields(where: str, present: list[str], columns: Sides) -> Sides:
    numbered = {str(k): name for k, name in enumerate(present, 1) if str(k) not in present}
    e, f = (numbered.get(name, name) for name in columns)
    if e not in present or f not in present:
        raise InputError(f"{where}: has {', '.join(present)}, not {e} and {f}; check --columns")
    return e, f


def _text_fields(records: list[dict[str, Any]], present: list[str]) -> list[str]:
    textual = [key for key in present if any(_is_text(record.get(key)) for record in records)]
    if len(textual) <= 2:
        return textual

    # Strings come before tokens, and what most records have before the rest.
    def is_mostly_strings(key: str) -> bool:
        return 2 * sum(isinstance(record.get(key), str) for record in records) > len(records)

    strings = list(filter(is_mostly_strings, textual))
    is_pair = sum(_holds_text(key, (x.get(key) for x in records)) for key in strings) == 2
    return strings if is_pair else textual


def jsonl_format(name: str, head: list[str], wanted: Wanted) -> JsonLines:
    records = [record for record in map(read_record, head) if record]
    if not records:
        raise at_line(name, 1, "not a JSON object on one line; JSON Lines has one object a line")
    records = [x for x in records if x.get("translation", "") is not None] or records
    present = list(dict.fromkeys(key for record in records for key in record))
    textual = _text_fields(records, present)
    e, f = choose_fields(name, present, textual, wanted, lambda key: [x.get(key) for x in records])
    objects = [x for x in map(parsed, head) if isinstance(x, dict)]
    beside = {key: x for key, x in values_by_field(objects).items() if key not in (e, f)}
    return JsonLines(e, f, tuple(key for key, x in beside.items() if is_language_column(key, x)))


def _is_text(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, list) and isinstance([*value, 0][0], str))
