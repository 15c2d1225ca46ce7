"""Write a glossary, or the findings of a check, in the format that a name says."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any
from xml.sax.saxutils import escape, quoteattr

from ibm1_spark.commands.terms.checking import Finding
from ibm1_spark.commands.terms.entries import Entry
from ibm1_spark.corpus.glossaries.tables import BETWEEN_ITEMS, COLUMNS
from ibm1_spark.corpus.writers import NOT_IN_XML
from ibm1_spark.frame.output.lines import as_cell, write_lines
from ibm1_spark.frame.output.workbooks import text_cell
from ibm1_spark.language.names import Sides
from ibm1_spark.version import __version__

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
_UNTRANSLATED = "left untranslated"

Row = Sequence[str | int | float]


def write_glossary(
    file: IO[bytes], kind: str | None, entries: Sequence[Entry], languages: Sides
) -> None:
    if kind == "tbx":
        write_lines(file, (NOT_IN_XML.sub(" ", line) for line in _tbx(entries, languages)))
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
    source, target = _example(entry)
    return {
        "term": entry.term,
        "count": entry.uses,
        "confidence": entry.confidence,
        "translations": [{"text": x.text, "count": x.count} for x in entry.translations],
        "forms": entry.forms,
        "untranslated": entry.is_untranslated,
        "example": {"source": source, "target": target} if source else None,
    }


def _example(entry: Entry) -> tuple[str, str]:
    if not entry.translations:
        return "", ""
    pair = entry.translations[0].examples(1)[0].pair
    return pair.source, pair.target


def _as_row(entry: Entry) -> Row:
    best = "".join(translation.text for translation in entry.translations[:1])
    others = BETWEEN_ITEMS.join(f"{x.text} ({x.count})" for x in entry.translations[1:])
    forms = BETWEEN_ITEMS.join(entry.forms)
    note = _UNTRANSLATED * entry.is_untranslated
    return entry.term, best, entry.uses, entry.confidence, others, forms, note, *_example(entry)


def _write_json(file: IO[bytes], records: Iterable[dict[str, Any]]) -> None:
    write_lines(file, (json.dumps(record, ensure_ascii=False) for record in records))


def _write_table(file: IO[bytes], kind: str | None, header: Row, rows: Iterable[Row]) -> None:
    table = [header, *rows]
    cells = ([as_cell(str(value)) for value in row] for row in table)
    if kind == "xlsx":
        file.write(_workbook(table))
    elif kind == "csv":
        text = io.StringIO()
        csv.writer(text).writerows(cells)
        file.write(text.getvalue().encode("utf-8-sig", "replace"))  # by the mark, Excel knows UTF-8
    else:
        write_lines(file, map("\t".join, cells))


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


def _tbx(entries: Sequence[Entry], languages: Sides) -> Iterator[str]:
    """Yield the lines of TBX-Basic (ISO 30042:2008), which is what most tools import."""
    e, f = map(quoteattr, languages)
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f'<martif type="TBX-Basic" xml:lang={e}>'
    source = f"<sourceDesc><p>A draft by ibm1-spark {__version__}</p></sourceDesc>"
    yield f"<martifHeader><fileDesc>{source}</fileDesc></martifHeader>"
    yield "<text><body>"
    for number, entry in enumerate(entries, 1):
        note = f"count {entry.uses}, confidence {entry.confidence}"
        note += f", {_UNTRANSLATED}" * entry.is_untranslated
        source, target = _example(entry)
        yield f'<termEntry id="t{number}"><note>{note}</note>'
        yield f"<langSet xml:lang={e}>"
        yield f"<tig><term>{escape(entry.term)}</term>{_context(source)}</tig>"
        yield "</langSet>"
        if entry.translations:
            yield f"<langSet xml:lang={f}>"
            for k, translation in enumerate(entry.translations):
                yield (
                    f"<tig><term>{escape(translation.text)}</term>"
                    f"{_context('' if k else target)}<note>count {translation.count}</note></tig>"
                )
            yield "</langSet>"
        yield "</termEntry>"
    if not entries:  # the format has no way to say that there is none
        yield f'<termEntry id="none"><langSet xml:lang={e}><tig><term/></tig></langSet></termEntry>'
    yield "</body></text></martif>"


def _context(sentence: str) -> str:
    return sentence and f'<descrip type="context">{escape(sentence)}</descrip>'
