"""CoNLL's columns: a token and its tags on each line, and a blank line after each sentence."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ibm1_spark.corpus.files.textfile import TextFile
from ibm1_spark.corpus.formats import conllu
from ibm1_spark.corpus.formats.base import Change, Original, Record
from ibm1_spark.corpus.formats.documents import Spooled
from ibm1_spark.corpus.formats.sides import BYTE_ORDER_MARK, DOCUMENT_START, buffers_of
from ibm1_spark.language.inline_tags import has_tags
from ibm1_spark.language.token_list import TokenList

SUFFIXES = (".conll", ".conllu", ".bio", ".iob", ".iob2")
TOKEN_TAG = re.compile(r"O|[BIESLU](-.+)?")
_BLANK_LINES = re.compile(r"(\n(?:[ \t\r]*\n)+)")
_SPACES = re.compile(" +")
_PREAMBLE = re.compile(rf"{BYTE_ORDER_MARK}?(?:[ \t\r]*\n|(?:#.*\n)*{DOCUMENT_START}.*\n?)*")


@dataclass
class Conll(Spooled):
    """A record's fields are its `comments`, its `columns`, and the `lines` of its rows from 0."""

    name = "conll"
    is_one_side: bool = True
    kinds: tuple[str, ...] = ("tsv",)
    separator: str = "\t"
    line_end: str = "\n"
    width: int = 1
    token_column: int = 0  # 1 if the lines are numbered
    first_number: int = 1  # of those lines
    tag_columns: tuple[int, ...] = ()
    attribute: str = ""  # of CoNLL-U's last column, if that has the tags

    @property
    def is_universal(self) -> bool:
        """Tell whether the file has the columns of CoNLL-U, and perhaps more after them."""
        return self.token_column == 1 and self.width >= conllu.WIDTH

    def _is_plain(self, block: str, rows: list[list[str]]) -> bool:
        """Tell whether a sentence has only full rows, with no comment and no stray white space."""
        if block.endswith(" ") or any(part in block for part in ("#", "\r", " \n")):
            return False
        return all(len(row) == self.width and all(row) for row in rows)

    def completed(self, record: Record) -> Record:
        assert record.original
        block = record.original.body
        rows = [line.split(self.separator) for line in block.split("\n")]
        lines: Sequence[int] = range(len(rows))
        comments: list[str] = []
        if not self._is_plain(block, rows):
            rows = _rows(block, self.separator)
            texts = block.replace("\r", "").split("\n")
            comments = [
                text for text, row in zip(texts, rows, strict=True) if self._is_comment(row)
            ]
            lines = [k for k, row in enumerate(rows) if not self._is_comment(row)]
            for k in lines:
                if len(rows[k]) != self.width and self._is_word(rows[k]):
                    fault = f"{len(rows[k])} columns, where other lines have {self.width}"
                    return record._replace(line=record.line + k, fault=fault)
            rows = [rows[k] for k in lines]
        if self.token_column:
            lines = [k for k, row in zip(lines, rows, strict=True) if self._is_word(row)]
            rows = conllu.words_of(rows, self.tag_columns, self.attribute)
        columns = [list(column) for column in zip(*rows, strict=True)] or [[]] * self.width
        fields = {"comments": comments, "columns": columns, "lines": lines}
        return record._replace(e=TokenList(columns[self.token_column]), fields=fields)

    def _is_word(self, row: list[str]) -> bool:
        return not (self.token_column and conllu.NO_WORD.fullmatch(row[0]))

    def _is_comment(self, row: list[str]) -> bool:
        """Tell a comment from a token that starts with # too."""
        if not row[0].startswith("#"):
            return False
        if self.token_column or len(row) != self.width:
            return True
        return not all(TOKEN_TAG.fullmatch(row[k]) for k in self.tag_columns)

    def written(self, record: Record, change: Change, side: int) -> str:
        assert isinstance(change, dict)
        columns = list(change["columns"])
        if self.attribute:
            columns[conllu.MISC] = [f"{self.attribute}={tag}" for tag in columns[conllu.MISC]]
        rows = map(self.separator.join, zip(*columns, strict=True))
        return self.line_end.join([*change["comments"], *rows])


def _rows(sentence: str, separator: str) -> list[list[str]]:
    lines = sentence.replace("\r", "").split("\n")
    if separator == "\t":
        return [line.rstrip(" \t").split("\t") for line in lines]
    return [_SPACES.split(line.strip(" ")) for line in lines]


