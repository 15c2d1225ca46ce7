"""The links of many pairs, as arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.kernels.jit import Bytes, Ids, Ints, Offsets, inlined, kernel
from ibm1_spark.text.tokens import starts_of

SHIFT = 16
MAX_INDEX = (1 << SHIFT) - 1


class Links(NamedTuple):
    """Pair k has keys[starts[k]:starts[k + 1]]. A key is i << SHIFT | j, from 0, with i in e."""

    starts: Offsets
    keys: Ids

    @property
    def pairs(self) -> int:
        return len(self.starts) - 1

    @property
    def i(self) -> Offsets:
        return (self.keys >> SHIFT).astype(np.int64)

    @property
    def j(self) -> Offsets:
        return (self.keys & MAX_INDEX).astype(np.int64)

    @property
    def pair(self) -> Offsets:
        """Return the pair that each link belongs to."""
        return np.arange(self.pairs).repeat(np.diff(self.starts))

    @property
    def codes(self) -> Offsets:
        """Return a number for each link, which no link of another pair has."""
        return self.pair << 32 | self.keys

    @classmethod
    def of(cls, pair: NDArray[Any], i: NDArray[Any], j: NDArray[Any], pairs: int) -> "Links":
        """Make sorted links without repeats from their pairs and positions."""
        codes = np.sort(pair.astype(np.int64) << 32 | i.astype(np.int64) << SHIFT | j)
        codes = codes[np.diff(codes, prepend=-1) != 0]
        return cls(np.searchsorted(codes >> 32, np.arange(pairs + 1)), codes.astype(np.uint32))

    @classmethod
    def from_positions(cls, positions: Ints, starts: Offsets, reverse: bool) -> "Links":
        """Make links of each generated token's choice, in the order of those tokens."""
        out = cls(np.zeros(len(starts), np.int64), np.empty(len(positions), np.uint32))
        _link_positions(positions, starts, reverse, out)
        return cls(out.starts, out.keys[: out.starts[-1]])

    @classmethod
    def join(cls, parts: Sequence["Links"]) -> "Links":
        counts = [np.zeros(0, np.int64), *(np.diff(part.starts) for part in parts)]
        keys = [np.zeros(0, np.uint32), *(part.keys for part in parts)]
        return cls(starts_of(np.concatenate(counts)), np.concatenate(keys))

    def sort(self) -> "Links":
        """Sort each pair's links by i and then j, in place."""
        _sort(self)
        return self

    def part(self, first: int, last: int) -> "Links":
        """Return the pairs from `first` up to `last`, as far as they exist."""
        starts = self.starts[min(first, self.pairs) : last + 1]
        return Links(starts - starts[0], self.keys[starts[0] : starts[-1]])

    def only(self, pairs: NDArray[np.bool_]) -> "Links":
        """Keep the links of these pairs, and leave the other pairs without any."""
        counts = np.diff(self.starts)
        return Links(starts_of(counts * pairs), self.keys[pairs.repeat(counts)])

    def chosen(self, kept: NDArray[np.bool_]) -> "Links":
        """Keep some of the links."""
        return Links(starts_of(kept)[self.starts], self.keys[kept])

    def swapped(self) -> "Links":
        return Links.of(self.pair, self.j, self.i, self.pairs)

    def of_pair(self, k: int) -> list[tuple[int, int]]:
        keys = self.keys[self.starts[k] : self.starts[k + 1]].tolist()
        return [(key >> SHIFT, key & MAX_INDEX) for key in keys]

    def pharaoh(self) -> bytes:
        """Write a line of `i-j` for each pair."""
        out = np.empty(12 * len(self.keys) + self.pairs, np.uint8)
        return out[: _write_pharaoh(self, out)].tobytes()


@kernel
def _link_positions(positions: Ints, starts: Offsets, reverse: bool, out: Links) -> None:
    size = 0
    for pair in range(len(starts) - 1):
        for token in range(starts[pair + 1] - starts[pair]):
            choice = positions[starts[pair] + token] - 1
            if choice >= 0:
                out.keys[size] = token << SHIFT | choice if reverse else choice << SHIFT | token
                size += 1
        out.starts[pair + 1] = size


@kernel
def _sort(links: Links) -> None:
    """Sort each pair's links by insertion, as they are few and nearly in order."""
    for pair in range(len(links.starts) - 1):
        keys = links.keys[links.starts[pair] : links.starts[pair + 1]]
        for k in range(1, len(keys)):
            key, at = keys[k], k
            while at and keys[at - 1] > key:
                keys[at] = keys[at - 1]
                at -= 1
            keys[at] = key


@inlined
def write_number(number: int, out: Bytes, at: int) -> int:
    if number < 100:  # nearly all, and without a branch on how many digits
        tens = number * 103 >> 10
        out[at] = 48 + tens
        out[at + (tens > 0)] = 48 + number - 10 * tens
        return at + 1 + (tens > 0)
    digits = 1
    rest = number // 10
    while rest:
        digits, rest = digits + 1, rest // 10
    for k in range(digits):
        out[at + digits - 1 - k] = 48 + number % 10
        number //= 10
    return at + digits


@kernel
def _write_pharaoh(links: Links, out: Bytes) -> int:
    at = 0
    for pair in range(len(links.starts) - 1):
        for k in range(links.starts[pair], links.starts[pair + 1]):
            at = write_number(links.keys[k] >> SHIFT, out, at)
            out[at] = 45  # -
            at = write_number(links.keys[k] & MAX_INDEX, out, at + 1)
            if k + 1 < links.starts[pair + 1]:
                out[at], at = 32, at + 1
        out[at], at = 10, at + 1
    return at
