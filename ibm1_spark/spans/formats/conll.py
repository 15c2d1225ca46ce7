"""CoNLL's columns: a token and its tags on each line, and a blank line after each sentence."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, ClassVar, NamedTuple

from ibm1_spark.corpus.files.textfile import TextFile
from ibm1_spark.corpus.formats.base import TokenList
from ibm1_spark.corpus.inline_tags import has_tags
from ibm1_spark.spans.formats.base import (
    BYTE_ORDER_MARK,
    HEAD,
    Entry,
    Result,
    SpanFormat,
    buffers_of,
)
from ibm1_spark.spans.marked import Malformed, Marked, Placed, Span
from ibm1_spark.spans.schemes import TOKEN_TAG, Scheme, scheme_of, spans_in

DOCUMENT_START = "-DOCSTART-"
SUFFIXES = (".conll", ".conllu", ".bio", ".iob", ".iob2")
UNKNOWN = "_"
_BLANK_LINES = re.compile(r"(\n(?:[ \t\r]*\n)+)")
_TEXT_COMMENT = re.compile(r"(#\s*text\s*[=:]\s*).*")
_SPACES = re.compile(" +")
_PREAMBLE = re.compile(rf"{BYTE_ORDER_MARK}?(?:[ \t\r]*\n|(?:#.*\n)*{DOCUMENT_START}.*\n?)*")


class _Sentence(NamedTuple):
    comments: list[str]
    columns: list[list[str]]
    spans: list[Span]


@dataclass(frozen=True)
class Conll(SpanFormat):
    kinds: ClassVar[tuple[str, ...]] = ("tsv",)
    in_tokens = True
    separator: str
    line_end: str
    width: int
    token: int  # its column; 1 if the lines are numbered
    schemes: dict[int, Scheme]  # of each column of tags
    is_strict: bool = True

    def read(self, marked: str) -> tuple[Marked, _Sentence]:
        cells, comments = marked.replace("\n", self.separator).split(self.separator), list[str]()
        lines: Sequence[int] = range(marked.count("\n") + 1)
        is_plain = not ("#" in marked or "\r" in marked or " \n" in marked or marked[-1] == " ")
        if not (is_plain and len(cells) == self.width * len(lines) and all(cells)):
            cells, comments, lines = self._row_by_row(marked)
        columns, spans = [cells[k :: self.width] for k in range(self.width)], []
        try:
            for k, scheme in self.schemes.items():
                spans += (scheme.spans if self.is_strict else spans_in)(columns[k], k)
        except Malformed as fault:
            self._row_by_row(marked)  # which says if the columns were out of step
            raise Malformed(str(fault), lines[fault.lines_further]) from None
        return Marked(TokenList(columns[self.token]), spans), _Sentence(comments, columns, spans)

    def _row_by_row(self, marked: str) -> tuple[list[str], list[str], list[int]]:
        """All cells, the comments, and the lines that have the cells."""
        cells, comments, lines = [], [], []
        own = marked.replace("\r", "").split("\n")
        for k, row in enumerate(_rows(marked, self.separator)):
            if self._is_comment(row):
                comments.append(own[k])
            elif len(row) != self.width:
                raise Malformed(f"{len(row)} columns, where other lines have {self.width}", k)
            else:
                cells += row
                lines.append(k)
        return cells, comments, lines

    def _is_comment(self, row: list[str]) -> bool:
        """A token may start with # as well."""
        if not row[0].startswith("#"):
            return False
        return len(row) != self.width or not all(TOKEN_TAG.fullmatch(row[k]) for k in self.schemes)

    def write(self, entry: Entry, result: Result | None) -> Any:
        if not result:
            return None
        assert isinstance(result.translation, TokenList)
        sentence, tokens = result.parsed, result.translation.tokens
        columns: list[list[str]] = []
        for k, own in enumerate(sentence.columns):
            if k in self.schemes:
                columns.append(self.schemes[k].tags(moved(sentence.spans, result, k), len(tokens)))
            elif k == self.token:
                columns.append(tokens)
            elif k < self.token:
                columns.append([str(n) for n in range(1, len(tokens) + 1)])
            else:  # what all tokens share is said of the sentence, as an intent is
                columns.append([own[0] if len(set(own)) == 1 < len(own) else UNKNOWN] * len(tokens))
        comments = [
            start[1] + " ".join(result.translation.split())
            if (start := _TEXT_COMMENT.match(x))
            else x
            for x in sentence.comments
        ]
        return self.line_end.join(
            [*comments, *map(self.separator.join, zip(*columns, strict=True))]
        )

    def text_of(self, translation: TokenList, parsed: _Sentence) -> str:
        """Tokens from JSON or Parquet may be such as no column can hold."""
        if "" in translation.tokens or "\n" in translation or "\t" in translation:
            raise Malformed("a token of the translation is empty, or has a TAB or a line break")
        if self.separator == " " and translation.count(" ") >= len(translation.tokens) > 0:
            raise Malformed("a token of the translation has a space, which parts the columns")
        return translation


