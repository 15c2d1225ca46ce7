"""Open a corpus at a URI on the executors, so that its text stays off the driver.

A large plain file with a line for each pair is read range by range. Any other file is unpacked by
a task of its own. `corpus/pieces.py` has what the tasks do; a shuffle then deals out the splits.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from pyspark import RDD, StorageLevel

from ibm1_spark.corpus import pieces
from ibm1_spark.corpus.deferred import Deferred
from ibm1_spark.corpus.files import ranges
from ibm1_spark.corpus.files.encoding import named_encoding
from ibm1_spark.corpus.files.names import plain_name
from ibm1_spark.corpus.files.sources import Member
from ibm1_spark.corpus.files.textfile import TextFile
from ibm1_spark.corpus.formats import document_kind, marked_side
from ibm1_spark.corpus.formats.base import Format
from ibm1_spark.corpus.opening import Opener, Read
from ibm1_spark.corpus.pieces import Cutting, Piece, Summary
from ibm1_spark.corpus.reading_ahead import SNIFFED_BYTES
from ibm1_spark.corpus.splits import ByteRange, FileCorpus
from ibm1_spark.engines.spark.io.file_access import FileAccess
from ibm1_spark.engines.spark.persisted import Persisted
from ibm1_spark.engines.spark.waves import Waves
from ibm1_spark.errors import InputError, RunError
from ibm1_spark.options.reading import Reading
from ibm1_spark.storage.folders import File

RANGE_BYTES = 32 << 20

Sized = tuple[File, int]


@dataclass(frozen=True)
class RemoteText:
    """The text of some files, on the executors."""

    pieces: RDD[Piece]
    members: dict[str, list[Member]]  # of each file's location
    summaries: dict[str, Summary]  # of each member's name

    def spans(
        self, cuttings: Mapping[str, list[tuple[Any, Cutting]]]
    ) -> RDD[tuple[Any, int, ByteRange]]:
        """Cut the members.

        A record has the tag of a cutting, the number of a split, and a share of that split.
        """
        starts = {}
        for name in cuttings:
            offset = line = 0
            for order, (size, lines) in sorted(self.summaries[name].pieces.items()):
                starts[name, order] = offset, line, size
                offset, line = offset + size, line + lines

        def cut(piece: Piece) -> Iterator[tuple[Any, int, ByteRange]]:
            for tag, cutting in cuttings.get(piece.member, ()):
                offset, line, size = starts[piece.member, piece.order]
                if size != len(piece.text):
                    raise InputError(f"{piece.member}: the file changed while it was being read")
                for split, span in cutting.spans(piece.member, piece.text, offset, line):
                    yield tag, split, span

        return self.pieces.flatMap(cut)

    def lines(
        self, files: Sequence[TextFile], firsts: Sequence[int]
    ) -> RDD[tuple[int, tuple[int, ByteRange]]]:
        """Cut the lines of one file after another, for the blocks that start at these lines from 0.

        A record is a block's number, and some of its lines after the number of the first.
        """
        cuttings, before = {}, 0
        for file in files:
            block = bisect_right(firsts, before) - 1
            end = bisect_left(firsts, before + file.lines)
            targets = [first - before for first in firsts[block + 1 : end]]
            cuttings[file.name] = [((block, before), Cutting(0, None, targets))]
            before += file.lines
        return self.spans(cuttings).map(
            lambda x: (x[0][0] + x[1], (x[0][1] + x[2].first_line, x[2]))
        )


@dataclass(frozen=True)
class RemoteCorpus(FileCorpus):
    text: RemoteText


@dataclass(frozen=True)
class RemoteOpener(Opener):
    """The opener that decides as `Opener` does, from what the tasks have found."""

    files: Mapping[str, list[Sized]] = field(kw_only=True)  # of each location
    text: RemoteText = field(kw_only=True)

    def members(self, location: str) -> list[Member]:
        members = [m for file, _ in self.files[location] for m in self.text.members[file.location]]
        if not members:
            raise InputError(f"{location}: holds no files to read")
        return members

    def read(self, member: Member, is_side: bool) -> Read:
        summary = self.text.summaries[member.name]
        return (summary.read_as_side if is_side else summary.read).result()

    def fitted(self, form: Format, file: TextFile) -> Format:
        return self.text.summaries[file.name].fitted or form


@dataclass(frozen=True)
class RemoteReader:
    access: FileAccess
    persisted: Persisted
    waves: Waves

    def read(self, files: Iterable[Sized], reading: Reading) -> RemoteText:
        listed = dict(enumerate({file.location: (file, size) for file, size in files}.values()))
        names = {number: file.location for number, (file, _) in listed.items()}
        heads = {number: _head_if_splittable(*file, reading) for number, file in listed.items()}
        skips = reading.skips_malformed
        summaries: dict[int, list[Summary]] = defaultdict(list)
        piece_rdds: list[RDD[Piece]] = []

        def run(records: RDD[Any], only: Callable[[Piece], bool]) -> Iterator[Any]:
            kept = self.persisted.keep(records, StorageLevel.DISK_ONLY)
            piece_rdds.append(kept.filter(lambda x: isinstance(x, Piece) and only(x)))
            return self.waves.collect(kept.filter(lambda x: not isinstance(x, Piece)), 0)

        if plain := {number: listed[number] for number, head in heads.items() if head}:
            checked: dict[int, dict[Any, ranges.Checked | None]] = defaultdict(dict)
            good: set[str] = set()  # filled in before the pieces are used
            records = self.access.read_lines(plain, RANGE_BYTES, partial(_check, names, skips))
            for number, order, part in run(records, lambda piece: piece.member in good):
                checked[number][order] = part
            for number in plain:
                if summary := _summary(heads[number], checked[number], reading):
                    summaries[number].append(summary)
                    good.add(names[number])
        if others := {number: file for number, file in listed.items() if number not in summaries}:
            records = self.access.read_whole(others, partial(_unpack, names, reading))
            for number, what in run(records, bool):
                summaries[number] += what.result() if isinstance(what, Deferred) else [what]
        if missing := listed.keys() - summaries.keys():
            raise RunError(f"{names[min(missing)]}: Spark has passed over this file")
        members, by_name = _indexed(summaries, names)
        return RemoteText(piece_rdds[0].context.union(piece_rdds), members, by_name)


def _indexed(
    summaries: dict[int, list[Summary]], names: dict[int, str]
) -> tuple[dict[str, list[Member]], dict[str, Summary]]:
    """Return the members of each file, and the summary of each member, by their names."""
    members = {names[k]: [one.member for one in some] for k, some in summaries.items()}
    by_name = {one.member.name: one for some in summaries.values() for one in some}
    return members, by_name


def _head_if_splittable(file: File, size: int, reading: Reading) -> TextFile | None:
    if size <= RANGE_BYTES or not file.location.endswith(plain_name(file.location).name):
        return None
    member = Member(file.location, None)
    head = pieces.only_head(TextFile(member.name, file, size, 0, 0, "utf-8"))
    start = head.source.read(0, SNIFFED_BYTES)
    encoding = reading.encoding
    if not ranges.is_plain(start) or (encoding and named_encoding(encoding) != "utf-8"):
        return None
    suffix = member.plain_name.suffix
    is_side = bool(reading.foreign)
    if document_kind(suffix, start, reading, is_side) or marked_side(
        head, suffix, reading, is_side
    ):
        return None
    form = pieces.format_if_any(member, head, reading)
    return head if not form or form.by_line else None


def _check(
    names: dict[int, str], skips: bool, number: int, start: int, lines: Iterator[bytes]
) -> Iterator[Any]:
    if text := b"".join(lines):
        text, checked = ranges.check_lines(text, skips)
        yield number, start, checked
        yield Piece(names[number], start, text)


def _summary(head: Any, parts: dict[Any, Any], reading: Reading) -> Summary | None:
    """Summarize a file from its ranges.

    Return None if one task has to read it from its start, to decode it or to name its fault.
    """
    if None in parts.values():
        return None
    size = sum(part.size for part in parts.values())
    if any(part.is_cut for part in parts.values()):
        head = replace(head, size=size)
    elif size - head.size not in (0, 1):
        raise InputError(f"{head.name}: the file changed while it was being read")
    evidence, checksum = ranges.joined([parts[order] for order in sorted(parts)], head.size)
    if not (reading.encoding or evidence.is_plainly_utf8):
        return None
    read = Deferred[Read]((replace(head, lines=evidence.lines, checksum=checksum), None))
    sizes = {order: (part.size, part.evidence.lines) for order, part in parts.items()}
    return Summary(Member(head.name, None), read, read, None, sizes)


def _unpack(
    names: dict[int, str], reading: Reading, number: int, start: int, chunks: Iterator[bytes]
) -> Iterator[Any]:
    for item in pieces.unpack(names[number], chunks, reading):
        yield item if isinstance(item, Piece) else (number, item)
