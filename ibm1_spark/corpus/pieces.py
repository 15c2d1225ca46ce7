"""Cut a corpus into pieces that executors read independently.

The driver streams through each file to find where pairs start. It keeps offsets and line numbers,
never text.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ibm1_spark.corpus.files.textfile import BUFFER_BYTES, TextFile, split_lines
from ibm1_spark.corpus.formats.base import Format, Sentences, line_ends
from ibm1_spark.errors import InputError

BLOCK_BYTES = 32 << 20  # of text in a piece; this bounds what a task holds
BLOCK_LINES = 1 << 20


@dataclass(frozen=True)
class Span:
    name: str
    path: Path
    start: int
    end: int
    first_line: int

    def read(self) -> bytes:
        with self.path.open("rb") as file:
            file.seek(self.start)
            return file.read(self.end - self.start)


@dataclass(frozen=True)
class FilePiece:
    """One span in some format or, without a format, the same lines of an e file and an f file."""

    spans: tuple[Span, ...]
    format: Format | None

    def read(self, contents: Sequence[bytes] | None = None) -> Sentences:
        """`contents` has the bytes of the spans, if Spark has already fetched them."""
        out = Sentences(self.spans[0].name)
        first_line = self.spans[0].first_line
        sides = []
        for span, data in zip(self.spans, contents or map(Span.read, self.spans), strict=True):
            if len(data) != span.end - span.start:
                raise InputError(f"{span.name}: the file changed while it was being read")
            lines, damaged = split_lines(data)
            out.damaged += [(span.name, first_line + k) for k in damaged]
            sides.append(lines)
        if self.format:
            self.format.parse(sides[0], first_line, out)
        else:
            out.e, out.f = sides
            out.lines = list(range(first_line, first_line + len(out.e)))
        return out


class Piece(Protocol):
    def read(self) -> Sentences: ...


class Corpus(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def size(self) -> int: ...

    @property
    def fingerprint(self) -> str: ...

    def pieces(self, partitions: int) -> Sequence[Piece]: ...


@dataclass(frozen=True)
class FileCorpus:
    name: str
    parts: list[tuple[tuple[TextFile, ...], Format | None]]

    @property
    def files(self) -> list[TextFile]:
        return [file for files, _ in self.parts for file in files]

    @property
    def size(self) -> int:
        return sum(file.size for file in self.files)

    @property
    def fingerprint(self) -> str:
        return " ".join(f"{file.size}:{file.checksum:08x}" for file in self.files)

    def pieces(self, partitions: int) -> list[FilePiece]:
        size = self.size
        lines = sum(files[0].lines for files, _ in self.parts)
        count = piece_count(size, lines, partitions)
        pieces: list[FilePiece] = []
        for files, form in self.parts:
            share = max(1, round(count * sum(file.size for file in files) / size))
            pieces += _cut(files[0], form, share) if form else _cut_two(files, share)
        return pieces


def piece_count(size: int, lines: int, partitions: int) -> int:
    """A multiple of the partitions, so that each gets as much."""
    needed = max(size / BLOCK_BYTES, lines / BLOCK_LINES)
    return partitions * max(1, math.ceil(needed / partitions))


def _cut(file: TextFile, form: Format, count: int) -> Iterator[FilePiece]:
    for span in _spans(file, form, count):
        yield FilePiece((span,), form)


def _spans(file: TextFile, form: Format, count: int) -> Iterator[Span]:
    """About `count` spans of equal size, each of which starts with a pair."""
    with file.path.open("rb") as stream:
        for _ in range(form.preamble):
            stream.readline()
        start = end = stream.tell()
        first_line = line = form.preamble + 1
        pending = b""
        for k in range(1, count):
            target = file.size * k // count
            while (missing := target - stream.tell()) > 0:
                pending += stream.read(min(missing, BUFFER_BYTES))
                cut = form.cut(pending)
                end, line = end + cut, line + pending.count(b"\n", 0, cut)
                pending = pending[cut:]
            if end > start:
                yield Span(file.name, file.path, start, end, first_line)
                start, first_line = end, line
        yield Span(file.name, file.path, start, file.size, first_line)


def _cut_two(files: tuple[TextFile, ...], count: int) -> Iterator[FilePiece]:
    """Both files are cut after the same numbers of lines."""
    lines = files[0].lines
    firsts = sorted({lines * k // count for k in range(count)})
    offsets = [[*_line_offsets(file, firsts), file.size] for file in files]
    for k, first in enumerate(firsts):
        spans = (
            Span(file.name, file.path, starts[k], starts[k + 1], first + 1)
            for file, starts in zip(files, offsets, strict=True)
        )
        yield FilePiece(tuple(spans), None)


def _line_offsets(file: TextFile, wanted: list[int]) -> list[int]:
    """Where these lines start. They count from 0, and the first is 0."""
    offsets, seen, position = [0], 0, 0
    with file.path.open("rb") as stream:
        while len(offsets) < len(wanted) and (data := stream.read(BUFFER_BYTES)):
            ends = line_ends(data)
            while len(offsets) < len(wanted) and wanted[len(offsets)] <= seen + len(ends):
                offsets.append(position + int(ends[wanted[len(offsets)] - seen - 1]))
            seen, position = seen + len(ends), position + len(data)
    return offsets
