"""Write pairs as XLIFF 1.2 and as an Excel workbook, which translators' tools import."""

import io
from collections.abc import Iterable, Mapping
from itertools import chain, groupby
from typing import IO, Any
from xml.sax.saxutils import escape, quoteattr

from ibm1_spark.commands.sentences.beads.results import FoundBead
from ibm1_spark.commands.sentences.inline_codes import for_xliff, paired_segments
from ibm1_spark.corpus.writers import NOT_IN_XML, CorpusPairs, tag_for
from ibm1_spark.errors import InputError
from ibm1_spark.frame.output.workbooks import text_cell
from ibm1_spark.language.names import Sides

_MOST_ROWS, LONGEST_CELL = 1 << 20, 32_767  # as in Excel
_COLUMN_WIDTH = 70  # characters


def write_xliff(
    beads: Iterable[FoundBead], sides: Sides, properties: Mapping[str, str], file: IO[bytes]
) -> None:
    """Write a <file> for each document. A unit's other fields are its context."""

    def write(text: str) -> None:
        file.write(f"{NOT_IN_XML.sub(' ', text)}\n".encode())

    source, target = (quoteattr(tag_for(side)) for side in sides)
    write('<?xml version="1.0" encoding="UTF-8"?>')
    write('<xliff version="1.2" xmlns="urn:oasis:names:tc:xliff:document:1.2">')
    for document, its_beads in groupby(beads, lambda bead: bead.document):
        about = f"original={quoteattr(document)} source-language={source} target-language={target}"
        write(f'<file {about} datatype="plaintext"><body>')
        for number, bead in enumerate(its_beads, 1):
            write(_unit(number, bead, properties))
        write("</body></file>")
    write("</xliff>")


def _unit(number: int, bead: FoundBead, properties: Mapping[str, str]) -> str:
    segments = paired_segments(bead.e, bead.f) or ([bead.e.text], [bead.f.text])
    e, f = map(for_xliff, segments)
    contexts = "".join(
        f"<context context-type={quoteattr(f'x-{name}')}>{escape(value)}</context>"
        for name, value in {"confidence": str(bead.confidence), **properties}.items()
    )
    return (
        f'<trans-unit id="{number}"><source>{e}</source><target state="translated">{f}</target>'
        f'<context-group purpose="information">{contexts}</context-group></trans-unit>'
    )


def write_workbook(pairs: CorpusPairs, file: IO[bytes]) -> None:
    from openpyxl import Workbook

    def cell_of(value: object) -> object:
        return text_cell(sheet, value) if isinstance(value, str) else value

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Pairs")
    for column in "AB":
        sheet.column_dimensions[column].width = _COLUMN_WIDTH
    columns = pairs.columns()
    rows: Iterable[list[Any]] = ([row.get(name) for name in columns] for row in pairs.rows())
    for number, row in enumerate(chain([columns], rows), 1):
        if number > _MOST_ROWS:
            raise InputError("there are more pairs than a workbook has rows; write TMX or CSV")
        sheet.append(list(map(cell_of, row)))
    book.save(packed := io.BytesIO())
    file.write(packed.getvalue())
