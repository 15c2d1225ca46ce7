"""What the formats share that cannot be cut at lines: each is first written out, a pair a line."""

import base64
import json
import pickle
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ibm1_spark.corpus.files.sources import spooled
from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES, TOO_LONG, TextFile, written
from ibm1_spark.corpus.formats.base import Format, Sentences, TokenList
from ibm1_spark.errors import at_line
from ibm1_spark.settings import Settings
from ibm1_spark.storage.scratch import Scratch


@dataclass(frozen=True)
class Document:
    name: str
    stream: Any  # decompressed
    in_place: Path | None  # a file that has those same bytes
    settings: Settings
    scratch: Scratch
    format: "Records" = field(default_factory=lambda: Records())  # which its reader fills in
    tags: dict[str, str] = field(default_factory=dict)  # each language's, as it was first written

    def path(self) -> Path:
        """For a format that is read from its end."""
        return self.in_place or spooled(self.stream, self.scratch)

    def as_records(self, records: Iterable["Record"]) -> tuple[TextFile, Format]:
        return written(self.name, self._lines(records), self.scratch), self.format

    def _lines(self, records: Iterable["Record"]) -> Iterator[str]:
        for record in records:
            if len(record.e) + len(record.f) > MAX_LINE_BYTES:
                if self.settings.on_error != "skip":
                    raise at_line(self.name, record.line, f"a pair is {TOO_LONG}")
                record = Record(record.line, fault=TOO_LONG)
            row: list[Any] = list(record[:-1])
            for k, side in ((1, record.e), (2, record.f)):
                if isinstance(side, TokenList) and side.split() != side.tokens:
                    row[k] = side.tokens
            if record.fields:  # a pickle keeps their types, and only this run reads it
                row.append(base64.b64encode(pickle.dumps(record.fields)).decode())
            yield json.dumps(row, ensure_ascii=False)


class Record(NamedTuple):
    line: int  # in the document
    e: str = ""
    f: str = ""
    repair: str = ""
    fault: str = ""
    fields: dict[str, Any] | None = None  # all that the document has on it, if the settings ask


@dataclass
class Records(Format):
    lacking: str = ""  # why all of its pairs are empty, if they are
    in_tokens: tuple[bool, bool] = (False, False)  # whether e and f are lists in the document
    schema: Any = None  # a Parquet file's own, or the XML of a TMX file's header

    def parse(self, lines: list[str], first_line: int, out: Sentences) -> None:
        for line, e, f, repair, fault, *rest in map(json.loads, lines):
            if fault:
                out.add_malformed(line, fault)
            else:
                e, f = map(_side, (e, f), self.in_tokens)
                out.add(line, e, f, pickle.loads(base64.b64decode(rest[0])) if rest else None)
            if repair:
                out.note(repair, line)


def _side(written: str | list[str], in_tokens: bool) -> str:
    if isinstance(written, list):
        return TokenList(written)
    return TokenList(written.split()) if in_tokens else written
