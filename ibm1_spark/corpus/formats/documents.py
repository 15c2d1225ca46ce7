"""What the formats share that cannot be cut at lines: each is first written out, a pair a line."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ibm1_spark.corpus.files.sources import spooled
from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES, TextFile, written
from ibm1_spark.corpus.formats.base import Format, Sentences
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

    def path(self) -> Path:
        """For a format that is read from its end."""
        return self.in_place or spooled(self.stream, self.scratch)

    def as_records(self, records: Iterable["Record"]) -> tuple[TextFile, Format]:
        return written(self.name, self._lines(records), self.scratch), Records()

    def _lines(self, records: Iterable["Record"]) -> Iterator[str]:
        for record in records:
            if len(record.e) + len(record.f) > MAX_LINE_BYTES:
                raise at_line(self.name, record.line, "a pair is longer than the limit of 1 MB")
            yield json.dumps(record, ensure_ascii=False)


class Record(NamedTuple):
    line: int  # in the document
    e: str = ""
    f: str = ""
    repair: str = ""
    fault: str = ""


class Records(Format):
    def parse(self, lines: list[str], first_line: int, out: Sentences) -> None:
        for line, e, f, repair, fault in map(json.loads, lines):
            if fault:
                out.add_malformed(line, fault)
            else:
                out.add(line, e, f)
            if repair:
                out.note(repair, line)
