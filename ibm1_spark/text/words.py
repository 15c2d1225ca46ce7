"""Lists of words, and their frequencies, without a Python string for each.

Raw web text has tens of millions of distinct words. In a list and a dictionary each would take
some 150 bytes of every process's memory; here it takes its UTF-8 and 20 more.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, pairwise, repeat
from typing import Any

import numpy as np

from ibm1_spark.kernels.jit import Bytes, Ids, Offsets
from ibm1_spark.text.tokens import starts_of

MISSING = -1
UNSPELLED: Any = None  # in place of Words that a task is not sent, so that any use of them fails
_NEWLINE = 10
_AT_ONCE = 1 << 16  # words that are Python strings at one time
_MOST_IN_A_DICTIONARY = 1 << 18  # a dictionary is five times as fast as the sorted hashes


@dataclass(frozen=True, eq=False)
class Words:
    """Word k is text[starts[k]:starts[k + 1]], which is also how Arrow lays out strings."""

    text: bytes
    starts: Offsets

    @classmethod
    def of(cls, words: Iterable[str]) -> "Words":
        return cls.join(
            cls(b"".join(some), starts_of(np.fromiter(map(len, some), np.int64, len(some))))
            for some in _in_batches(map(str.encode, words))
        )

    @classmethod
    def join(cls, parts: Iterable["Words"]) -> "Words":
        lists = list(parts)
        lengths = [np.zeros(0, np.int64), *(np.diff(part.starts) for part in lists)]
        return cls(b"".join(part.text for part in lists), starts_of(np.concatenate(lengths)))

    @classmethod
    def from_lines(cls, lines: Bytes) -> "Words":
        """Read words from UTF-8 with a newline between them, as a saved model has them."""
        ends = np.append(np.flatnonzero(lines == _NEWLINE), len(lines))
        text = lines.tobytes()
        text.decode()  # a damaged file is refused now, and not when a word is printed
        return cls(text.replace(b"\n", b""), np.append(0, ends - np.arange(len(ends))))

    def lines(self) -> Bytes:
        return np.insert(np.frombuffer(self.text, np.uint8), self.starts[1:-1], _NEWLINE)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, k: int) -> str:
        return self.text[self.starts[k] : self.starts[k + 1]].decode()

    def __iter__(self) -> Iterator[str]:
        for first in range(0, len(self), _AT_ONCE):
            edges = self.starts[first : first + _AT_ONCE + 1].tolist()
            yield from [self.text[start:end].decode() for start, end in pairwise(edges)]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Words):
            return NotImplemented
        return self.text == other.text and np.array_equal(self.starts, other.starts)

    def __reduce__(self) -> tuple[Any, ...]:
        return Words, (self.text, self.starts)

    def find(self, words: Iterable[str]) -> Offsets:
        """Return the index of each word in this list of distinct words, or MISSING."""
        batches = [np.zeros(0, np.int64)]
        for some in _in_batches(words):
            if len(self) <= _MOST_IN_A_DICTIONARY:
                indexes = map(self._dictionary.get, some, repeat(MISSING))
                batches.append(np.fromiter(indexes, np.int64, len(some)))
            else:
                batches.append(self._find_by_hash(some))
        return np.concatenate(batches)

    def index(self, word: str) -> int | None:
        """Find one word. In a long list, that is quicker byte by byte than by hashing all."""
        if len(self) <= _MOST_IN_A_DICTIONARY:
            return self._dictionary.get(word)
        wanted = word.encode(errors="surrogatepass")
        text = np.frombuffer(self.text, np.uint8)
        candidates = np.flatnonzero(np.diff(self.starts) == len(wanted))
        for offset, byte in enumerate(wanted):
            candidates = candidates[text[self.starts[candidates] + offset] == byte]
        return int(candidates[0]) if len(candidates) else None

    @cached_property
    def _dictionary(self) -> dict[str, int]:
        return dict(zip(self, range(len(self)), strict=True))

    @cached_property
    def _by_hash(self) -> tuple[Offsets, Ids]:
        """Sort the words' hashes.

        Each process has hashes of its own, so these are never pickled.
        """
        hashes = np.fromiter(map(hash, self), np.int64, len(self))
        order = np.argsort(hashes)
        return hashes[order], order.astype(np.uint32)

    def _find_by_hash(self, words: list[str]) -> Offsets:
        """Find words by their hashes.

        A hash only suggests where to look, and the spellings are compared.
        """
        hashes, order = self._by_hash
        asked = np.fromiter(map(hash, words), np.int64, len(words))
        firsts, lasts = np.searchsorted(hashes, asked), np.searchsorted(hashes, asked, "right")
        indexes = np.full(len(words), MISSING, np.int64)
        for step in range((lasts - firsts).max()):
            askers = np.flatnonzero(firsts + step < lasts)
            candidates = order[firsts[askers] + step]
            starts, ends = self.starts[candidates].tolist(), self.starts[candidates + 1].tolist()
            spans = zip(askers.tolist(), starts, ends, strict=True)
            same = np.array([self.text[start:end].decode() == words[k] for k, start, end in spans])
            indexes[askers[same]] = candidates[same]
        return indexes

    def numbered(self) -> tuple["Words", Ids]:
        """Return the distinct words in the order of their first places, and each word's index
        there.
        """
        import pyarrow as pa

        encoded = self._as_arrow().dictionary_encode()
        result = _from_arrow(encoded.dictionary), np.from_dlpack(encoded.indices).astype(np.uint32)
        del encoded
        pa.default_memory_pool().release_unused()  # the hash table is several times the words
        return result

    def sorted_order(self) -> Offsets:
        """Return the order in which `sorted` would put the words.

        UTF-8 keeps the order of the characters.
        """
        import pyarrow.compute as pc

        return np.from_dlpack(pc.sort_indices(self._as_arrow())).astype(np.int64)

    def chosen(self, indexes: Offsets) -> "Words":
        import pyarrow as pa

        buffers = [None, pa.py_buffer(np.ascontiguousarray(indexes, np.int64))]
        wanted = pa.Array.from_buffers(pa.int64(), len(indexes), buffers)
        return _from_arrow(self._as_arrow().take(wanted))

    def _as_arrow(self) -> Any:
        """Make an Arrow array from the buffers, because `pyarrow.array` would import pandas, which
        takes long.
        """
        import pyarrow as pa

        buffers = [None, pa.py_buffer(self.starts), pa.py_buffer(self.text)]
        return pa.Array.from_buffers(pa.large_binary(), len(self), buffers)


def _from_arrow(array: Any) -> Words:
    if not len(array):
        return Words.of([])
    _, edges, text = array.buffers()
    starts = np.frombuffer(edges, np.int64, len(array) + 1).copy()
    return Words(text[: starts[-1]].to_pybytes(), starts)


def _in_batches(items: Iterable[Any]) -> Iterator[list[Any]]:
    rest = iter(items)
    return iter(lambda: list(islice(rest, _AT_ONCE)), [])


@dataclass
class Frequencies:
    """The counts of words, as a `Counter` would hold them.

    A word may be in several parts, and twice in one.
    """

    parts: list[tuple[Words, Offsets]] = field(default_factory=list)
    is_merged: bool = False

    @classmethod
    def of(cls, words: Iterable[str], counts: Any) -> "Frequencies":
        return cls([(Words.of(words), np.asarray(counts, np.int64))])

    def add(self, other: "Frequencies") -> None:
        """Add more counts.

        Merging only when the parts have doubled keeps the work in proportion to the input.
        """
        self.parts = self.parts + other.parts
        self.is_merged = False
        sizes = [len(words) for words, _ in self.parts]
        if sum(sizes) > max([*(2 * size for size in sizes[:1]), 16 * _AT_ONCE]):
            self.totals()

    def totals(self) -> tuple[Words, Offsets]:
        """Return each distinct word, and the sum of its counts."""
        if not self.is_merged:
            words, numbers = Words.join(words for words, _ in self.parts).numbered()
            counts = np.concatenate([np.zeros(0, np.int64), *(counts for _, counts in self.parts)])
            self.parts = [(words, np.bincount(numbers, counts, len(words)).astype(np.int64))]
            self.is_merged = True
        return self.parts[0]
