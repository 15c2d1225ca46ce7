"""Cut a corpus into pieces that executors read independently.

The driver streams through each file once to check it and once to find where pairs start. It keeps
offsets and line numbers, never text.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol
from zlib import crc32

from ibm1_spark.corpus.formats import choose_format
from ibm1_spark.corpus.formats.base import Format, Sentences, line_ends
from ibm1_spark.corpus.formats.jsonl import JsonLines
from ibm1_spark.corpus.formats.parquet import write_as_jsonl
from ibm1_spark.corpus.sources import Member, find_members, pair_by_language
from ibm1_spark.corpus.textfile import BUFFER_BYTES, TextFile, as_text_file, split_lines
from ibm1_spark.errors import InputError
from ibm1_spark.settings import Settings
from ibm1_spark.storage import Scratch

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


@dataclass(frozen=True)
class MemoryPiece:
    sentences: Sentences

    def read(self) -> Sentences:
        return self.sentences


Piece = FilePiece | MemoryPiece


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
        count = _piece_count(size, lines, partitions)
        pieces: list[FilePiece] = []
        for files, form in self.parts:
            share = max(1, round(count * sum(file.size for file in files) / size))
            pieces += _cut(files[0], form, share) if form else _cut_two(files, share)
        return pieces


@dataclass(frozen=True)
class MemoryCorpus:
    sentences: Sentences

    @property
    def name(self) -> str:
        return self.sentences.name

    @property
    def size(self) -> int:
        return sum(map(len, self.sentences.e + self.sentences.f))

    @property
    def fingerprint(self) -> str:
        checksum = 0
        for text in self.sentences.e + self.sentences.f:
            checksum = crc32(text.encode(errors="replace") + b"\n", checksum)
        return f"{len(self.sentences.e)}:{checksum:08x}"

    def pieces(self, partitions: int) -> list[MemoryPiece]:
        whole, size = self.sentences, self.size
        step = max(1, math.ceil(len(whole.e) / _piece_count(size, len(whole.e), partitions)))
        parts = [slice(start, start + step) for start in range(0, len(whole.e), step)]
        return [
            MemoryPiece(Sentences(whole.name, whole.e[p], whole.f[p], whole.lines[p]))
            for p in parts
        ]


def _piece_count(size: int, lines: int, partitions: int) -> int:
    needed = max(size / BLOCK_BYTES, lines / BLOCK_LINES)
    return partitions * max(1, math.ceil(needed / partitions))


def sentences_from_pairs(
    pairs: Iterable[Any], name: str = "the list of pairs", first: int = 1
) -> Sentences:
    """A side is a string or a sequence of tokens; None is an empty side."""
    out = Sentences(name)
    for number, pair in enumerate(pairs, first):
        if (
            isinstance(pair, str | bytes | dict | set)
            or not hasattr(pair, "__len__")
            or len(pair) != 2
        ):
            raise InputError(f"{name}, pair {number}: not an (e, f) pair: {pair!r:.60}")
        out.add(number, *(_as_text(side, f"{name}, pair {number}") for side in pair))
    return out


def _as_text(side: Any, where: str) -> str:
    if side is None or isinstance(side, str):
        return side or ""
    tokens = list(side) if isinstance(side, Iterable) else [side]
    for token in tokens:
        if not isinstance(token, str) or token.split() != [token]:
            raise InputError(f"{where}: {token!r:.60} is not a token: text without white space")
    return " ".join(tokens)


def open_corpus(location: str, settings: Settings, scratch: Scratch) -> FileCorpus:
    return corpus_of(location, find_members(location, scratch), settings, scratch)


def corpus_of(name: str, members: list[Member], settings: Settings, scratch: Scratch) -> FileCorpus:
    """Check every file and tell its format. This needs no JVM."""
    parts: list[tuple[tuple[TextFile, ...], Format | None]]
    if paired := _two_sided(members, settings, scratch):
        parts = [(_parallel_files(pair, settings, scratch), None) for pair in paired]
    else:
        parts = [_formatted_file(member, settings, scratch) for member in members]
    parts = [(files, form) for files, form in parts if files[0].size]
    if not parts:
        raise InputError(f"{members[0].name if len(members) == 1 else name}: the corpus is empty")
    return FileCorpus(name, parts)


def _two_sided(
    members: list[Member], settings: Settings, scratch: Scratch
) -> list[tuple[Member, Member]] | None:
    if not settings.foreign:
        return None if settings.input_format else pair_by_language(members, settings.column_names)
    others = find_members(settings.foreign, scratch)
    if len(others) != len(members):
        raise InputError(
            f"the e side has {len(members)} files but {settings.foreign} has {len(others)}"
        )
    return list(zip(members, others, strict=True))


def _parallel_files(
    members: tuple[Member, Member], settings: Settings, scratch: Scratch
) -> tuple[TextFile, TextFile]:
    e, f = (as_text_file(member, settings.encoding, scratch) for member in members)
    if isinstance(e, Path) or isinstance(f, Path):
        raise InputError(f"{members[0].name}: Parquet holds both sides; drop --foreign")
    if e.lines != f.lines:
        raise InputError(f"{e.name} has {e.lines} lines but {f.name} has {f.lines}")
    return e, f


def _formatted_file(
    member: Member, settings: Settings, scratch: Scratch
) -> tuple[tuple[TextFile], Format | None]:
    file = as_text_file(member, settings.encoding, scratch)
    if isinstance(file, Path):
        lines = scratch.new_path()
        write_as_jsonl(member.name, file, settings.column_names, lines)
        text = as_text_file(Member(member.name, lines), "utf-8", scratch)
        assert isinstance(text, TextFile)
        return (text,), JsonLines("e", "f")
    head = file.head()
    if not head:
        return (replace(file, size=0),), None
    form = choose_format(file.name, member.plain_name.suffix, head, settings)
    return (file,), form.fitted_to(file.path, file.lines)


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
