"""Write a glossary, or the findings of a check, in the format that a name says."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from typing import IO, Any

from ibm1_spark.commands.terms import tbx
from ibm1_spark.commands.terms.checking import Finding
from ibm1_spark.commands.terms.entries import UNTRANSLATED, Entry
from ibm1_spark.corpus.glossaries.tables import BETWEEN_ITEMS, COLUMNS
from ibm1_spark.corpus.writers import NOT_IN_XML
from ibm1_spark.frame.output.lines import as_cell, write_lines, write_safely
from ibm1_spark.frame.output.workbooks import text_cell
from ibm1_spark.language.names import Sides

TABLES = ("tsv", "csv", "xlsx", "jsonl")
GLOSSARIES = (*TABLES, "tbx")
_FINDING_COLUMNS = (
    "term",
    "expected",
    "used",
    "kept",
    "pair",
    "file",
    "line",
    "key",
    "source",
    "target",
    "kind",
)

Row = Sequence[str | int | float]


def write_glossary(
    file: IO[bytes], kind: str | None, entries: Sequence[Entry], languages: Sides
) -> None:
    if kind == "tbx":
        text = "".join(tbx.document(entries, languages))
        write_safely(file, NOT_IN_XML.sub(" ", text).encode())
    elif kind == "jsonl":
        _write_json(file, map(as_record, entries))
    else:
        _write_table(file, kind, COLUMNS, map(_as_row, entries))


def write_findings(file: IO[bytes], kind: str | None, findings: Sequence[Finding]) -> None:
    def row(finding: Finding, expected: Any) -> Row:
        pair = finding.rendering.pair
        about = finding.term, expected, finding.rendering.translation, finding.kept
        place = pair.number + 1, pair.file, pair.line, pair.key
        return *about, *place, pair.source, pair.target, finding.kind

    if kind == "jsonl":
        _write_json(
            file, (dict(zip(_FINDING_COLUMNS, row(x, x.expected), strict=True)) for x in findings)
        )
    else:
        _write_table(
            file, kind, _FINDING_COLUMNS, (row(x, BETWEEN_ITEMS.join(x.expected)) for x in findings)
        )


def as_record(entry: Entry) -> dict[str, Any]:
    source, target = entry.example
    return {
        "term": entry.term,
        "count": entry.uses,
        "confidence": entry.confidence,
        "translations": [{"text": x.text, "count": x.count} for x in entry.translations],
        "forms": entry.forms,
        "untranslated": entry.is_untranslated,
        "example": {"source": source, "target": target} if source else None,
    }


def _as_row(entry: Entry) -> Row:
    best = "".join(translation.text for translation in entry.translations[:1])
    others = BETWEEN_ITEMS.join(x.with_count for x in entry.translations[1:])
    forms = BETWEEN_ITEMS.join(entry.forms)
    note = UNTRANSLATED * entry.is_untranslated
    return entry.term, best, entry.uses, entry.confidence, others, forms, note, *entry.example


def _write_json(file: IO[bytes], records: Iterable[dict[str, Any]]) -> None:
    write_lines(file, (json.dumps(record, ensure_ascii=False) for record in records))


def _write_table(file: IO[bytes], kind: str | None, header: Row, rows: Iterable[Row]) -> None:
    table = [header, *rows]
    if kind == "xlsx":
        file.write(_workbook(table))
    elif kind == "csv":
        file.write(as_csv(table).encode("utf-8-sig", "replace"))  # by the mark, Excel knows UTF-8
    else:
        write_lines(file, ("\t".join(_cells(row)) for row in table))


def as_csv(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cells, rows))
    return text.getvalue()


def _cells(row: Row) -> list[str]:
    return [as_cell(str(value)) for value in row]


def _workbook(rows: Iterable[Row]) -> bytes:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Terms")
    sheet.freeze_panes = "A2"
    for column in "AB":
        sheet.column_dimensions[column].width = 32

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = text_cell(sheet, value)
        text.number_format = "@"
        return text

    for row in rows:
        sheet.append(list(map(cell, row)))
    book.save(data := io.BytesIO())
    return data.getvalue()
