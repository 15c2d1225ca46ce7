"""Any member of a corpus as a plain UTF-8 file that can be read from any offset.

A file that already is one stays where it is; any other is streamed to a scratch file. The size
limits are enforced here, a buffer at a time, so nothing large is ever held.
"""

import codecs
import io
import logging
import shutil
import zlib
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import IO, Any

import numpy as np

from ibm1_spark.corpus.files import encoding as encodings
from ibm1_spark.corpus.files.sources import Member, find_data_members
from ibm1_spark.corpus.files.tar import is_tar
from ibm1_spark.errors import InputError, NoCorpusError, at_line
from ibm1_spark.storage.folders import File, InMemory
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)

MAX_LINE_BYTES = 1_000_000
BUFFER_BYTES = MAX_LINE_BYTES  # so a line that is too long always crosses a buffer's edge
HEAD_LINES = 600
INVALID = b"\xff"  # stands for bytes that the file's own encoding does not allow
GUESSED = "%s: not UTF-8, so read as %s (--encoding names another)"
TOO_LONG = "longer than the limit of 1 MB"
LONG_LINE = "\ufdd0\ufdd1\n".encode()  # stands for such a line; no text has these two
_HEAD_BYTES = 1 << 16
_LINES_AT_ONCE = 128
_GLIMPSES = 16
_GLIMPSE_BYTES = 8192


@dataclass(frozen=True)
class TextFile:
    name: str
    source: File | InMemory  # on a driver, the latter has only the first lines
    size: int
    lines: int
    checksum: int
    encoding: str  # of the original
    marks: tuple[tuple[int, int], ...] = ((0, 0),)  # some lines' offsets, and their numbers from 0
    blank_end: int = 0  # how many of its last lines are blank
    head_size: int | None = None  # of the first lines, if they are not the usual amount
    is_encoding_guessed: bool = False
    kept_glimpses: bytes | None = None  # if the source has only the first lines

    def open(self) -> IO[bytes]:
        if isinstance(self.source, InMemory):
            return io.BytesIO(self.source.data)
        assert self.source.path
        return self.source.path.open("rb")

    def buffers(self) -> Iterator[bytes]:
        """Yield the file's bytes, in buffers of whole lines."""
        with self.open() as stream:
            while data := stream.read(BUFFER_BYTES) + stream.readline():
                yield data

    def all_lines(self) -> Iterator[str]:
        for data in self.buffers():
            yield from split_lines(data)[0]

    def head(self) -> list[str]:
        """Return the first lines, from which the format is told."""
        return split_lines(self.head_bytes())[0][:HEAD_LINES]

    def head_bytes(self) -> bytes:
        if self.head_size is not None:
            return self.source.read(0, self.head_size)
        data = self.source.read(0, 2 * _HEAD_BYTES)
        if b"\n" not in data[_HEAD_BYTES:]:
            data = self.source.read(0, _HEAD_BYTES + MAX_LINE_BYTES + 1)
        return data[: data.find(b"\n", _HEAD_BYTES) + 1 or None]

    def glimpses(self) -> bytes:
        """Return some whole lines from each of several places, all through a long file."""
        if self.kept_glimpses is not None:
            return self.kept_glimpses
        if self.size < 2 * _HEAD_BYTES:
            return b""
        starts = (self.size * k // _GLIMPSES for k in range(1, _GLIMPSES))
        stretches = (self.source.read(start, start + _GLIMPSE_BYTES) for start in starts)
        return b"".join(data[data.find(b"\n") + 1 : data.rfind(b"\n") + 1] for data in stretches)

    def line_at(self, offset: int) -> int:
        """Return the number, from 0, of the line that holds this byte."""
        start, line = self.marks[bisect_right(self.marks, offset, key=itemgetter(0)) - 1]
        return line + self.source.read(start, offset).count(b"\n")

    def offset_of(self, line: int) -> int:
        """Return where the line with this number from 0 starts."""
        k = bisect_right(self.marks, line, key=itemgetter(1))
        start, first = self.marks[k - 1]
        end = self.marks[k][0] if k < len(self.marks) else self.size
        *before, rest = (data := self.source.read(start, end)).split(b"\n", line - first)
        return start + len(data) - len(rest) if len(before) == line - first else end


def newlines(data: bytes) -> int:
    """Count the line feeds, many times as fast as `data.count` does."""
    codes = np.frombuffer(data, np.uint8)
    step = 1 << 18
    return int(sum(np.count_nonzero(codes[k : k + step] == 10) for k in range(0, len(data), step)))


def split_lines(data: bytes, errors: str = "replace") -> tuple[list[str], list[int]]:
    """Return the lines, and the indices of those that held invalid bytes."""
    damaged = []
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors=errors)
        raw_lines = data.split(b"\n")
        damaged = [
            k for k, raw in enumerate(raw_lines) if raw.decode(errors="ignore").encode() != raw
        ]
    if "\ufeff" in text:  # files joined with cat keep their byte-order marks
        text = text.removeprefix("\ufeff").replace("\n\ufeff", "\n")
    lines = text.split("\n")
    if not lines[-1]:
        lines.pop()
    return lines, damaged


def as_text_file(member: Member, encoding: str | None, scratch: Scratch) -> TextFile:
    with member.open() as (stream, in_place):
        return text_of(member.name, stream, member.path if in_place else None, encoding, scratch)


def text_of(
    name: str,
    stream: Any,
    path: Path | None,
    encoding: str | None,
    scratch: Scratch,
    skips: bool = False,
) -> TextFile:
    """Make a TextFile of a stream.

    `path` is where the stream's own bytes are, if they are in a file.
    """
    return announced(quiet_text_of(name, stream, path, encoding, scratch, skips))


