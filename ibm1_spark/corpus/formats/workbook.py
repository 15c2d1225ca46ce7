"""Excel workbooks: one sheet, written out as TSV with a line for each row."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain, islice, repeat
from typing import Any, cast

from ibm1_spark.corpus.files.markup import START, events
from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES
from ibm1_spark.corpus.formats.documents import Document
from ibm1_spark.errors import InputError, at_line, missing_extra

_MOST_ROWS = 1 << 20  # as in Excel
_MOST_STRING_BYTES = 256 * 10**6  # the shared strings are held in memory
_MOST_HELD_ELEMENTS = 500_000  # of one row, one string, or any other part
_ERROR = re.compile(r"#(N/A|NAME\?|GETTING_DATA|(NULL|DIV/0|VALUE|REF|NUM|SPILL|CALC|FIELD)!)")
_STREAMED = {"row", "si"}


def workbook_lines(document: Document) -> Iterator[str]:
    name = document.name
    path = document.path()
    try:
        import openpyxl
    except ImportError:
        raise missing_extra(f"{name}: a workbook", "openpyxl", "office") from None
    _check_limits(name, path)
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            yield from _lines(name, _chosen_sheet(document, book.worksheets))
        except (InputError, MemoryError):
            raise
        except Exception as error:  # openpyxl has no error of its own for a part that is wrong
            raise InputError(f"{name}: the workbook is damaged ({str(error)[:200]})") from None


def _check_limits(name: str, path: Any) -> None:
    """Check the size of each part before openpyxl, which has no limits, sees any."""
    with zipfile.ZipFile(path) as archive:
        for part in archive.infolist():
            with archive.open(part) as stream:
                if b"<" not in cast(Any, stream).peek(8)[:8] and not part.filename.endswith(
                    (".xml", ".rels")
                ):
                    continue  # a picture
                if "sheet" not in part.filename and part.file_size > _MOST_STRING_BYTES:
                    raise InputError(f"{name}: over the limit of 256 MB of strings; save it as CSV")
                if part.filename.endswith((".vml", "calcChain.xml")):  # which are never read
                    continue
                elements = size = 0
                for kind, value, *_ in events(
                    f"{name}/{part.filename}", stream, None, MAX_LINE_BYTES
                ):
                    elements, size = elements + (kind == START), size + len(value)
                    if kind == START and value in _STREAMED:
                        elements = size = 0
                    if elements > _MOST_HELD_ELEMENTS or size > 32 * MAX_LINE_BYTES:
                        raise InputError(f"{name}: a row or a part is too large; save it as CSV")


def _chosen_sheet(document: Document, sheets: list[Any]) -> Any:
    name, wanted = document.name, document.reading.sheet
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly, and rows would be lost
        if wanted and sheet.title.casefold() == wanted.casefold():
            return sheet
    if wanted and not document.reading.may_lack_sheet:
        raise InputError(f"{name}: has {', '.join(s.title for s in sheets)}; check --sheet")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    filled = [sheet for sheet in visible if any(_lines(name, sheet))]
    if not filled:
        raise InputError(f"{name}: the corpus is empty")
    if len(filled) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in filled)
        raise InputError(f"{name}: the sheets {titles} have text; choose one with --sheet")
    return filled[0]


def _lines(name: str, sheet: Any) -> Iterator[str]:
    """Yield a sheet's rows as lines. Empty rows at the end are only formatting."""
    empty, width = 0, 2
    for number, row in enumerate(islice(sheet.iter_rows(values_only=True), _MOST_ROWS + 1), 1):
        cells = ["" if value is None else _text(str(value)) for value in row]
        width = max(width, len(cells) if len(cells) < 100 else 0)
        line = "\t".join(chain(cells, repeat("", width - len(cells))))
        if number > _MOST_ROWS or len(line) > MAX_LINE_BYTES:
            raise at_line(name, number, "more rows than Excel has, or one over the limit of 1 MB")
        if line.strip():
            yield from chain(repeat("", empty), [line])
        empty = 0 if line.strip() else empty + 1


def _text(cell: str) -> str:
    """Return a cell's text.

    A formula's error is none, and Excel writes a control character as _x000D_ or the like.
    """
    if _ERROR.fullmatch(cell):
        return ""
    cell = re.sub(r"_x([0-9A-Fa-f]{4})_", lambda escape: chr(int(escape[1], 16)), cell)
    return re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", cell)
