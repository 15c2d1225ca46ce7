"""Read a dictionary from a list of word pairs, a table, a workbook, TBX or JSON Lines."""

import csv
import logging
import re
from collections.abc import Iterator

from ibm1_spark.alignment.writing import NULL_NAME, unescape
from ibm1_spark.commands.train.dictionary import Dictionary, weight_of
from ibm1_spark.corpus import glossaries
from ibm1_spark.corpus.files.sources import ZIP_MAGIC, find_data_members
from ibm1_spark.corpus.files.textfile import text_of
from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.formats.cells import unprotected
from ibm1_spark.corpus.formats.documents import Document
from ibm1_spark.corpus.formats.headers import is_column_name
from ibm1_spark.corpus.formats.workbook import workbook_lines
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.language.names import Sides
from ibm1_spark.options.reading import Reading
from ibm1_spark.storage.compressing import format_of
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)

_MOST_TITLE_ROWS = 6  # with the header, in a glossary that someone has edited
_OTHER_PRIORS = ("HMMF", "HMMR", "FERF", "FERR")  # eflomal's lines that are not about word pairs
_COMMENT = re.compile(
    r"#+$|#+ (?!\|\|\|)(?!\S+ [\d.]+$)(?!#$)|#[^\t,;| ]*$"
)  # and not an entry for the word #
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?|nan|inf", re.IGNORECASE)


def read_dictionary(location: str, scratch: Scratch, sides: Sides | None = None) -> Dictionary:
    """Read a list of word pairs or a glossary. `sides` choose among the languages of TBX."""
    texts = list[str]()
    for member in find_data_members(location, scratch):
        with member.open() as (stream, in_place):
            path = member.path if in_place else None
            if glossaries.is_tbx(start := stream.peek(4096)[:4096]):
                return _unweighted(glossaries.tbx_pairs(member.name, stream, sides))
            if start.startswith(ZIP_MAGIC):
                texts += workbook_lines(Document(member.name, stream, path, Reading(), scratch))
            else:
                texts += text_of(member.name, stream, path, None, scratch).all_lines()
    every_line = [(k, line.strip(" \r")) for k, line in enumerate(texts, 1) if line.strip()]
    if every_line and glossaries.is_json_entry(every_line[0][1]):
        return _unweighted(glossaries.json_pairs(location, every_line))
    lines = [(k, line) for k, line in every_line if not _COMMENT.match(line)]
    mark = _delimiter([line for _, line in lines[:100]])
    rows = list(_rows(location, lines, mark))
    for k, (_, cells) in enumerate(rows[:_MOST_TITLE_ROWS]):
        if tuple(map(str.lower, cells[:3])) == glossaries.COLUMNS[:3]:
            return _unweighted(glossaries.table_pairs(location, rows[k + 1 :]))
    return _of_rows(location, rows, mark)


def _unweighted(pairs: Sentences) -> Dictionary:
    if not pairs.e:
        raise InputError(f"{pairs.name}: the dictionary is empty")
    return Dictionary(pairs, [1.0] * len(pairs.e))


def _of_rows(location: str, rows: list[tuple[int, list[str]]], mark: str | None) -> Dictionary:
    pairs = Sentences(location)
    weights = []
    thirds = [cells[2] for _, cells in rows if len(cells) > 2 and cells[2]]
    weighted = not mark or 2 * sum(map(bool, map(_NUMBER.fullmatch, thirds))) >= len(thirds)
    if rows and _is_header(first := rows[0][1], weighted):
        log.info("%s: line %d is the header", location, rows.pop(0)[0])
        pairs.keys = first[0], first[1]
    if mark and (noted := sum(len(cells) > 2 + weighted for _, cells in rows)):
        log.info("%s: passed over the notes of %s entries", location, f"{noted:,}")
    for number, cells in rows:
        if len(cells) < 2 or (len(cells) > 3 and not mark):
            cause = f"{len(cells)} fields; an entry is an e word, an f word and perhaps a weight"
            raise at_line(location, number, cause)
        weight = weight_of(cells[2]) if weighted and len(cells) > 2 and cells[2] else 1.0
        if weight is None:
            raise at_line(location, number, f"{cells[2][:40]!r} is not a weight of 0 or more")
        pairs.add(number, unescape(cells[0], NULL_NAME), unescape(cells[1], NULL_NAME))
        weights.append(weight)
    if not weights:
        raise InputError(f"{location}: the dictionary is empty")
    return Dictionary(pairs, weights)


def _is_header(cells: list[str], weighted: bool) -> bool:
    if weighted and len(cells) > 2 and cells[2]:
        return cells[2].isalpha() and weight_of(cells[2]) is None
    return len(cells) > 1 and all(len(cell) > 1 and is_column_name(cell) for cell in cells[:2])


def _delimiter(head: list[str]) -> str | None:
    """Tell the delimiter, which is None for white space.

    A comma or a semicolon between spaces is a word.
    """
    for mark in ("\t", "|||", ";", ","):
        lines = (line.replace(f" {mark} ", " ") if mark in ";," else line for line in head)
        if 2 * sum(mark in line for line in lines) > len(head):
            return mark
    return None


def _rows(
    name: str, lines: list[tuple[int, str]], mark: str | None
) -> Iterator[tuple[int, list[str]]]:
    head = [line for _, line in lines[:100]]
    is_priors = bool(head) and all(line.split()[0] in ("LEX", *_OTHER_PRIORS) for line in head)

    def without_apostrophe(cell: str) -> str:
        if head[0] == "word,translation,probability":  # our own, which protects numbers too
            return cell.removeprefix("'")
        return unprotected(cell, mark != "\t") if format_of(name) in ("tsv", "csv") else cell

    for number, line in lines:
        try:
            cells = (
                next(csv.reader([line], delimiter=mark, strict=True))
                if mark in (";", ",")
                else line.split(mark)
            )
        except csv.Error as error:
            raise at_line(name, number, f"a quote is not closed or not doubled ({error})") from None
        while len(cells) > 2 and not cells[-1].strip():
            cells.pop()
        if not (is_priors and cells[0] in _OTHER_PRIORS):
            yield number, [without_apostrophe(cell.strip()) for cell in cells[is_priors:]]
