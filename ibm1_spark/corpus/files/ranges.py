"""Check a plain UTF-8 file range by range, so that executors can share the work.

A range owns the lines that start in it. The result is what `textfile` gets by streaming.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ibm1_spark.corpus.files import encoding as encodings
from ibm1_spark.corpus.files.sources import is_packed
from ibm1_spark.corpus.files.textfile import BUFFER_BYTES, LONG_LINE, MAX_LINE_BYTES, whole_lines
from ibm1_spark.errors import InputError
from ibm1_spark.storage.folders import Readable


@dataclass(frozen=True)
class Checked:
    size: int
    checksum: int  # without the last line feed, which the file itself may lack
    evidence: encodings.EncodingEvidence
    is_cut: bool  # it had a line that is too long


def is_plain(start: bytes) -> bool:
    """Tell whether a file that starts so can be read from any line on."""
    start = start[:4096]
    foreign = encodings.declared_encoding(start) not in (None, "utf-8")
    return not (is_packed(start) or encodings.is_binary(start) or foreign) and b"\n" in start[:-1]


def lines_starting_in(file: Readable, start: int, end: int) -> Iterator[bytes]:
    """Yield the lines that start in a range, each with a line feed.

    Of a last line that is too long, there is enough to tell so.
    """
    before = max(start - 1, 0)
    data = file.read(before, end + MAX_LINE_BYTES + 1)
    first = (data.find(b"\n") + 1 or len(data)) if start else 0
    if data := data[first : data.find(b"\n", end - 1 - before) + 1 or None]:
        yield data if data.endswith(b"\n") else data + b"\n"


def check_lines(data: bytes, skips: bool = False) -> tuple[bytes, Checked | None]:
    """Check some lines, giving None if one is too long.

    With `skips`, a mark takes its place in the text.
    """
    evidence = encodings.EncodingEvidence()
    parts = []
    buffers = (data[at : at + BUFFER_BYTES] for at in range(0, len(data), BUFFER_BYTES))
    try:
        for lines, count in whole_lines("", buffers, skips):
            evidence.add(lines, count)
            parts += [lines] * skips
    except InputError:
        return b"", None
    evidence.sample.clear()
    data = b"".join(parts) if (is_cut := LONG_LINE in parts) else data
    return data, Checked(len(data), zlib.crc32(memoryview(data)[:-1]), evidence, is_cut)


def joined(ranges: Sequence[Checked], size: int) -> tuple[encodings.EncodingEvidence, int]:
    """Combine the ranges of a file of that size into its evidence and its checksum."""
    whole = encodings.EncodingEvidence()
    seen = 0
    checksum = 0
    for part in ranges:
        seen, checksum = seen + part.size, _shifted(checksum, part.size - 1) ^ part.checksum
        checksum = zlib.crc32(b"\n" * (seen <= size), checksum)
        whole.lines += part.evidence.lines
        whole.valid += part.evidence.valid
        whole.invalid += part.evidence.invalid
    return whole, checksum


def _shifted(checksum: int, size: int) -> int:
    """Carry a checksum past so many bytes.

    CRC-32 is linear: crc(a + b) is crc(b), XOR what crc(a) makes of as many zeros as b has.
    """
    zeros = bytes(size)
    return zlib.crc32(zeros, checksum) ^ zlib.crc32(zeros)
