"""Cut a corpus into splits that executors read independently.

A split is offsets and line numbers, and holds no text until a task has put it together.
"""

import io
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, cast

from ibm1_spark.corpus.files.partitions import Partition
from ibm1_spark.corpus.files.textfile import BUFFER_BYTES, LONG_LINE, TextFile, split_lines
from ibm1_spark.corpus.formats.bars import Bars
from ibm1_spark.corpus.formats.base import HEAD_RECORDS, Format, Original, Record, Sentences
from ibm1_spark.corpus.formats.documents import Spooled
from ibm1_spark.corpus.formats.language_columns import languages_in_path
from ibm1_spark.corpus.formats.sides import SideLines
from ibm1_spark.corpus.formats.slices import Slices, sliced
from ibm1_spark.corpus.formats.trimming import Trimming
from ibm1_spark.errors import InputError
from ibm1_spark.language.names import Sides
from ibm1_spark.language.token_list import TokenList
from ibm1_spark.storage.folders import InMemory, Readable

BLOCK_BYTES = 32 << 20  # of text in a split; this bounds what a task holds
BLOCK_LINES = 1 << 20
TINY_BYTES = 16 << 10  # of a corpus that is not worth cutting
_SAMPLED_PARTS = 16
_ORIGINALS_FACTOR = 8  # marked records take so many times the memory of plain pairs
_LEAST_SLICED_BYTES = 1 << 20  # for less, strings cost less than a kernel


@dataclass(frozen=True)
class ByteRange:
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


class Keeping(NamedTuple):
    """The things that a corpus's splits keep of each record, besides its two sentences."""

    lines: bool = False  # its own lines in each file
    fields: bool = False  # its other columns
    originals: bool = False  # all that is needed to write it back
    open_end: bool = False  # a last line that has no line feed does not get one


@dataclass(frozen=True)
class FileSplit:
    """A range of a file in some format or, without a format, the same lines of two files."""

    spans: tuple[ByteRange, ...]
    format: Format | None
    trimming: Trimming
    keeping: Keeping = field(default_factory=Keeping)
    exchanged: bool = False  # the file has f where the corpus has e
    side_formats: tuple[Format | None, ...] = (None, None)  # of two files, unless they are plain
    view: Callable[[Sentences], Sentences] | None = None
    partition: Partition = field(default_factory=dict)

    def read(self) -> Sentences:
        out = self._as_in_the_file()
        out.partition = self.partition
        if self.exchanged:
            out.e, out.f = out.f, out.e
            out.keys = out.keys and (out.keys[1], out.keys[0])
            out.own_lines = [lines[::-1] for lines in out.own_lines]
        has_named_sides = not self.format or bool(self.format.sides)
        out.languages |= languages_in_path(self.spans[0].name, has_named_sides)
        if self.keeping.originals and not out.originals:
            _take_lines_as_originals(out, self.format.padding if self.format else "")
        return self.view(out) if self.view else out

    def _as_in_the_file(self) -> Sentences:
        out = Sentences(self.spans[0].name)
        if self.keeping.originals or (self.keeping.fields and self.format):
            out.fields = {}
            out.keys = self.format.keys if self.format else None
        first_line = self.spans[0].first_line
        contents = [span.read() for span in self.spans]
        if regular := self._regular(contents):
            lines = range(first_line, first_line + len(regular[0]))
            return Sentences(out.name, *cast(Any, (*regular, lines)))  # which are only read
        sides = []
        for span, data in zip(self.spans, contents, strict=True):
            texts, damaged = split_lines(
                data, "surrogateescape" if self.keeping.originals else "replace"
            )
            out.damaged += [(span.name, first_line + k) for k in damaged]
            sides.append(texts)
        if self.format:
            self.format.parse(sides[0], first_line, out)
        elif any(self.side_formats):
            return self._zipped(sides, contents, out)
        else:
            out.e, out.f = sides
            out.lines = list(range(first_line, first_line + len(out.e)))
        for data in contents:
            out.mark_long_lines(data, first_line)
        if (self.keeping.lines or self.keeping.originals) and not isinstance(self.format, Spooled):
            starts = [line - first_line for line in out.lines]
            by_file = (_lines_of_each(data, starts, self.keeping.open_end) for data in contents)
            out.own_lines = list(zip(*by_file, strict=True))
        return self.trimming.apply(out)

    def _zipped(self, sides: list[list[str]], contents: list[bytes], out: Sentences) -> Sentences:
        """Pair the records of two files. The f file may have blank lines to spare at its end."""
        batches = [Sentences(span.name, fields={}) for span in self.spans]
        for form, lines, data, batch in zip(
            self.side_formats, sides, contents, batches, strict=True
        ):
            (form or SideLines()).parse(lines, self.spans[0].first_line, batch)
            if not form:
                batch.mark_long_lines(data, self.spans[0].first_line)
        for e, f in zip(*(batch.records() for batch in batches), strict=False):
            fault = f.fault and f"{batches[1].name}, line {f.line}: {f.fault}"
            translation = f.e if self.side_formats[1] else f.e.removesuffix("\r")
            out.add_record(e._replace(f=translation, fault=e.fault or fault))
        if not self.side_formats[0]:  # plain lines are written back as their translations
            out.own_lines = [(f"{f}\n".encode(errors="surrogateescape"),) for f in out.f]
        return out

    def _regular(self, contents: Sequence[bytes]) -> list[Slices] | None:
        """Return both sides, if they are plain or `e ||| f` with nothing to repair or report."""
        plain = self.format is None or type(self.format) is Bars
        trimmed = any(self.trimming.keys) or any(self.trimming.tags)
        keeps_more = self.keeping.lines or self.keeping.originals
        if not plain or trimmed or keeps_more or len(contents[0]) < _LEAST_SLICED_BYTES:
            return None
        if any(LONG_LINE in data for data in contents):
            return None
        sides = [side for data in contents for side in sliced(data, bool(self.format)) or ()]
        return sides if len(sides) == 2 and len(sides[0]) == len(sides[1]) else None


