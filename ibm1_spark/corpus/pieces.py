"""Files that only tasks read. The driver learns each one's first lines and measures, and no more.

A task turns its file, or its range of one, into *pieces*: runs of whole pairs in plain UTF-8.
Once the driver has said how to cut the corpus, each piece is sliced along the splits' edges.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

from ibm1_spark.corpus.deferred import Deferred, held_back
from ibm1_spark.corpus.files.sources import Member, members_in
from ibm1_spark.corpus.files.textfile import TextFile, newlines
from ibm1_spark.corpus.formats import choose_format
from ibm1_spark.corpus.formats.base import Format, line_ends
from ibm1_spark.corpus.opening import Opener, Read
from ibm1_spark.corpus.splits import ByteRange, cut_file
from ibm1_spark.errors import InputError
from ibm1_spark.options.reading import Reading
from ibm1_spark.storage.folders import InMemory
from ibm1_spark.storage.scratch import Scratch

PIECE_BYTES = 16 << 20


class Piece(NamedTuple):
    member: str  # its name
    order: Any  # among that member's pieces
    text: bytes


@dataclass(frozen=True)
class Summary:
    """The facts that the driver learns about one member."""

    member: Member
    read: Deferred[Read]
    read_as_side: Deferred[Read]
    fitted: Format | None = None  # its format, if that has to know the whole file
    pieces: dict[Any, tuple[int, int]] = field(default_factory=dict)  # each one's bytes and lines


def only_head(file: TextFile) -> TextFile:
    head = InMemory(file.head_bytes())
    return replace(file, source=head, marks=((0, 0),), kept_glimpses=file.glimpses())


def format_if_any(member: Member, file: TextFile, reading: Reading) -> Format | None:
    """Return a file's format, or None for what can only be one side of a corpus."""
    with held_back(), suppress(InputError):
        if head := file.head():
            return choose_format(file.name, member.plain_name.suffix, head, reading)
    return None


def unpack(
    name: str, chunks: Iterable[bytes], reading: Reading
) -> Iterator[Piece | Summary | Deferred[Any]]:
    """Yield the pieces of any file, or of the members of any archive.

    First comes what opening it gave.

    A refusal is no error, or Spark would try again.
    """
    with Scratch() as scratch:
        with (path := scratch.new_path()).open("wb") as copy:
            for chunk in chunks:
                scratch.check_room()
                copy.write(chunk)
        members = Deferred.of(lambda: members_in(name, path, scratch))
        yield members if isinstance(members.value, InputError) else replace(members, value=[])
        for member in [] if isinstance(members.value, InputError) else members.value:
            yield from _unpack_member(member, Opener(reading, scratch))


def _unpack_member(member: Member, opener: Opener) -> Iterator[Piece | Summary]:
    is_side = bool(opener.reading.foreign)
    read = as_side = Deferred.of(lambda: opener.read(member, is_side))
    if isinstance(read.value, InputError) and not is_side:
        as_side = Deferred.of(lambda: opener.read(member, is_side=True))
    fitted, pieces = None, {}
    if not isinstance(as_side.value, InputError):
        file, known = as_side.value
        form = known or format_if_any(member, file, opener.reading)
        fitted = form.fitted_to(file) if form and not form.by_line else None
        cuts = cut_file(file, fitted, math.ceil(file.size / PIECE_BYTES))
        for start, end in pairwise([0, *(offset for offset, _ in cuts[1:]), file.size]):
            text = file.source.read(start, end)
            pieces[start] = len(text), newlines(text)
            yield Piece(member.name, start, text)
        without_text = replace(as_side, value=(only_head(file), known))
        read = without_text if read is as_side else read
        as_side = without_text
    yield Summary(Member(member.name, None, inside=member.inside), read, as_side, fitted, pieces)


class Cutting(NamedTuple):
    """The places at which one file's splits begin, after the first."""

    preamble: int  # lines before the first split
    format: Format | None
    targets: list[int]  # with a format, bytes at or before which one begins; without, lines

    def spans(
        self, name: str, text: bytes, offset: int, line: int
    ) -> Iterator[tuple[int, ByteRange]]:
        """Yield a piece's share of each split.

        The piece starts at that offset and line, counted from 0.
        """
        form = self.format
        starts = [0, *line_ends(text).tolist()] if line < self.preamble or not form else []
        at = _start_of(starts, self.preamble - line, len(text)) if line < self.preamble else 0
        first, last = (offset, offset + len(text)) if form else (line, line + len(starts) - 1)
        split = bisect_left(self.targets, first)
        line = max(line, self.preamble)
        for target in [*self.targets[split : bisect_left(self.targets, last + (not form))], None]:
            if target is None:
                end = len(text)
            elif form:
                end = at + form.cut(text[at : max(target - first, at)])
            else:
                end = _start_of(starts, target - first, len(text))
            if end > at:
                yield split, ByteRange(name, InMemory(part := text[at:end]), 0, end - at, line + 1)
                at, line = end, line + newlines(part)
            split += 1


def _start_of(starts: list[int], line: int, size: int) -> int:
    return starts[line] if line < len(starts) else size


def joined_spans(spans: list[ByteRange]) -> ByteRange:
    """Join consecutive ranges of one file."""
    spans = sorted(spans, key=lambda span: span.first_line)
    text = b"".join(span.read() for span in spans)
    return replace(spans[0], source=InMemory(text), end=len(text))