def quiet_text_of(
    name: str, stream: Any, path: Path | None, encoding: str | None, scratch: Scratch, skips: bool
) -> TextFile:
    """Do what `text_of` does, and leave it to the caller to have the result `announced`."""
    given = encodings.named_encoding(encoding) if encoding else None
    known = encodings.declared_encoding(stream.peek(4096)[:4096]) or given
    file, evidence = _stream(name, stream, path, known or "utf-8", scratch, skips)
    if not known and (detected := evidence.verdict(name)) != "utf-8":
        with file.open() as again:
            file, _ = _stream(name, again, None, detected, scratch, skips)
        return replace(file, is_encoding_guessed=True)
    return file


def announced(file: TextFile) -> TextFile:
    """Warn if nothing but its bytes told the file's encoding, and return the file."""
    if file.is_encoding_guessed:
        log.warning(GUESSED, file.name, file.encoding)
    return file


def written(name: str, lines: Iterable[str], scratch: Scratch) -> TextFile:
    """Make a TextFile of the lines that a reader has made of a document."""
    source = iter(lines)
    batches = iter(lambda: list(islice(source, _LINES_AT_ONCE)), [])
    parts = (("\n".join([*batch, ""]).encode(errors="replace"), len(batch)) for batch in batches)
    return _measured(name, parts, None, "utf-8", scratch)[0]


def read_lines(location: str, scratch: Scratch) -> Iterator[str]:
    """Yield the lines of an auxiliary file, such as links or a table, under a corpus's rules."""
    for member in find_data_members(location, scratch):
        yield from as_text_file(member, None, scratch).all_lines()


def _stream(
    name: str, stream: IO[bytes], path: Path | None, encoding: str, scratch: Scratch, skips: bool
) -> tuple[TextFile, encodings.EncodingEvidence]:
    """Check the stream, and copy it unless `path` holds it in the form that is needed."""
    buffers: Iterator[bytes] = iter(lambda: stream.read(BUFFER_BYTES), b"")
    if encoding != "utf-8":
        buffers = transcoded(name, buffers, encoding)
        path = None
    first = next(buffers, b"")
    if is_tar(first):
        raise InputError(f"{name}: a tar archive in a zip or a named pipe; give it as a file")
    if encodings.is_binary(first[:4096]):
        raise NoCorpusError(f"{name}: a binary file, not text")
    buffers = chain([first], buffers)
    if b"\r" in first and b"\n" not in first[:-1]:  # the line ends of classic Mac OS
        buffers = (b.replace(b"\n", b"").replace(b"\r", b"\n") for b in buffers)
        path = None
    return _measured(name, whole_lines(name, buffers, skips), path, encoding, scratch)


def _measured(
    name: str,
    parts: Iterable[tuple[bytes, int]],
    path: Path | None,
    encoding: str,
    scratch: Scratch,
) -> tuple[TextFile, encodings.EncodingEvidence]:
    target = path or scratch.new_path()
    evidence = encodings.EncodingEvidence()
    size = 0
    checksum = Future[int]()
    marks = []
    checksum.set_result(0)
    data = b""
    with ExitStack() as stack, ThreadPoolExecutor(1) as beside:
        copy: IO[bytes] | None = None if path else stack.enter_context(target.open("wb"))
        for data, count in parts:
            if data is LONG_LINE and not copy:  # the file itself will not do after all
                target = Path(shutil.copyfile(target, scratch.new_path()))
                copy = stack.enter_context(target.open("r+b"))
                copy.truncate(copy.seek(size))
            checksum = beside.submit(zlib.crc32, data, checksum.result())
            marks.append((size, evidence.lines))
            evidence.add(data, count)
            size += len(data)
            if copy:
                scratch.check_room()
                copy.write(data)
    measures = (size, evidence.lines, checksum.result(), encoding, tuple(marks or [(0, 0)]))
    blank_end = max(data.count(b"\n", len(data.rstrip())) - 1, 0)
    return TextFile(name, File.at(target), *measures, blank_end), evidence


def whole_lines(
    name: str, buffers: Iterable[bytes], skips: bool = False
) -> Iterator[tuple[bytes, int]]:
    """Yield the same bytes cut at line ends, with the number of lines in each part.

    With `skips`, a line that is too long is not refused. LONG_LINE comes in its place.
    """
    rest, lines, is_skipping = b"", 0, False
    for data in buffers:
        length = data.find(b"\n")
        if not is_skipping and len(rest) + (len(data) if length < 0 else length) > MAX_LINE_BYTES:
            if not skips:
                raise at_line(name, lines + 1, f"{TOO_LONG}; is it a sentence a line?")
            rest = b""
            lines = lines + 1
            is_skipping = True
            yield LONG_LINE, 1
        if is_skipping:
            data = data[length + 1 :] if length >= 0 else b""
            is_skipping = length < 0
        if end := data.rfind(b"\n") + 1:
            count = newlines(data)
            yield b"".join([rest, memoryview(data)[:end]]), count
            rest, lines = data[end:], lines + count
        else:
            rest += data
    if rest:
        yield rest, 1


def transcoded(name: str, buffers: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    for data in chain(buffers, [b""]):
        try:
            text = decoder.decode(data, final=not data)
        except UnicodeError as error:
            raise InputError(f"{name}: not {encoding} ({error}); check --encoding") from None
        # A copy of the file may have the mark already, which has now been decoded like text.
        utf8 = (
            text.replace(LONG_LINE.decode(encoding, "replace"), LONG_LINE.decode())
            .encode(errors="replace")
            .replace("\ufffd".encode(), INVALID)
        )
        for start in range(0, len(utf8), BUFFER_BYTES):
            yield utf8[start : start + BUFFER_BYTES]