def _lines_of_each(data: bytes, starts: list[int], open_end: bool) -> list[bytes]:
    """Cut data into its records, which start at these lines."""
    lines = data.removesuffix(b"\n").split(b"\n")
    records = [b"\n".join([*lines[a:b], b""]) for a, b in pairwise([*starts, None])]
    if open_end and records and not data.endswith(b"\n"):
        records[-1] = records[-1].removesuffix(b"\n")
    return records


def _take_lines_as_originals(out: Sentences, padding: str) -> None:
    """Keep the lines that hold each translation, and take from the sentences what is no text."""
    for k, lines in enumerate(out.own_lines):
        body = lines[-1].replace(LONG_LINE, b"\n").decode(errors="surrogateescape")
        out.originals[k] = Original(body=body)
        for side in (out.e, out.f):
            if not isinstance(side[k], TokenList):
                side[k] = side[k].removesuffix("\r").removeprefix(padding).removesuffix(padding)
    out.own_lines = []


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

    def sample(self) -> tuple[list[str], list[str]]:
        """Return some sentences of e and some of f, which need not be pairs."""

    def splits(self, partitions: int) -> Sequence[Split]: ...


class Bitext(NamedTuple):
    """A file in some format or, without a format, an e file and an f file."""

    files: tuple[TextFile, ...]
    format: Format | None
    trimming: Trimming
    preamble: int = 0  # of two files
    headers: tuple[bytes, ...] = ()  # each file's lines before its first pair
    sides: Sides | None = None  # the names of e and f
    exchanged: bool = False  # its e is what its format or its order of files takes for f
    side_formats: tuple[Format | None, ...] = (None, None)  # of two files, unless they are plain
    partition: Partition | None = None

    @property
    def lines_before_pairs(self) -> int:
        return self.format.preamble if self.format else self.preamble

    @property
    def writer(self) -> Format:
        """Return the format in which the records are written back."""
        return self.format or self.side_formats[0] or SideLines()

    @property
    def layout(self) -> object:
        """Return what has to be equal for the records of two parts to stand in one file."""
        names = ("delimiter", "e_column", "f_column", "labels", "sides", "separator", "schema")
        columns = (getattr(self.writer, name, None) for name in names)
        return type(self.writer), self.trimming, self.exchanged, *columns

    def with_headers(self) -> "Bitext":
        lines = self.lines_before_pairs
        return self._replace(
            headers=tuple(x.source.read(0, x.offset_of(lines)) for x in self.files)
        )


