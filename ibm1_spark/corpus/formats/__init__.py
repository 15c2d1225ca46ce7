"""The corpus formats, one a file, and how to tell them apart."""

from collections.abc import Iterator
from dataclasses import replace

from ibm1_spark.corpus.files.encoding import is_binary, named_encoding
from ibm1_spark.corpus.files.markup import (
    Tape,
    events,
    is_translation_document,
    is_xml,
    xml_encoding,
)
from ibm1_spark.corpus.files.sources import PARQUET_MAGIC, ZIP_MAGIC
from ibm1_spark.corpus.files.textfile import TextFile, written
from ibm1_spark.corpus.formats.alternating import Alternating
from ibm1_spark.corpus.formats.bars import Bars
from ibm1_spark.corpus.formats.base import Format, Record, Sentences
from ibm1_spark.corpus.formats.conll import conll_format, conll_sentences, is_surely_conll
from ibm1_spark.corpus.formats.documents import Document, Spooled, with_gaps
from ibm1_spark.corpus.formats.fast_align import FastAlign
from ibm1_spark.corpus.formats.handout import Handout, looks_like_handout
from ibm1_spark.corpus.formats.json_documents import (
    JsonDocument,
    is_json_array,
    is_marked_json,
    json_records,
)
from ibm1_spark.corpus.formats.jsonl import (
    SpooledJson,
    is_record,
    json_lines,
    jsonl_format,
    parsed,
    read_record,
)
from ibm1_spark.corpus.formats.parquet import Parquet, parquet_records
from ibm1_spark.corpus.formats.po import Catalogue, is_po, po_records
from ibm1_spark.corpus.formats.sides import has_document_starts, sentences_between_starts
from ibm1_spark.corpus.formats.table_layouts import delimited_format, has_csv_header
from ibm1_spark.corpus.formats.tmx import tmx_units
from ibm1_spark.corpus.formats.trimming import Trimming, are_labels
from ibm1_spark.corpus.formats.units import records_of
from ibm1_spark.corpus.formats.workbook import workbook_lines
from ibm1_spark.corpus.formats.xliff import xliff_units
from ibm1_spark.errors import InputError, NoCorpusError, at_line
from ibm1_spark.options.reading import Reading
from ibm1_spark.options.settings import FAST_ALIGN

_READERS = {
    "po": (po_records, Catalogue),
    "parquet": (parquet_records, Parquet),
    "json": (json_records, JsonDocument),
}
_XML_READERS = {"tmx": tmx_units, "xliff": xliff_units}
_MOST_COLUMNS = 1 << 14  # as in Excel
LONGEST_XML_TEXT = 200 * 10**6  # outside a segment; XLIFF may carry the original file
_JSON_SUFFIXES = (".jsonl", ".ndjson", ".json")


def document_kind(suffix: str, start: bytes, reading: Reading, is_side: bool = False) -> str | None:
    """Name the kind of a file that has to be spooled first, or return None for any other."""
    if start.startswith(PARQUET_MAGIC) and is_binary(start[:4096]):
        return "parquet"
    if start.startswith(ZIP_MAGIC):  # any other zip has been opened by now
        return "xlsx"
    may_be_marked = reading.for_rewriting or (is_side and suffix.lower() == ".json")
    is_json = is_json_array(start) or (may_be_marked and is_marked_json(start))
    if reading.input_format in (None, "jsonl") and is_json:
        return "json"
    # A side may start with a comment, or be in a shared task's markup.
    if is_side and is_xml(start):
        return "xml" if is_translation_document(start) else None
    if reading.input_format:
        return {"tmx": "xml", "xliff": "xml", "po": "po"}.get(reading.input_format)
    if is_xml(start) or suffix.lower().endswith((".tmx", ".xlf", "xliff")):
        return "xml" if start else None
    return "po" if is_po(start) or suffix.lower() in (".po", ".pot") else None


