"""TSV and CSV: two text columns, perhaps among others, perhaps under a title and a header."""

import csv
import logging
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from ibm1_spark.corpus.files.languages import Sides, find_side, matched, refuse_titles
from ibm1_spark.corpus.files.textfile import HEAD_LINES, MAX_LINE_BYTES
from ibm1_spark.corpus.formats.base import Format, Sentences, with_sentence
from ibm1_spark.corpus.formats.headers import is_column_name, is_header
from ibm1_spark.corpus.formats.trimming import are_labels
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.settings import Settings

log = logging.getLogger(__name__)

_NUMBER = re.compile(r"[-+]?(\d[\d,.]*|\.\d+)([eE][-+]?\d+)?%?|-?inf|nan|n/a", re.IGNORECASE)
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')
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

    def __post_init__(self) -> None:
        self.padding = " " if self.delimiter == "|||" else ""
        if self.delimiter in ",;|":
            self.kinds = ("csv",)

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
            elif len(cells) <= max(self.e_column, self.f_column) or _width(cells) > self.width:
                cause = f"the file has {self.width} columns, this row {len(cells)}"
                out.add_malformed(line, cause + self.advice * (len(cells) > self.width))
            else:
                e, f = cells[self.e_column], cells[self.f_column]
                if self.watchful and ('""' in e or '""' in f):
                    before = (e, f)
                    e, f = map(_unquoted, (e, f))
                    if before != (e, f):
                        out.note("quotes", line)
                fields = (
                    None if out.fields is None else {self.label(k): x for k, x in enumerate(cells)}
                )
                out.add(line, e, f, fields)

    def with_side(self, text: str, side: int, old: str, new: str) -> str:
        body = text.rstrip("\r\n")
        if self.quoted:
            mark = re.escape(self.delimiter)
            cells = re.findall(
                rf'(?:\A|{mark})(\ufeff? *"(?:[^"]|"")*+"[^{mark}]*|[^{mark}]*)', body
            )
        else:
            cells = body.split(self.delimiter)
        column = (self.e_column, self.f_column)[side]
        cells[column] = self._cell_with(cells[column], old, new)
        return self.delimiter.join(cells) + text[len(body) :]

    def _cell_with(self, cell: str, old: str, new: str) -> str:
        """Put a new sentence into a cell, which is quoted if it was so or now has to be."""
        quoted = _QUOTED.fullmatch(cell.strip("\ufeff \r"))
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


def _width(cells: list[str]) -> int:
    """Count the columns up to the last that holds text, since spreadsheets pad rows with empty
    ones.
    """
    return max((k + 1 for k, cell in enumerate(cells) if cell.strip()), default=0)


def _readable_rows(layout: Delimited, head: list[str]) -> list[tuple[int, list[str]]]:
    rows = layout.rows(head)
    return [(k, cells) for k, cells in rows if not isinstance(cells, str) and _width(cells)]


def _has_doubled_quotes(cell: str) -> bool:
    return bool(_QUOTED.fullmatch(cell := cell.strip())) and '""' in cell[1:-1]


def _unquoted(cell: str) -> str:
    return cell.strip()[1:-1].replace('""', '"') if _has_doubled_quotes(cell) else cell


def _tsv_layout(name: str, head: list[str], settings: Settings) -> Delimited:
    """Take a TSV file for quoted if all of its quotes are where a CSV writer puts them, and some
    had a reason to be.
    """
    if not settings.repairs("quotes") or not any('"' in line for line in head):
        return Delimited("\t", False, watchful=settings.repairs("quotes"))
    text = "\n".join(line.rstrip("\r") for line in head)
    cells = re.findall(r'(?:^|(?<=\t))(?:"(?:[^"]|"")*+"(?=\t|$)|[^\t\n]+)', text, re.MULTILINE)
    if len(head) >= HEAD_LINES and cells[-1].startswith('"'):  # it may go on in the next line
        cells.pop()
    quoted = [cell for cell in cells if '"' in cell]
    words = [cell for cell in cells if not _NUMBER.fullmatch(cell.strip())]
    as_excel = len(quoted) > 2 and all(("," in cell) == ('"' in cell) for cell in words)
    reasons = any('""' in cell[1:-1] or "\n" in cell or "\t" in cell for cell in quoted)
    rows = _readable_rows(Delimited("\t", True), head)
    steady = len({len(cells) for _, cells in rows if len(cells) > 1}) == 1
    spanning = sum("\t" in cell and "\n" in cell for cell in quoted)  # two bare quotes, rows apart
    is_written = all(map(_QUOTED.fullmatch, quoted)) and steady and not spanning
    if is_written and (reasons or as_excel or len(quoted) == len(words)):
        log.warning("%s: read as quoted, as CSV is (--as-is quotes keeps the quotes)", name)
        return Delimited("\t", True)
    return Delimited("\t", False)


def _csv_layout(head: list[str]) -> Delimited:
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?\s*', head[0]):
        return Delimited(declared[1], True, preamble=1)

    def steadiness(layout: Delimited) -> int:
        widths = Counter(len(cells) for _, cells in _readable_rows(layout, head) if len(cells) > 1)
        return max(widths.values(), default=0)

    # On a tie the rarer character wins: prose has commas.
    return max((Delimited(mark, True) for mark in "\t|;,"), key=steadiness)


