"""TSV and CSV: two text columns, perhaps among others, perhaps under a title and a header."""

import csv
import logging
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES
from ibm1_spark.corpus.formats.base import Format, Sentences
from ibm1_spark.errors import InputError, at_line

log = logging.getLogger(__name__)

_COLUMN_WORDS = """
    e f a b l src tgt trg source target original translation translated text sentence segment
    foreign lang language id reference input output left right
    english french german spanish chinese hindi italian portuguese russian japanese korean arabic
    dutch czech polish turkish swedish finnish greek romanian hungarian vietnamese indonesian
    anglais français francais englisch deutsch inglés español
    en fr de es zh hi it pt ru ja ko ar nl cs pl tr sv fi el ro hu vi uk us gb cn tw br
    eng fra fre deu ger spa zho chi cmn hin ita por rus jpn kor ara nld ces pol tur swe fin
"""
_COLUMN_NAMES = frozenset(_COLUMN_WORDS.split())
_Row = tuple[int, list[str] | str]  # where it starts, and its cells or why it cannot be read


@dataclass
class Delimited(Format):
    delimiter: str
    quoted: bool  # CSV; in TSV a quote is text
    e_column: int = 0
    f_column: int = 1
    width: int = 2
    preamble: int = 0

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
                out.add_malformed(line, f"the file has {self.width} columns, this row {len(cells)}")
            else:
                out.add(line, cells[self.e_column], cells[self.f_column])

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


def _width(cells: list[str]) -> int:
    """Columns up to the last that holds text: spreadsheets pad rows with empty ones."""
    return max((k + 1 for k, cell in enumerate(cells) if cell.strip()), default=0)


def _readable_rows(layout: Delimited, head: list[str]) -> list[tuple[int, list[str]]]:
    rows = layout.rows(head)
    return [(k, cells) for k, cells in rows if not isinstance(cells, str) and _width(cells)]


def _is_column_name(cell: str) -> bool:
    words = re.findall(r"[^\W\d_]+", cell.lower())
    is_label = re.fullmatch(r"[\w ()/-]{1,40}", cell.strip())
    return bool(is_label and words) and _COLUMN_NAMES.issuperset(words)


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
    return any(sum(map(_is_column_name, cells)) >= 2 for _, cells in rows)


def delimited_format(
    name: str, head: list[str], quoted: bool, columns: tuple[str, str] | None, header: str | None
) -> Delimited:
    layout = _csv_layout(head) if quoted else Delimited("\t", False)
    rows = [(k, cells) for k, cells in _readable_rows(layout, head) if k >= layout.preamble]
    rows = rows[next((k for k, (_, cells) in enumerate(rows) if _filled(cells) > 1), 0) :]
    if not rows:
        return layout
    (line, first), body = rows[0], [cells for _, cells in rows[1:]]
    layout.width = max(2, Counter(_width(cells) for _, cells in rows).most_common(1)[0][0])
    if not quoted and all(re.fullmatch(r'".*"', c.strip()) for _, cells in rows for c in cells):
        log.warning("%s: quotes in TSV are text; if these are not, give --input-format csv", name)
    labels = [cell.strip().strip('"') for cell in first]
    by_name = columns is not None and not all(map(str.isdecimal, columns))
    if columns:
        layout.e_column, layout.f_column = (_column(name, c, labels, layout) for c in columns)
        layout.width = max(layout.width, *(len(cells) for _, cells in rows))
    else:
        used = [
            k for k in range(layout.width) if any("".join(c[k : k + 1]).strip() for _, c in rows)
        ]
        if len(used) > 2:
            shown = ", ".join(repr(label[:20]) for label in labels[:8])
            cause = f"{len(used)} columns ({shown}); choose two with --columns E,F"
            raise at_line(name, line + 1, cause)
        if len(used) == 2:
            layout.e_column, layout.f_column = used
    chosen = [*labels, *[""] * layout.width]
    chosen = [chosen[layout.e_column], chosen[layout.f_column]]
    if by_name or header == "yes" or (header is None and _is_header(name, line, chosen, body)):
        layout.preamble = rows[0][0] + 1 + "".join(first).count("\n")
        log.info("%s: line %d is the header; e is %r and f is %r", name, line + 1, *chosen)
    return layout


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _column(name: str, wanted: str, labels: list[str], layout: Delimited) -> int:
    folded = [label.casefold() for label in labels]
    if wanted.isdecimal() and 1 <= int(wanted) <= max(layout.width, len(labels)):
        return int(wanted) - 1
    if wanted.casefold() in folded:
        return folded.index(wanted.casefold())
    shown = ", ".join(repr(label[:20]) for label in labels)
    raise InputError(f"{name}: --columns names {wanted!r}, but the first row is {shown}")


def _is_header(name: str, line: int, labels: list[str], body: list[list[str]]) -> bool:
    known = sum(map(_is_column_name, labels))
    if known == 2:
        return True
    # Bare words above rows of sentences may be column names that are not in the list.
    bare = [bool(re.fullmatch(r"[\w-]+", label)) for label in labels]
    short = all(len(label.split()) <= 3 for label in labels)
    sentences = sum(len(" ".join(cells).split()) > len(cells) + 1 for cells in body)
    if body and sentences >= 0.9 * len(body) and (all(bare) or (known and short)):
        cause = f"is {labels[0]!r}, {labels[1]!r} a header or a pair? Give --header yes or no"
        raise at_line(name, line + 1, cause)
    return False