def moved(spans: list[Span], result: Result, layer: int) -> list[Span]:
    """One layer's spans in the translation, in order."""
    both: Iterator[tuple[Span, Placed | None]] = zip(spans, result.placed, strict=True)
    return sorted(Span(*to[:2], span.label) for span, to in both if to and span.layer == layer)


def _rows(sentence: str, separator: str) -> list[list[str]]:
    lines = sentence.replace("\r", "").split("\n")
    if separator == "\t":
        return [line.rstrip(" \t").split("\t") for line in lines]
    return [_SPACES.split(line.strip(" ")) for line in lines]


def sentences_of(file: TextFile) -> Iterator[Entry]:
    """What starts a document, and a block of nothing but comments, is passed on as it is."""
    line, rest = 1, ""
    for buffer in buffers_of(file):
        *parts, rest = _BLANK_LINES.split(rest + buffer)
        for block, after in zip(parts[::2], parts[1::2], strict=True):
            yield _entry(line, block, after)
            line += block.count("\n") + after.count("\n")
    if rest:
        block = rest.rstrip(" \t\r\n")
        yield _entry(line, block, rest[len(block) :])


def _entry(line: int, block: str, after: str) -> Entry:
    if block.endswith("\r"):
        block, after = block[:-1], f"\r{after}"
    if block[:1].isalnum():
        return Entry(line, block, None, "", after)
    end = start.end() if (start := _PREAMBLE.match(block)) else 0
    before, block = block[:end], block[end:]
    rows = [own.split() for own in block.split("\n") if own.strip()]
    if all(row[0].startswith("#") and not TOKEN_TAG.fullmatch(row[-1]) for row in rows):
        return Entry(line, None, None, before + block + after)
    return Entry(line + before.count("\n"), block, None, before, after)


def conll_format(file: TextFile, is_named_so: bool) -> Conll | None:
    """None if the file is something else. One that is named so may lack tags."""
    lines = [x for x in file.head() if x.strip() and not x.startswith(("#", DOCUMENT_START))]
    separator = "\t" if 2 * sum("\t" in x.strip() for x in lines) > len(lines) else " "
    rows = _rows("\n".join(lines), separator)
    width, count = Counter(map(len, rows)).most_common(1)[0]
    if 2 * count <= len(rows) or not lines:
        return None
    columns = list(zip(*(row for row in rows if len(row) == width), strict=True))
    tagged = [
        k
        for k in range(1, width)
        if 2 * sum(bool(TOKEN_TAG.fullmatch(x)) for x in columns[k]) >= count
    ]
    may_be_sentences = separator == " " and (count == 1 or any(map(has_tags, lines)))  # "then I go"
    if not is_named_so and (may_be_sentences or not tagged):
        return None
    is_numbered = columns[0][0] == "1" and all(map(str.isdecimal, columns[0]))
    token = int(is_numbered and width > 1 and 1 not in tagged)
    head = [_rows(x.marked, separator) for x in islice(sentences_of(file), HEAD) if x.marked]
    schemes = {
        k: scheme_of([row[k] for row in own if len(row) == width] for own in head) for k in tagged
    }
    return Conll(separator, "\r\n" if lines[0].endswith("\r") else "\n", width, token, schemes)