def read_document(kind: str, document: Document) -> tuple[TextFile, Format]:
    """Spool a document, and return the spool with the format that reads it."""
    if document.reading.by and kind != "parquet":  # which can read single columns
        document = replace(document, reading=replace(document.reading, with_fields=True))
    if kind == "xlsx":
        return _read_workbook(document)
    if kind == "xml":
        return _read_xml(document)
    reader, form = _READERS[kind]
    document = replace(document, format=form())
    return document.spool(reader(document))


def _read_workbook(document: Document) -> tuple[TextFile, Format]:
    reading = document.reading
    file = written(document.name, workbook_lines(document), document.scratch)
    plain = reading.leaving("quotes")
    sheet = delimited_format(document.name, file.head(), "tsv", plain)
    sheet.name = "xlsx"
    if reading.columns:  # no stray TAB can have shifted a workbook's cells
        sheet.width = _MOST_COLUMNS
    return file, sheet


def _read_xml(document: Document) -> tuple[TextFile, Format]:
    name, reading = document.name, document.reading
    encoding = named_encoding(reading.encoding) if reading.encoding else None
    tape = Tape() if reading.for_rewriting else None
    start = document.stream.peek(4096)[:4096]
    document.format.original_encoding = xml_encoding(name, start, encoding)
    xml = events(name, document.stream, encoding, LONGEST_XML_TEXT, tape)
    root = next(xml)
    if root.value not in _XML_READERS:
        cause = f"XML of <{root.value:.40}>, and neither TMX nor XLIFF"
        raise NoCorpusError(f"{name}, line {root.line}: {cause}")
    document.format.name = root.value
    records = records_of(document, _XML_READERS[root.value](document, root, xml), tape)
    if tape:
        form = document.format
        form.encoding = tape.encoding
        form.kinds = (root.value, "xml")
        form.is_whole = True
        records = with_gaps(records, tape.cut)
    return document.spool(records)


def marked_side(
    file: TextFile, suffix: str, reading: Reading, is_side: bool
) -> tuple[Spooled, Iterator[Record | str]] | None:
    """Return the format and the records of marked text whose sentences are not simply its lines."""
    head = file.head()
    first = next((line for line in head if line.strip()), "")
    if not first:
        return None
    is_json_side = is_side and suffix.lower() in _JSON_SUFFIXES and is_record(parsed(first))
    if not (reading.for_rewriting or is_json_side):
        is_told = reading.input_format or (reading.columns and not is_side)
        if is_told or not is_surely_conll(head, suffix):
            return None
        if not is_side:
            cause = "is CoNLL, which has one side; give the translations with --foreign"
            raise InputError(f"{file.name}: {cause} (or --input-format tsv, if they are pairs)")
        suffix = ".conll"
    if suffix.lower() in _JSON_SUFFIXES or is_record(parsed(first)):
        return (SpooledJson(is_one_side=True), json_lines(file)) if is_side else None
    if not reading.input_format and (columns := conll_format(head, suffix)):
        return columns, conll_sentences(file)
    if is_side and has_document_starts(head):
        return Spooled(is_one_side=True), sentences_between_starts(file)
    return None


def has_two_sides(head: list[str], suffix: str) -> bool:
    """Tell whether lines that might as well be one side's are pairs beyond doubt."""
    lines = [line for line in head if line.strip()]
    parted = (sum(line.count(mark) == 1 for line in lines) for mark in ("|||", "\t"))
    return suffix.lower() in (".csv", ".tsv") or 2 * max(parted) > len(lines)


def holds_pairs(head: list[str], suffix: str) -> bool:
    """Tell a corpus from the prose and the lists that may lie beside one."""
    lines = [line for line in head if line.strip()]
    if not lines:
        return False
    if suffix.lower() in (".csv", ".tsv", *_JSON_SUFFIXES) or read_record(lines[0]):
        return True
    is_in_threes = all(bool(line.strip()) == (k % 3 < 2) for k, line in enumerate(head))
    return (is_in_threes and len(lines) > 2) or 2 * sum(map(_has_two_texts, lines)) > len(lines)