def has_csv_header(head: list[str]) -> bool:
    rows = _readable_rows(_csv_layout(head), head[:6])
    return any(sum(map(is_column_name, cells)) >= 2 for _, cells in rows)


def delimited_format(name: str, head: list[str], kind: str, settings: Settings) -> Delimited:
    """Tell a table's columns and its header.

    `kind` is csv, tsv, or bars with more than two fields.
    """
    layout = Delimited("|||", False)
    if kind != "bars":
        layout = _csv_layout(head) if kind == "csv" else _tsv_layout(name, head, settings)
    rows = [(k, cells) for k, cells in _readable_rows(layout, head) if k >= layout.preamble]
    rows = rows[next((k for k, (_, cells) in enumerate(rows) if _filled(cells) > 1), 0) :]
    if not rows:
        return layout
    line, first = rows[0]
    body = [cells for _, cells in rows[1:]]
    layout.width = max(2, Counter(_width(cells) for _, cells in rows).most_common(1)[0][0])
    labels = [cell.strip().strip('"') for cell in first]
    columns = settings.column_names
    labels += [""] * (layout.width - len(labels))
    below = [
        [c[k].strip() for c in body if k < len(c) and c[k].strip()] for k in range(len(labels))
    ]
    texts = [label for label, cells in zip(labels, below, strict=True) if not are_labels(cells)]
    saved = [find_side(side, texts) for side in settings.saved_sides or ()]
    if not columns and settings.header != "no" and len({*filter(None, saved)}) == 2:
        layout.e_column, layout.f_column = (labels.index(str(label)) for label in saved)
        sides = labels[layout.e_column], labels[layout.f_column]
        cells_of = {label: below[labels.index(label)] for label in texts}
        refuse_titles(name, sides, settings.saved_sides or sides, cells_of)
        is_named = True
    elif columns:
        is_named = not all(map(str.isdecimal, columns))
        layout.e_column, layout.f_column = (_column(name, c, labels, layout) for c in columns)
        layout.width = max(layout.width, *(len(cells) for _, cells in rows))
    else:
        used = _text_columns(name, line, labels[: layout.width], below, settings)
        (layout.e_column, layout.f_column), is_named = used or (0, 1), False
    layout.advice = "; if the others are notes, give --columns" * (not columns)
    chosen = [labels[layout.e_column], labels[layout.f_column]]
    over_numbers = any(
        len(cells) > 2
        and _are_numbers(cells)
        and not re.search(r"\d|^$", label)
        and not _NUMBER.fullmatch(label)
        for label, cells in zip(labels, below, strict=True)
    )
    header = settings.header
    if (
        is_named
        or header == "yes"
        or (not header and (over_numbers or is_header(name, line, chosen, body)))
    ):
        layout.preamble = rows[0][0] + 1 + "".join(first).count("\n")
        if not columns and matched(settings.saved_sides, chosen) == (chosen[1], chosen[0]):
            layout.e_column, layout.f_column, chosen = (
                layout.f_column,
                layout.e_column,
                chosen[::-1],
            )
        layout.labels = tuple(labels)
        layout.sides = (chosen[0], chosen[1]) if all(chosen) else None
        message = "%s: line %d is the header; e is %r and f is %r (--header no makes it a pair)"
        log.info(message, name, line + 1, *chosen)
    return layout


def _are_numbers(cells: list[str]) -> bool:
    return all(map(_NUMBER.fullmatch, cells))


def _text_columns(
    name: str, line: int, labels: list[str], below: list[list[str]], settings: Settings
) -> list[int] | None:
    """Return the two columns that have text, if there are two."""
    used = [k for k, label in enumerate(labels) if label or below[k]]
    cells = {k: below[k] or [labels[k]] for k in used}
    text = [k for k in used if not (_are_numbers(cells[k]) or are_labels(cells[k]))]
    if len(text) == 3:  # as `sentences` writes them
        text = [k for k in text if labels[k] != "document"]
    if settings.repairs("numbers") and len(text) < len(used):
        if len(text) == 2:
            message = "%s: e is column %d and f is column %d; the others are numbers or keys (%s)"
            log.warning(message, name, *(k + 1 for k in text), "--columns chooses otherwise")
            return text
        if (
            len(used) == 2
            and text
            and any(" " in cell for cell in cells[text[0]])
            and len(below[text[0]]) > 1
        ):
            cause = "one column has text, and one keys; give the other side's file as --foreign"
            raise at_line(name, line + 1, f"{cause}, or --columns 1,2 if these are the pairs")
    if len(used) > 2:
        shown = ", ".join(repr(label[:20]) for label in labels[:8])
        raise at_line(
            name, line + 1, f"{len(used)} columns ({shown}); choose two with --columns E,F"
        )
    return used if len(used) == 2 else None


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _column(name: str, wanted: str, labels: list[str], layout: Delimited) -> int:
    folded = [label.casefold() for label in labels]
    if wanted.isdecimal() and 1 <= int(wanted) <= max(layout.width, len(labels)):
        return int(wanted) - 1
    if wanted.casefold() in folded:
        return folded.index(wanted.casefold())
    if same := not wanted.isdecimal() and find_side(wanted, labels):
        return labels.index(same)
    shown = ", ".join(repr(label[:20]) for label in labels)
    raise InputError(f"{name}: --columns names {wanted!r}, but the first row is {shown}")
