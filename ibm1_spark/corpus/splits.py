"""Cut a corpus into splits that executors read independently.

A split is offsets and line numbers, and holds no text until a task has put it together.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, cast

from ibm1_spark.corpus.files.languages import Sides
from ibm1_spark.corpus.files.textfile import BUFFER_BYTES, LONG_LINE, TextFile, split_lines
from ibm1_spark.corpus.formats.bars import Bars
from ibm1_spark.corpus.formats.base import Format, Sentences
from ibm1_spark.corpus.formats.documents import Records
from ibm1_spark.corpus.formats.slices import Slices, sliced
from ibm1_spark.corpus.formats.trimming import Trimming
from ibm1_spark.errors import InputError
from ibm1_spark.storage.folders import Readable

BLOCK_BYTES = 32 << 20  # of text in a split; this bounds what a task holds
BLOCK_LINES = 1 << 20
TINY_BYTES = 16 << 10  # of a corpus that is not worth cutting
_LEAST_SLICED_BYTES = 1 << 20  # for less, strings cost less than a kernel


@dataclass(frozen=True)
class Span:
    name: str
    source: Readable
    start: int
    end: int
    first_line: int

    def read(self) -> bytes:
        data = self.source.read(self.start, self.end)
        if len(data) != self.end - self.start:
            raise InputError(f"{self.name}: the file changed while it was being read")
        return data


@dataclass(frozen=True)
class FileSplit:
    """One span in some format or, without a format, the same lines of an e file and an f file."""

    spans: tuple[Span, ...]
    format: Format | None
    trimming: Trimming
    with_lines: bool = False
    with_fields: bool = False
    exchanged: bool = False  # the file has f where the corpus has e

    def read(self) -> Sentences:
        out = self._as_in_the_file()
        if self.exchanged:
            out.e, out.f, out.keys = out.f, out.e, out.keys and (out.keys[1], out.keys[0])
            out.own_lines = [lines[::-1] for lines in out.own_lines]
        return out

    def _as_in_the_file(self) -> Sentences:
        out = Sentences(self.spans[0].name)
        if self.with_fields and self.format:
            out.fields, out.keys = {}, self.format.keys
        first_line = self.spans[0].first_line
        contents = [span.read() for span in self.spans]
        if regular := self._regular(contents):
            lines = range(first_line, first_line + len(regular[0]))
            return Sentences(out.name, *cast(Any, (*regular, lines)))  # which are only read
        sides, originals = [], []
        for span, data in zip(self.spans, contents, strict=True):
            texts, damaged = split_lines(data)
            out.damaged += [(span.name, first_line + k) for k in damaged]
            sides.append(texts)
            originals += [data.removesuffix(b"\n").split(b"\n")] if self.with_lines else []
        if self.format:
            self.format.parse(sides[0], first_line, out)
        else:
            out.e, out.f = sides
            out.lines = list(range(first_line, first_line + len(out.e)))
        for data in contents:
            out.mark_long_lines(data, first_line)
        if self.with_lines and not isinstance(self.format, Records):
            edges = pairwise([*(line - first_line for line in out.lines), None])
            out.own_lines = [tuple(b"\n".join([*x[a:b], b""]) for x in originals) for a, b in edges]
        return self.trimming.apply(out)

    def _regular(self, contents: Sequence[bytes]) -> list[Slices] | None:
        """Both sides, if they are plain lines or `e ||| f` with nothing to repair or report."""
        plain = self.format is None or type(self.format) is Bars
        trimmed = any(self.trimming.keys) or any(self.trimming.tags)
        if not plain or trimmed or self.with_lines or len(contents[0]) < _LEAST_SLICED_BYTES:
            return None
        if any(LONG_LINE in data for data in contents):
            return None
        sides = [side for data in contents for side in sliced(data, bool(self.format)) or ()]
        return sides if len(sides) == 2 and len(sides[0]) == len(sides[1]) else None


class Split(Protocol):
    def read(self) -> Sentences: ...


class Corpus(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def size(self) -> int: ...

    @property
    def fingerprint(self) -> str: ...

    @property
    def sides(self) -> Sides | None: ...

    def splits(self, partitions: int) -> Sequence[Split]: ...


class Bitext(NamedTuple):
    """One file in some format or, without a format, an e file and an f file."""

    files: tuple[TextFile, ...]
    format: Format | None
    trimming: Trimming
    preamble: int = 0  # of two files
    headers: tuple[bytes, ...] = ()  # each file's lines before its first pair
    sides: Sides | None = None  # the names of e and f
    exchanged: bool = False  # its e is what its format or its order of files takes for f

    def with_headers(self) -> "Bitext":
        lines = self.format.preamble if self.format else self.preamble
        return self._replace(
            headers=tuple(x.source.read(0, x.offset_of(lines)) for x in self.files)
        )


@dataclass(frozen=True)
class FileCorpus:
    name: str
    bitexts: list[Bitext]
    with_lines: bool = field(default=False, kw_only=True)  # its splits keep each pair's own
    with_fields: bool = field(default=False, kw_only=True)  # and its other columns

    @property
    def sides(self) -> Sides | None:
        return next(filter(None, (part.sides for part in self.bitexts)), None)

    @property
    def files(self) -> list[TextFile]:
        return [file for part in self.bitexts for file in part.files]

    @property
    def size(self) -> int:
        return sum(file.size for file in self.files)

    @property
    def fingerprint(self) -> str:
        return " ".join(f"{file.size}:{file.checksum:08x}" for file in self.files)

    def targets(self, partitions: int) -> Iterator[tuple[Bitext, list[int]]]:
        """Where to cut: at the last pair to start before each of some bytes, or at some lines."""
        size = self.size
        count = split_count(size, sum(part.files[0].lines for part in self.bitexts), partitions)
        for part in self.bitexts:
            share = max(1, round(count * sum(file.size for file in part.files) / size))
            if part.format:
                yield part, _even_cuts(part.files[0].size, share)
            else:
                lines = _even_cuts(part.files[0].lines, share)
                yield part, sorted({line for line in lines if line > part.preamble})

    def split_of(self, part: Bitext, spans: tuple[Span, ...]) -> FileSplit:
        kept = self.with_lines, self.with_fields
        return FileSplit(spans, part.format, part.trimming, *kept, part.exchanged)

    def splits(self, partitions: int) -> list[FileSplit]:
        splits: list[FileSplit] = []
        for part, targets in self.targets(partitions):
            lines = [part.preamble, *targets]
            sides = [
                _spans(file, _cuts_at(file, part.format, targets))
                if part.format
                else _spans(file, [(file.offset_of(line), line) for line in lines])
                for file in part.files
            ]
            splits += (self.split_of(part, spans) for spans in zip(*sides, strict=True))
        return splits


def split_count(size: int, lines: int, partitions: int) -> int:
    """A multiple of the partitions, so that each gets as much."""
    needed = max(size / BLOCK_BYTES, lines / BLOCK_LINES)
    return partitions * max(1, math.ceil(needed / partitions))


def cut_file(file: TextFile, form: Format | None, count: int) -> list[tuple[int, int]]:
    """The offset and line of about `count` equal parts, each of which starts with a pair."""
    return _cuts_at(file, form, _even_cuts(file.size, count))


def _even_cuts(size: int, count: int) -> list[int]:
    return [size * k // count for k in range(1, count)]


def _cuts_at(file: TextFile, form: Format | None, targets: list[int]) -> list[tuple[int, int]]:
    preamble = form.preamble if form else 0
    first = file.offset_of(preamble), preamble
    if form and not form.by_line:
        cuts = list(_pair_starts(file, form, *first, targets))
    else:
        cuts = [(file.offset_of(line), line) for line in map(file.line_at, targets)]
    return sorted({first, *(cut for cut in cuts if cut > first)})


def _spans(file: TextFile, starts: list[tuple[int, int]]) -> Iterator[Span]:
    for (start, line), (end, _) in pairwise([*starts, (file.size, 0)]):
        yield Span(file.name, file.source, start, end, line + 1)


def _pair_starts(
    file: TextFile, form: Format, offset: int, line: int, targets: list[int]
) -> Iterator[tuple[int, int]]:
    """The offset and line of the last pair to start before each target."""
    with file.open() as stream:
        stream.seek(offset)
        pending = b""
        for target in targets:
            while (missing := target - stream.tell()) > 0:
                if not (more := stream.read(min(missing, BUFFER_BYTES))):
                    raise InputError(f"{file.name}: the file changed while it was being read")
                pending += more
                cut = form.cut(pending)
                offset, line = offset + cut, line + pending.count(b"\n", 0, cut)
                pending = pending[cut:]
            yield offset, line
