"""JSON Lines: two named fields, at the top of each object or inside "translation"."""

import json
from dataclasses import dataclass
from typing import Any

from ibm1_spark.corpus.files.sources import choose_languages
from ibm1_spark.corpus.formats.base import Format, Sentences
from ibm1_spark.errors import InputError, at_line


@dataclass
class JsonLines(Format):
    e_field: str
    f_field: str

    def parse(self, lines: list[str], first_line: int, out: Sentences) -> None:
        for number, line in enumerate(lines, first_line):
            if not line.strip():
                out.add(number)
            elif (record := read_record(line)) is None:
                out.add_malformed(number, "not a JSON object on one line")
            elif cause := self._fault(record):
                out.add_malformed(number, cause)
            else:
                out.add(number, record[self.e_field] or "", record[self.f_field] or "")

    def _fault(self, record: dict[str, Any]) -> str | None:
        for name in (self.e_field, self.f_field):
            if name not in record:
                return f"no field {name!r}"
            if not isinstance(record[name], str | None):
                return f"the field {name!r} is not text"
        return None


def read_record(line: str) -> dict[str, Any] | None:
    try:
        record = json.loads(line, strict=False)
    except (ValueError, RecursionError):
        return None
    if not isinstance(record, dict):
        return None
    return record["translation"] if isinstance(record.get("translation"), dict) else record


def choose_fields(
    where: str, present: list[str], textual: list[str], columns: tuple[str, str] | None
) -> tuple[str, str]:
    if columns is None:
        return choose_languages(textual if len(textual) == 2 else present, where)
    numbered = {str(k): name for k, name in enumerate(present, 1) if str(k) not in present}
    e, f = (numbered.get(name, name) for name in columns)
    if e not in present or f not in present:
        raise InputError(f"{where}: has {', '.join(present)}, not {e} and {f}; check --columns")
    return e, f


def jsonl_format(name: str, head: list[str], columns: tuple[str, str] | None) -> JsonLines:
    for number, line in enumerate(head, 1):
        if record := read_record(line):
            textual = [key for key, value in record.items() if isinstance(value, str)]
            return JsonLines(*choose_fields(f"{name}, line {number}", [*record], textual, columns))
    raise at_line(name, 1, "not a JSON object on one line; JSON Lines has one object a line")
