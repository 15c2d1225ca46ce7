"""Open a glossary's files, and tell their kind."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ibm1_spark.corpus.files.sources import ZIP_MAGIC, Member, find_data_members
from ibm1_spark.corpus.files.textfile import HEAD_LINES, text_of
from ibm1_spark.corpus.formats.cells import unprotected
from ibm1_spark.corpus.formats.documents import Document
from ibm1_spark.corpus.formats.jsonl import parsed
from ibm1_spark.corpus.formats.table_layouts import dialect_of
from ibm1_spark.corpus.formats.workbook import workbook_lines
from ibm1_spark.corpus.glossaries.entries import Glossary, TermPair
from ibm1_spark.corpus.glossaries.tables import Row, glossary_of_rows
from ibm1_spark.corpus.glossaries.tbx import is_tbx, read_tbx
from ibm1_spark.errors import at_line
from ibm1_spark.language.names import Sides
from ibm1_spark.options.reading import Reading
from ibm1_spark.storage.compressing import format_of
from ibm1_spark.storage.scratch import Scratch

# An entry for the word # is no comment.
_COMMENT = re.compile(r"#+$|#+ (?!\|\|\|)(?!\S+ [\d.]+$)(?!#$)|#[^\t,;| ]*$")
_PRIORS = ("LEX", "HMMF", "HMMR", "FERF", "FERR")  # eflomal's lines; the first are word pairs
_OUR_LEXICON = "word,translation,probability"  # as CSV, in which even numbers are protected


def read_glossary(
    location: str,
    reading: Reading,
    scratch: Scratch,
    wanted: Sides | None = None,
    may_be_list: bool = False,
) -> Glossary:
    """Read all files of a glossary. `wanted` names the terms' side and the translations'.

    With `may_be_list`, a line of plain text is one term. Otherwise it is a pair of words.
    """
    whole = Glossary(location, [])
    for member in find_data_members(location, scratch):
        part = _read(member, reading, scratch, whole.sides or wanted, may_be_list)
        whole = Glossary(location, whole.pairs + part.pairs, whole.sides or part.sides)
    return whole


def _read(
    member: Member, reading: Reading, scratch: Scratch, wanted: Sides | None, may_be_list: bool
) -> Glossary:
    name = member.name
    with member.open() as (stream, in_place):
        path = member.path if in_place else None
        start = stream.peek(4096)[:4096]
        if is_tbx(start):
            return read_tbx(name, stream, wanted)
        if start.startswith(ZIP_MAGIC):
            document = Document(name, stream, path, replace(reading, may_lack_sheet=True), scratch)
            rows = _table_rows(name, list(workbook_lines(document)), "tsv", reading.leaving("all"))
            return glossary_of_rows(name, list(rows), wanted)
        texts = text_of(name, stream, path, reading.encoding, scratch).all_lines()
        lines = [line.strip(" \r") for line in texts]
    if _is_json_entry(next(filter(None, lines), "")):
        return Glossary(name, list(_json_pairs(name, lines)))
    lines = ["" if _COMMENT.match(line) else line for line in lines]
    if all(line.split()[0] in _PRIORS for line in lines if line.strip()):
        lines = [line[4:] if line.startswith("LEX") else "" for line in lines]
    if kind := _kind_of_table(name, lines[:HEAD_LINES], may_be_list):
        return glossary_of_rows(name, list(_table_rows(name, lines, kind, reading)), wanted)
    if may_be_list:
        terms = (line.partition("\t")[0].strip() for line in lines)
        return Glossary(name, [TermPair(k, term) for k, term in enumerate(terms, 1) if term])
    return glossary_of_rows(name, list(_word_rows(name, lines)), wanted, has_notes=False)


def _kind_of_table(name: str, head: list[str], may_be_list: bool) -> str | None:
    """Tell the kind of a table. A comma or a semicolon between spaces is a word, and parts none."""
    filled = [re.sub(" [,;] ", " ", line) for line in head if line]

    def most_have(mark: str) -> bool:
        return 2 * sum(mark in line for line in filled) > len(filled)

    if format_of(name) == "csv" and filled:
        return "csv"
    if most_have("\t") or (may_be_list and format_of(name) == "tsv"):
        return "tsv"
    if most_have("|||"):
        return "bars"
    return "csv" if not may_be_list and (most_have(",") or most_have(";")) else None


def _table_rows(name: str, lines: list[str], kind: str, reading: Reading) -> Iterator[Row]:
    layout = dialect_of([line for line in lines[:HEAD_LINES] if line] or [""], kind, reading)
    has_apostrophes = format_of(name) in ("tsv", "csv") and reading.repairs("apostrophes")
    is_our_lexicon = lines[:1] == [_OUR_LEXICON]
    for index, cells in layout.rows(lines):
        if isinstance(cells, str):
            raise at_line(name, index + 1, cells)
        cells = [cell.strip() for cell in cells]
        if is_our_lexicon:
            cells = [cell.removeprefix("'") for cell in cells]
        elif has_apostrophes:
            cells = [unprotected(cell, kind == "csv") for cell in cells]
        if index >= layout.preamble and any(cells):
            yield index + 1, cells


def _word_rows(name: str, lines: Iterable[str]) -> Iterator[Row]:
    for number, words in enumerate(map(str.split, lines), 1):
        if len(words) not in (0, 2, 3):
            cause = f"{len(words)} fields; an entry is an e word, an f word and perhaps a weight"
            raise at_line(name, number, cause)
        if words:
            yield number, words


def _is_json_entry(line: str) -> bool:
    record = parsed(line)
    return isinstance(record, dict) and "term" in record


def _json_pairs(name: str, lines: Iterable[str]) -> Iterator[TermPair]:
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            record = parsed(line)
            term, *translations = [record["term"], *(x["text"] for x in record["translations"])]
        except (TypeError, KeyError):
            term, translations = None, []
        if not (isinstance(term, str) and all(isinstance(text, str) for text in translations)):
            raise at_line(name, number, 'not an entry with "term", and "translations" with "text"')
        yield from (TermPair(number, term, translation) for translation in translations or [""])
