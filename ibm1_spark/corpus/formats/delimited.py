"""Read TSV and CSV by a layout that `table_layouts` has decided, and write their rows back."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES
from ibm1_spark.corpus.formats.base import Format, Sentences, with_sentence
from ibm1_spark.corpus.formats.cells import protected, unprotected
from ibm1_spark.language.names import Sides

QUOTED = re.compile(r'"((?:[^"]|"")*+)"')
_OPENING = re.compile('\ufeff? *"?')  # of a cell, before its text
_Row = tuple[int, list[str] | str]  # where it starts, and its cells or why it cannot be read


@dataclass
class Delimited(Format):
    delimiter: str
    quoted: bool  # as CSV is; otherwise a quote is text
    e_column: int = 0
    f_column: int = 1
    width: int = 2
    preamble: int = 0
    watchful: bool = False  # the first lines had no quote; a cell may yet show a writer's
    labels: tuple[str, ...] = ()  # of the header
    advice: str = ""  # for a row with more columns than the others
    has_apostrophes: bool = False  # before cells that a spreadsheet would take for formulas
    language_columns: tuple[int, ...] = ()
    header_line: int | None = None

    def __post_init__(self) -> None:
        self.padding = " " if self.delimiter == "|||" else ""
        self.name = {"|||": "bars", "\t": "tsv"}.get(self.delimiter, "csv")
        if self.name == "csv":
            self.kinds = ("csv",)

    def choices(self) -> list[str]:
        said = []
        if self.quoted and self.delimiter == "\t":
            said.append("it is quoted as CSV is (--as-is quotes keeps the quotes)")
        if self.header_line:
            said.append(f"line {self.header_line} is the header (--header no makes it a pair)")
        if self.sides or self.width > 2 or self.e_column:
            said.append("e is {} and f is {} (--columns chooses otherwise)".format(*self.keys))
        return said

    def label(self, column: int) -> str:
        """Return a name for a column that no other column has."""
        label = self.labels[column] if column < len(self.labels) else ""
        return label if label and self.labels.count(label) == 1 else f"column {column + 1}"

    @property
    def keys(self) -> Sides:
        return self.label(self.e_column), self.label(self.f_column)

    @property
    def by_line(self) -> bool:
        return not self.quoted

    def cut(self, data: bytes) -> int:
        if not self.quoted or b'"' not in data:
            return super().cut(data)
        mark = re.escape(self.delimiter).encode()
        cell = rb'(?: *+"(?:[^"]++|"")*+"|(?! *"))[^\n%b]*+' % mark
        rows = re.match(rb"(?:\xef\xbb\xbf)?(?:%b(?:%b%b)*+\n)*+" % (cell, mark, cell), data)
        end = rows.end() if rows and rows[0].endswith(b"\n") else 0
        # A quote that stays open beyond the line limit never closes; parsing will name its line.
        return end if len(data) - end <= MAX_LINE_BYTES else super().cut(data)

    def parse(self, lines: list[str], first_line: int, out: Sentences) -> None:
        for index, cells in self.rows(lines):
            line = first_line + index
            if isinstance(cells, str):
                out.add_malformed(line, cells)
            elif not "".join(cells).strip():
                out.add(line)
            elif len(cells) <= max(self.e_column, self.f_column) or width_of(cells) > self.width:
                cause = f"the file has {self.width} columns, this row {len(cells)}"
                out.add_malformed(line, cause + self.advice * (len(cells) > self.width))
            else:
                self._add(cells, line, out)

    def _add(self, cells: list[str], line: int, out: Sentences) -> None:
        if self.has_apostrophes and (bare := list(map(unprotected, cells))) != cells:
            cells = bare
            out.note("apostrophes", line)
        e, f = cells[self.e_column], cells[self.f_column]
        if self.watchful and ('""' in e or '""' in f):
            before = (e, f)
            e, f = map(_unquoted, (e, f))
            if before != (e, f):
                out.note("quotes", line)
        for column in self.language_columns:
            if column < len(cells):
                out.languages.add((self.label(column), cells[column]))
        fields = None if out.fields is None else {self.label(k): x for k, x in enumerate(cells)}
        out.add(line, e, f, fields)

    def with_side(self, text: str, side: int, old: str, new: str) -> str:
        body = text.rstrip("\r\n")
        cells = self._as_written(body)
        column = (self.e_column, self.f_column)[side]
        cells[column] = self._cell_with(cells[column], old, new)
        return self.delimiter.join(cells) + text[len(body) :]

    def without_formulas(self, text: str) -> str:
        """Put an apostrophe before each cell of a row that a spreadsheet would calculate."""
        body = text.rstrip("\r\n")
        cells = []
        for cell in self._as_written(body):
            opening = _OPENING.match(cell)
            assert opening
            value = cell[opening.end() :]
            cells.append(cell if value.startswith("'") else opening[0] + protected(value))
        return self.delimiter.join(cells) + text[len(body) :]

    def _as_written(self, row: str) -> list[str]:
        """Cut a row into its cells, which keep their quotes."""
        if not self.quoted:
            return row.split(self.delimiter)
        mark = re.escape(self.delimiter)
        return re.findall(rf'(?:\A|{mark})(\ufeff? *"(?:[^"]|"")*+"[^{mark}]*|[^{mark}]*)', row)

    def _cell_with(self, cell: str, old: str, new: str) -> str:
        """Put a new sentence into a cell, which is quoted if it was so or now has to be."""
        quoted = QUOTED.fullmatch(cell.strip("\ufeff \r"))
        if quoted and (self.quoted or old not in cell):
            value = quoted[1].replace('""', '"')
            value = with_sentence(value, old, new) if old in value else new
            return cell.replace(quoted[0], _in_quotes(value), 1)
        value = with_sentence(cell, old, new)
        if self.quoted and any(mark in new for mark in (self.delimiter, '"', "\n")):
            unmarked = value.lstrip("\ufeff ")
            return value[: len(value) - len(unmarked)] + _in_quotes(unmarked)
        return value

    def rows(self, lines: list[str]) -> Iterator[_Row]:
        if not self.quoted:
            yield from enumerate(line.split(self.delimiter) for line in lines)
            return
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
        start = 0
        while start < len(lines):
            offset = start
            rest = (
                lines[k].rstrip(" \r").replace("\r", " ") + "\n" for k in range(start, len(lines))
            )
            delimiter = self.delimiter
            reader = csv.reader(rest, delimiter=delimiter, strict=True, skipinitialspace=True)
            try:
                for cells in reader:
                    yield start, cells
                    start = offset + reader.line_num
            except csv.Error as error:
                yield start, f"a quote is not closed or not doubled ({error})"
                start += 1


def _in_quotes(value: str) -> str:
    return '"' + value.replace('"', '""') + '"'


def width_of(cells: list[str]) -> int:
    """Count the columns up to the last that holds text, since spreadsheets pad rows with empty
    ones.
    """
    return max((k + 1 for k, cell in enumerate(cells) if cell.strip()), default=0)


def _has_doubled_quotes(cell: str) -> bool:
    return bool(QUOTED.fullmatch(cell := cell.strip())) and '""' in cell[1:-1]


def _unquoted(cell: str) -> str:
    return cell.strip()[1:-1].replace('""', '"') if _has_doubled_quotes(cell) else cell
