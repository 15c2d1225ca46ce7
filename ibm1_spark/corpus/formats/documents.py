"""What the formats share that cannot be cut at lines. Each is first spooled, a record to a line."""

import base64
import json
import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ibm1_spark.corpus.files.sources import spooled
from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES, TOO_LONG, TextFile, written
from ibm1_spark.corpus.formats.base import HEAD_RECORDS, Change, Format, Original, Record, Sentences
from ibm1_spark.errors import at_line
from ibm1_spark.language.token_list import TokenList
from ibm1_spark.options.reading import Reading
from ibm1_spark.storage.scratch import Scratch

_MOST_HEAD_BYTES = 1 << 20


@dataclass
class Spooled(Format):
    """The format of a spooled document. Its reader fills in what it learns of the document."""

    lacking: str = ""  # why all of its pairs are empty, if they are
    in_tokens: tuple[bool, bool] = (False, False)  # whether e and f are lists in the document
    schema: Any = None  # a Parquet file's own, or the XML of a TMX file's header
    encoding: str = "utf-8"  # in which it is written back
    original_encoding: str = "utf-8"
    languages: set[tuple[str, str]] = field(default_factory=set)  # as Sentences has them
    is_one_side: bool = False
    is_whole: bool = False
    kinds: tuple[str, ...] = Format.kinds

    def parse(self, lines: list[str], first_line: int, out: Sentences) -> None:
        out.languages |= self.languages
        for line, e, f, repair, fault, fields, original, differ in map(json.loads, lines):
            e, f = map(_side, (e, f), self.in_tokens)
            fields = fields and pickle.loads(base64.b64decode(fields))
            original = original and Original(*original)
            record = Record(line, e, f, repair, fault, fields, original, differ)
            out.add_record(self.completed(record))

    def completed(self, record: Record) -> Record:
        """Fill in what the reader has left for tasks to parse."""
        return record

    def written(self, record: Record, change: Change, side: int) -> str:
        return str(change)


def _side(written: str | list[str], in_tokens: bool) -> str:
    if isinstance(written, list):
        return TokenList(written)
    return TokenList(written.split()) if in_tokens else written


@dataclass(frozen=True)
class Document:
    """A file on its way through a reader."""

    name: str
    stream: Any  # decompressed
    in_place: Path | None  # a file that has those same bytes
    reading: Reading
    scratch: Scratch
    is_side: bool = False  # the translations are in another file
    format: Spooled = field(default_factory=Spooled)
    tags: dict[str, str] = field(default_factory=dict)  # each language's, as it was first written

    def path(self) -> Path:
        """Return the document as a file, for a format that is read from its end."""
        return self.in_place or spooled(self.stream, self.scratch)

    def spool(self, records: Iterable[Record]) -> tuple[TextFile, Format]:
        file = written(self.name, self._lines(records), self.scratch)
        file = replace(file, encoding=self.format.original_encoding)
        if self.reading.for_rewriting:
            fitting = max(file.line_at(min(file.size, _MOST_HEAD_BYTES)), 1)
            file = replace(file, head_size=file.offset_of(min(fitting, HEAD_RECORDS)))
        return file, self.format

    def _lines(self, records: Iterable[Record]) -> Iterator[str]:
        for record in records:
            if len(record.e) + len(record.f) > MAX_LINE_BYTES:
                if not self.reading.skips_malformed:
                    raise at_line(self.name, record.line, f"a pair is {TOO_LONG}")
                record = Record(record.line, fault=TOO_LONG, original=record.original)
            e, f = (
                side.tokens if isinstance(side, TokenList) and side.split() != side.tokens else side
                for side in (record.e, record.f)
            )
            # A pickle keeps the fields' types, and only this run reads it.
            fields = record.fields and base64.b64encode(pickle.dumps(record.fields)).decode()
            row = [record.line, e, f, record.repair, record.fault, fields, record.original]
            row.append(record.codes_differ)
            # Only as an escape does the surrogate for an invalid byte survive.
            yield json.dumps(row, ensure_ascii=self.reading.for_rewriting or bool(record.original))


def with_gaps(pieces: Iterable[Record | str], rest: Callable[[], str] = str) -> Iterator[Record]:
    """Attach the text between records to their originals, and what `rest` gives to the last."""
    last, gap = None, ""
    for piece in pieces:
        if isinstance(piece, str):
            gap += piece
            continue
        if last:
            yield last
        original = piece.original or Original()
        last = piece._replace(original=original._replace(before=gap + original.before))
        gap = ""
    if last and last.original:
        yield last._replace(original=last.original._replace(tail=gap + rest()))