def conll_sentences(file: TextFile) -> Iterator[Record | str]:
    """Yield the sentences, and as text what starts a document or is nothing but comments."""
    line, rest = 1, ""
    for buffer in buffers_of(file):
        *parts, rest = _BLANK_LINES.split(rest + buffer)
        for block, after in zip(parts[::2], parts[1::2], strict=True):
            yield _sentence(line, block, after)
            line += block.count("\n") + after.count("\n")
    if rest:
        block = rest.rstrip(" \t\r\n")
        yield _sentence(line, block, rest[len(block) :])


def _sentence(line: int, block: str, after: str) -> Record | str:
    if block.endswith("\r"):
        block = block[:-1]
        after = f"\r{after}"
    if block[:1].isalnum():
        return Record(line, original=Original("", block, after))
    end = preamble.end() if (preamble := _PREAMBLE.match(block)) else 0
    before, block = block[:end], block[end:]
    rows = [text.split() for text in block.split("\n") if text.strip()]
    if all(row[0].startswith("#") and not TOKEN_TAG.fullmatch(row[-1]) for row in rows):
        return before + block + after
    return Record(line + before.count("\n"), original=Original(before, block, after))


def conll_format(head: list[str], suffix: str) -> Conll | None:
    """Return None if the file is something else. One that is named as CoNLL may lack tags."""
    lines = list(filter(_may_be_row, head))
    if not lines:
        return None
    separator = _separator(lines)
    rows = _rows("\n".join(lines), separator)
    words = [row for row in rows if not conllu.NO_WORD.fullmatch(row[0])]
    first_number = _first_number(words)
    is_numbered = first_number is not None
    attribute = conllu.tag_attribute(rows, TOKEN_TAG) if is_numbered else ""
    rows = words if is_numbered else rows
    width, count = Counter(map(len, rows)).most_common(1)[0]
    if 2 * count <= len(rows):
        return None
    is_universal = is_numbered and width >= conllu.WIDTH
    tagged = _tag_columns([row for row in rows if len(row) == width], is_universal)
    if attribute:
        tagged = (*tagged, conllu.MISC)
    is_plainly_conll = (tagged or is_universal) and not _may_be_sentences(lines, separator, count)
    if suffix.lower() not in SUFFIXES and not is_plainly_conll:
        return None
    # The token comes after its number, unless a tag stands there.
    has_number_column = is_numbered and width > 1 and 1 not in tagged
    return Conll(
        separator=separator,
        line_end="\r\n" if lines[0].endswith("\r") else "\n",
        width=width,
        token_column=int(has_number_column),
        first_number=1 if first_number is None else first_number,
        tag_columns=tagged,
        attribute=attribute,
    )


def _may_be_row(line: str) -> bool:
    return bool(line.strip()) and not line.startswith(("#", DOCUMENT_START))


def _separator(lines: list[str]) -> str:
    with_tabs = sum("\t" in line.strip() for line in lines)
    return "\t" if 2 * with_tabs > len(lines) else " "


def _first_number(words: list[list[str]]) -> int | None:
    """Return 0 or 1, if the first column counts the words from there."""
    numbers = [row[0] for row in words if len(row) > 1]
    is_numbered = numbers[:1] in (["0"], ["1"]) and all(map(str.isdecimal, numbers))
    return int(numbers[0]) if is_numbered else None


def _tag_columns(rows: list[list[str]], is_universal: bool) -> tuple[int, ...]:
    tagged = []
    for k, column in enumerate(zip(*rows, strict=True)):
        tags = sum(bool(TOKEN_TAG.fullmatch(cell)) for cell in column)
        # The earlier columns of CoNLL-U may have parts of speech such as S or E.
        is_part_of_speech = is_universal and k < conllu.MISC and "O" not in column
        if k > 0 and 2 * tags >= len(rows) and not is_part_of_speech:
            tagged.append(k)
    return tuple(tagged)


def _may_be_sentences(lines: list[str], separator: str, rows_of_one_width: int) -> bool:
    """Tell whether the lines may be such as "then I go", whose second word looks like a tag."""
    return separator == " " and (rows_of_one_width == 1 or any(map(has_tags, lines)))


def is_surely_conll(head: list[str], suffix: str) -> bool:
    """Tell CoNLL from a table of pairs, for a command that was not told to expect marked text."""
    if any("|||" in line for line in head) or not (form := conll_format(head, suffix)):
        return False
    if suffix.lower() in SUFFIXES:
        return True
    cells = (cell for line in head for cell in line.split()[1:])
    has_labels = any("-" in cell and TOKEN_TAG.fullmatch(cell) for cell in cells)
    return (has_labels and bool(form.tag_columns)) or (form.is_universal and "" in head)