def _has_two_texts(line: str) -> bool:
    cells = [cell.strip() for cell in line.replace("|||", "\t").split("\t")]
    texts = [cell for cell in cells if any(map(str.isalpha, cell)) and not are_labels([cell])]
    return len(texts) > 1


def choose_format(name: str, suffix: str, head: list[str], reading: Reading) -> Format:
    """Choose the format of a file that starts with the lines `head`."""
    kind = reading.input_format or detect(name, suffix.lower(), head)
    columns = reading.column_names
    is_table = _has_columns_of_bars(head) and (columns or reading.repairs("numbers"))
    if kind in ("tsv", "csv") or (kind == "bars" and is_table):
        try:
            return delimited_format(name, head, kind, reading)
        except InputError:
            if kind != "bars" or columns:  # otherwise the lines are malformed pairs
                raise
    if kind == "jsonl":
        return jsonl_format(name, head, reading.wanted)
    if kind in ("parquet", "xlsx"):
        raise InputError(f"{name}: not {'a Parquet file' if kind == 'parquet' else 'a workbook'}")
    is_guessed_handout = kind == "handout" and not reading.input_format
    if is_guessed_handout and reading.for_rewriting and all(map(str.strip, head)):
        raise no_translations(name)  # two lines of one side are no pair
    if columns:
        raise InputError(f"{name}: the {kind} format has no columns; drop --columns")
    return {
        "handout": Handout(),
        "bars": Bars(),
        "alternating": Alternating(),
        FAST_ALIGN: FastAlign(),
    }[kind]


def no_translations(name: str) -> InputError:
    advice = "give --foreign FILE, or name both fields with --columns"
    return InputError(f"{name}: has no translations; {advice}")


def _has_columns_of_bars(head: list[str]) -> bool:
    counts = {line.count("|||") for line in head if line.strip()}
    return len(counts) == 1 and counts.pop() > 1


def trimming_for(name: str, form: Format, head: list[str], reading: Reading) -> Trimming:
    if reading.for_rewriting and isinstance(form, Spooled):
        return Trimming()
    form.parse(head[form.preamble :], form.preamble + 1, first := Sentences(name))
    return Trimming.of(first, reading)


def detect(name: str, suffix: str, head: list[str]) -> str:
    text = [line for line in head if line.strip()]
    barred = sum("|||" in line for line in text)
    tabbed = sum("\t" in line for line in text)
    if not text:
        return "bars"
    if suffix in _JSON_SUFFIXES or read_record(text[0]):
        return "jsonl"
    if suffix in (".tsv", ".tab") and tabbed and barred < len(text):
        return "tsv"
    if suffix == ".csv" and barred < len(text):
        return "csv"
    if 2 * barred >= len(text):
        return "bars"
    return _detect_without_bars(name, head, text)


def _detect_without_bars(name: str, head: list[str], text: list[str]) -> str:
    """Tell the format of a file in which most lines have no bars. `text` has those not blank."""
    in_pairs = looks_like_handout(head)
    has_blank_thirds = not "".join(head[2::3]).strip()
    is_surely_handout = in_pairs and len(text) > 2 and has_blank_thirds
    is_mostly_tabbed = 2 * sum("\t" in line.strip() for line in text) > len(text)
    if is_mostly_tabbed and not is_surely_handout:
        return "tsv"
    if has_csv_header(head):
        return "tsv" if "\t" in text[0] else "csv"
    if in_pairs:
        return "handout"
    if any("|||" in line for line in text):
        return "bars"
    if any("\t" in line for line in text):
        return "tsv"
    if len(text) < len(head) and has_blank_thirds:
        return "handout"
    raise at_line(
        name,
        head.index(text[0]) + 1,
        "no '|||' or tab between two sides, and no blank line after two; give --foreign FILE "
        "if this is one side, or --input-format (alternating, csv, handout)",
    )
