"""The corpus formats, one a file, and how to tell them apart."""

from dataclasses import replace

from ibm1_spark.corpus.files.encoding import is_binary, named_encoding
from ibm1_spark.corpus.files.languages import Wanted
from ibm1_spark.corpus.files.markup import events, is_xml
from ibm1_spark.corpus.files.sources import PARQUET_MAGIC, ZIP_MAGIC
from ibm1_spark.corpus.files.textfile import TextFile, written
from ibm1_spark.corpus.formats.alternating import Alternating
from ibm1_spark.corpus.formats.bars import Bars
from ibm1_spark.corpus.formats.base import Format, Sentences
from ibm1_spark.corpus.formats.delimited import delimited_format, has_csv_header
from ibm1_spark.corpus.formats.documents import Document
from ibm1_spark.corpus.formats.fast_align import FastAlign
from ibm1_spark.corpus.formats.handout import Handout, looks_like_handout
from ibm1_spark.corpus.formats.json_array import is_json_array, json_records
from ibm1_spark.corpus.formats.jsonl import jsonl_format, read_record
from ibm1_spark.corpus.formats.parquet import parquet_records
from ibm1_spark.corpus.formats.po import is_po, po_records
from ibm1_spark.corpus.formats.tmx import tmx_units
from ibm1_spark.corpus.formats.trimming import Trimming
from ibm1_spark.corpus.formats.units import records_of
from ibm1_spark.corpus.formats.workbook import workbook_lines
from ibm1_spark.corpus.formats.xliff import xliff_units
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.settings import Settings

FAST_ALIGN = "fast_align"  # an input format that only `ibm1 fast-align` uses
_READERS = {"po": po_records, "parquet": parquet_records, "json": json_records}
_XML_READERS = {"tmx": tmx_units, "xliff": xliff_units}
_MOST_COLUMNS = 1 << 14  # as in Excel
LONGEST_XML_TEXT = 200 * 10**6  # outside a segment; XLIFF may carry the original file


def document_kind(suffix: str, start: bytes, settings: Settings) -> str | None:
    """The kind of a file that has to be written out as lines first; None for any other."""
    if start.startswith(PARQUET_MAGIC) and is_binary(start[:4096]):
        return "parquet"
    if start.startswith(ZIP_MAGIC):  # any other zip has been opened by now
        return "xlsx"
    if settings.input_format in (None, "jsonl") and is_json_array(start):
        return "json"
    if settings.input_format:
        return {"tmx": "xml", "xliff": "xml", "po": "po"}.get(settings.input_format)
    if is_xml(start) or suffix.lower().endswith((".tmx", ".xlf", "xliff")):
        return "xml" if start else None
    return "po" if is_po(start) or suffix.lower() in (".po", ".pot") else None


def read_document(kind: str, document: Document) -> tuple[TextFile, Format]:
    name, settings = document.name, document.settings
    if kind == "xlsx":
        file = written(name, workbook_lines(document), document.scratch)
        plain = replace(settings, as_is=f"{settings.as_is or 'quotes'},quotes")
        sheet = delimited_format(name, file.head(), "tsv", plain)
        if settings.columns:  # no stray TAB can have shifted a workbook's cells
            sheet.width = _MOST_COLUMNS
        return file, sheet
    if kind != "xml":
        return document.as_records(_READERS[kind](document))
    encoding = named_encoding(settings.encoding) if settings.encoding else None
    found = events(name, document.stream, encoding, LONGEST_XML_TEXT)
    root = next(found)
    if root.value not in _XML_READERS:
        raise at_line(name, root.line, f"XML of <{root.value:.40}>, and neither TMX nor XLIFF")
    return document.as_records(
        records_of(document, _XML_READERS[root.value](document, root, found))
    )


def choose_format(name: str, suffix: str, head: list[str], settings: Settings) -> Format:
    """The format of a file that starts with the lines `head`."""
    kind = settings.input_format or detect(name, suffix.lower(), head)
    columns = settings.column_names
    bars = {line.count("|||") for line in head if line.strip()}
    is_table = len(bars) == 1 and bars.pop() > 1 and (columns or settings.repairs("numbers"))
    if kind in ("tsv", "csv") or (kind == "bars" and is_table):
        try:
            return delimited_format(name, head, kind, settings)
        except InputError:
            if kind != "bars" or columns:  # otherwise the lines are malformed pairs
                raise
    if kind == "jsonl":
        return jsonl_format(name, head, Wanted.of(settings))
    if kind in ("parquet", "xlsx"):
        raise InputError(f"{name}: not {'a Parquet file' if kind == 'parquet' else 'a workbook'}")
    if columns:
        raise InputError(f"{name}: the {kind} format has no columns; drop --columns")
    return {
        "handout": Handout(),
        "bars": Bars(),
        "alternating": Alternating(),
        FAST_ALIGN: FastAlign(),
    }[kind]


def trimming_for(name: str, form: Format, head: list[str], settings: Settings) -> Trimming:
    form.parse(head[form.preamble :], form.preamble + 1, first := Sentences(name))
    return Trimming.of(first, settings)


def detect(name: str, suffix: str, head: list[str]) -> str:
    text = [line for line in head if line.strip()]
    barred = sum("|||" in line for line in text)
    tabbed = sum("\t" in line for line in text)
    if not text:
        return "bars"
    if suffix in (".jsonl", ".ndjson", ".json") or read_record(text[0]):
        return "jsonl"
    if suffix in (".tsv", ".tab") and tabbed and barred < len(text):
        return "tsv"
    if suffix == ".csv" and barred < len(text):
        return "csv"
    if 2 * barred >= len(text):
        return "bars"
    in_pairs = looks_like_handout(head)
    if 2 * sum("\t" in line.strip() for line in text) > len(text) and not (
        in_pairs and len(text) > 2 and not "".join(head[2::3]).strip()
    ):
        return "tsv"
    if has_csv_header(head):
        return "tsv" if "\t" in text[0] else "csv"
    if in_pairs:
        return "handout"
    if barred:
        return "bars"
    if tabbed:
        return "tsv"
    if len(text) < len(head) and not "".join(head[2::3]).strip():
        return "handout"
    raise at_line(
        name,
        head.index(text[0]) + 1,
        "no '|||' or tab between two sides, and no blank line after two; give --foreign FILE "
        "if this is one side, or --input-format (alternating, csv, handout)",
    )
