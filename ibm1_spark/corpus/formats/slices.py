"""Sentences that stay in their file's bytes, so that reading makes no strings and holds no GIL.

This second parser, for regular files only, saves about a second for each 150,000 pairs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ibm1_spark.corpus.files.textfile import newlines
from ibm1_spark.kernels.jit import Bytes, Offsets, inlined, kernel

_NEWLINE, _BAR = ord("\n"), ord("|")
_RANGE = int.from_bytes(b"<ran")
_BYTE_ORDER_MARK = 0xEFBBBF


@dataclass(frozen=True)
class Slices(Sequence[str]):
    """Sentence k is data[firsts[k] : lasts[k]], in valid UTF-8."""

    data: Bytes
    firsts: Offsets
    lasts: Offsets

    @classmethod
    def of(cls, sentences: Sequence[str]) -> "Slices":
        if isinstance(sentences, Slices):
            return sentences
        encoded = [sentence.encode(errors="replace") for sentence in sentences]
        edges = np.cumsum([0, *map(len, encoded)])
        return cls(np.frombuffer(b"".join(encoded), np.uint8), edges[:-1], edges[1:])

    def __len__(self) -> int:
        return len(self.firsts)

    def __getitem__(self, k: Any) -> Any:
        if isinstance(k, slice):
            return [self[one] for one in range(len(self))[k]]
        return self.data[self.firsts[k] : self.lasts[k]].tobytes().decode()


def sliced(content: bytes, with_bars: bool) -> list[Slices] | None:
    """Slice out the lines, or what stands before and after the ||| of each.

    Return None unless all are regular.
    """
    data = np.frombuffer(content, np.uint8)
    lines = newlines(content) + (content[-1:] not in (b"", b"\n"))
    firsts, bars, lasts = (np.zeros(lines, np.int64) for _ in range(3))
    if not _cut(data, with_bars, firsts, bars, lasts):
        return None
    if not with_bars:
        return [Slices(data, firsts, lasts)]
    return [Slices(data, firsts, bars), Slices(data, np.minimum(bars + 3, lasts), lasts)]


@kernel
def _cut(data: Bytes, with_bars: bool, firsts: Offsets, bars: Offsets, lasts: Offsets) -> bool:
    """Find the lines and their bars.

    Return False at what the formats' own parsers have to judge: bad bytes, marks or missing bars.
    """
    at = 0
    for line in range(len(firsts)):
        firsts[line], bars[line], separators = at, at, 0
        while at < len(data):
            byte = data[np.uint64(at)]
            if byte == _NEWLINE:
                break
            if byte < _BAR and byte != _RANGE >> 24:
                at += 1
                continue
            ahead = 0  # four bytes
            for k in range(at, at + 4):
                ahead = ahead << 8 | (data[k] if k < len(data) else 0)
            if ahead >> 8 == _BAR * 0x010101:
                bars[line], separators, at = at, separators + 1, at + 3
                continue
            width = _width(ahead)
            if not width or ahead == _RANGE or ahead >> 8 == _BYTE_ORDER_MARK:
                return False
            at += width
        if with_bars and separators != 1 and at > firsts[line]:
            return False
        lasts[line], at = at, at + 1
    return True


@inlined
def _width(ahead: int) -> int:
    """Return the length of the character that these four bytes start with, or 0 if they are not
    UTF-8.
    """
    if ahead < 0x80000000:
        return 1
    if ahead & 0xE0C00000 == 0xC0800000:
        return 2 * (ahead >= 0xC2000000)
    if ahead & 0xF0C0C000 == 0xE0808000:
        return 3 * (ahead >= 0xE0A00000 and not 0xEDA00000 <= ahead < 0xEE000000)
    return 4 * (ahead & 0xF8C0C0C0 == 0xF0808080 and 0xF0900000 <= ahead < 0xF4900000)