@dataclass(frozen=True)
class FileCorpus:
    name: str
    bitexts: list[Bitext]
    passed_over: dict[str, str] = field(default_factory=dict, kw_only=True)  # files, and why
    with_lines: bool = field(default=False, kw_only=True)  # its splits keep each pair's own
    with_fields: bool = field(default=False, kw_only=True)  # and its other columns
    with_originals: bool = field(default=False, kw_only=True)  # and what writing it back needs
    view: Callable[[Sentences], Sentences] | None = field(default=None, kw_only=True)

    @property
    def has_one_layout(self) -> bool:
        return all(part.layout == self.bitexts[0].layout for part in self.bitexts)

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
        """Yield where to cut each part: at the last pair to start before each of some bytes, or at
        some lines.
        """
        size = self.size
        room = size * _ORIGINALS_FACTOR if self.with_originals else size
        count = split_count(room, sum(part.files[0].lines for part in self.bitexts), partitions)
        for part in self.bitexts:
            share = max(1, round(count * sum(file.size for file in part.files) / size))
            if part.format:
                yield part, _even_cuts(part.files[0].size, share)
            else:
                lines = _even_cuts(part.files[0].lines, share)
                yield part, sorted({line for line in lines if line > part.preamble})

    def split_of(self, part: Bitext, spans: tuple[ByteRange, ...]) -> FileSplit:
        open_end = self.with_originals and len(self.bitexts) == 1
        keeping = Keeping(self.with_lines, self.with_fields, self.with_originals, open_end)
        layout = part.exchanged, part.side_formats
        partition = part.partition or {}
        return FileSplit(spans, part.format, part.trimming, keeping, *layout, self.view, partition)

    def first_records(self) -> list[Record]:
        """Read the first records from the files' first lines, which the driver always has."""
        records: list[Record] = []
        for part in self.bitexts:
            records += self._records_in(part, _heads_of(part), part.lines_before_pairs + 1)
            if len(records) >= HEAD_RECORDS:
                break
        return records[:HEAD_RECORDS]

    def sample(self) -> tuple[list[str], list[str]]:
        """Read from the starts of some files and, where each line is a pair, all through them."""
        records: list[Record] = []
        for part in self.bitexts[:: math.ceil(len(self.bitexts) / _SAMPLED_PARTS)]:
            records += self._records_in(part, _heads_of(part), part.lines_before_pairs + 1)
            if part.writer.by_line:
                # The lines of two files are then no pairs, and their keys would differ.
                unchecked = part._replace(trimming=replace(part.trimming, compares_keys=False))
                records += self._records_in(unchecked, [file.glimpses() for file in part.files])
        return [record.e for record in records], [record.f for record in records]

    def _records_in(self, part: Bitext, contents: list[bytes], line: int = 1) -> Iterator[Record]:
        """Read some whole lines of each of a part's files, as far as all of them go."""
        lines = [io.BytesIO(data).readlines() for data in contents]
        count = min(map(len, lines))
        spans = []
        for file, its_lines in zip(part.files, lines, strict=True):
            data = b"".join(its_lines[:count])
            spans.append(ByteRange(file.name, InMemory(data), 0, len(data), line))
        return replace(self.split_of(part, tuple(spans)), view=None).read().records()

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


def _heads_of(part: Bitext) -> list[bytes]:
    """Return the first lines of each file, from its first pair on."""
    heads = (io.BytesIO(file.head_bytes()).readlines() for file in part.files)
    return [b"".join(lines[part.lines_before_pairs :]) for lines in heads]


def split_count(size: int, lines: int, partitions: int) -> int:
    """Return a number of splits that is a multiple of the partitions, so that each gets as much."""
    needed = max(size / BLOCK_BYTES, lines / BLOCK_LINES)
    return partitions * max(1, math.ceil(needed / partitions))


def cut_file(file: TextFile, form: Format | None, count: int) -> list[tuple[int, int]]:
    """Return the offset and line of about `count` equal parts, each of which starts with a pair."""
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


def _spans(file: TextFile, starts: list[tuple[int, int]]) -> Iterator[ByteRange]:
    for (start, line), (end, _) in pairwise([*starts, (file.size, 0)]):
        yield ByteRange(file.name, file.source, start, end, line + 1)


def _pair_starts(
    file: TextFile, form: Format, offset: int, line: int, targets: list[int]
) -> Iterator[tuple[int, int]]:
    """Yield the offset and line of the last pair to start before each target."""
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
