"""Cut a corpus into splits that executors read independently.

A split is offsets and line numbers, and holds no text unless it is to be carried elsewhere.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, cast

from ibm1_spark.corpus.files.languages import Sides
from ibm1_spark.corpus.files.textfile import BUFFER_BYTES, TextFile, split_lines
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

    def read(self, contents: Sequence[bytes] | None = None) -> Sentences:
        """`contents` has the bytes of the spans, if Spark has already fetched them."""
        out = self._as_in_the_file(contents)
        if self.exchanged:
            out.e, out.f, out.keys = out.f, out.e, out.keys and (out.keys[1], out.keys[0])
            out.own_lines = [lines[::-1] for lines in out.own_lines]
        return out

    def _as_in_the_file(self, contents: Sequence[bytes] | None) -> Sentences:
        out = Sentences(self.spans[0].name)
        if self.with_fields and self.format:
            out.fields, out.keys = {}, self.format.keys
        first_line = self.spans[0].first_line
        contents = contents or [span.read() for span in self.spans]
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

    def splits(self, partitions: int) -> list[FileSplit]:
        size = self.size
        lines = sum(part.files[0].lines for part in self.bitexts)
        count = split_count(size, lines, partitions)
        splits: list[FileSplit] = []
        for part in self.bitexts:
            files, form, trimming, preamble = part[:4]
            share = max(1, round(count * sum(file.size for file in files) / size))
            cuts = _cut(files[0], form, share) if form else _cut_two(files, preamble, share)
            splits += (
                FileSplit(spans, form, trimming, self.with_lines, self.with_fields, part.exchanged)
                for spans in cuts
            )
        return splits


def split_count(size: int, lines: int, partitions: int) -> int:
    """A multiple of the partitions, so that each gets as much."""
    needed = max(size / BLOCK_BYTES, lines / BLOCK_LINES)
    return partitions * max(1, math.ceil(needed / partitions))


def _cut(file: TextFile, form: Format, count: int) -> Iterator[tuple[Span, ...]]:
    """About `count` splits of equal size, each of which starts with a pair."""
    first = file.offset_of(form.preamble), form.preamble
    targets = [file.size * k // count for k in range(1, count)]
    if form.by_line:
        cuts = [(file.offset_of(line), line) for line in map(file.line_at, targets)]
    else:
        cuts = list(_pair_starts(file, form, *first, targets))
    starts = sorted({first, *(cut for cut in cuts if cut > first)})
    for (start, line), (end, _) in pairwise([*starts, (file.size, 0)]):
        yield (Span(file.name, file.source, start, end, line + 1),)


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


def _cut_two(files: tuple[TextFile, ...], preamble: int, count: int) -> Iterator[tuple[Span, ...]]:
    """Both files are cut after the same numbers of lines."""
    lines = files[0].lines
    firsts = sorted({max(lines * k // count, preamble) for k in range(count)})
    offsets = [[*map(file.offset_of, firsts), file.size] for file in files]
    for k, first in enumerate(firsts):
        spans = (
            Span(file.name, file.source, starts[k], starts[k + 1], first + 1)
            for file, starts in zip(files, offsets, strict=True)
        )
        yield tuple(spans)
