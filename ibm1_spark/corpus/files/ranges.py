"""Check a plain UTF-8 file range by range, so that executors can share the work.

A range owns the lines that start in it. The result is what `textfile` gets by streaming.
"""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass

from ibm1_spark.corpus.files import encoding as encodings
from ibm1_spark.corpus.files.sources import is_packed
from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES, TextFile, whole_lines
from ibm1_spark.errors import InputError
from ibm1_spark.storage.folders import File

RANGE_BYTES = 32 << 20
_MARK_BYTES = 1 << 16  # between marks; a cut costs the driver two reads of this size


class UnsplittableError(Exception):
    """One process has to read the file from its start, to unpack it or to say what is wrong."""


@dataclass(frozen=True)
class Checked:
    size: int
    checksum: int
    evidence: encodings.Evidence
    marks: list[tuple[int, int]]  # from the range's first line


def check_start(start: bytes) -> None:
    start = start[:4096]
    foreign = encodings.declared_encoding(start) not in (None, "utf-8")
    if is_packed(start) or encodings.is_binary(start) or foreign or b"\n" not in start[:-1]:
        raise UnsplittableError


def check_range(file: File, start: int, end: int) -> Checked | None:
    """None if a line is too long."""
    before = max(start - 1, 0)
    data = file.read(before, end + MAX_LINE_BYTES + 1)
    first = (data.find(b"\n") + 1 or len(data)) if start else 0
    data = data[first : data.find(b"\n", end - 1 - before) + 1 or None]
    evidence, marks, size = encodings.Evidence(), [], 0
    buffers = (data[at : at + _MARK_BYTES] for at in range(0, len(data), _MARK_BYTES))
    try:
        for lines, count in whole_lines("", buffers):
            marks.append((size, evidence.lines))
            evidence.add(lines, count)
            size += len(lines)
    except InputError:
        return None
    evidence.sample.clear()
    return Checked(size, zlib.crc32(data), evidence, marks)


def joined(name: str, file: File, ranges: Iterable[Checked | None], is_utf8: bool) -> TextFile:
    """`is_utf8` if the user has said so."""
    whole, marks, size, checksum = encodings.Evidence(), [], 0, 0
    for part in ranges:
        if part is None:
            raise UnsplittableError
        marks += [(size + offset, whole.lines + line) for offset, line in part.marks]
        size, checksum = size + part.size, _shifted(checksum, part.size) ^ part.checksum
        whole.lines += part.evidence.lines
        whole.valid += part.evidence.valid
        whole.invalid += part.evidence.invalid
    if not (is_utf8 or whole.is_plainly_utf8):
        raise UnsplittableError
    return TextFile(name, file, size, whole.lines, checksum, "utf-8", tuple(marks))


def _shifted(checksum: int, size: int) -> int:
    """CRC-32 is linear: crc(a + b) is crc(b), XOR what crc(a) makes of as many zeros as b has."""
    zeros = bytes(size)
    return zlib.crc32(zeros, checksum) ^ zlib.crc32(zeros)
