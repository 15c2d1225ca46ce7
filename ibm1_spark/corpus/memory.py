"""A list of pairs as a corpus."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from dataclasses import dataclass
from numbers import Real
from typing import Any
from zlib import crc32

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.splits import split_count
from ibm1_spark.errors import InputError
from ibm1_spark.language.names import Sides
from ibm1_spark.language.token_list import TokenList

SAMPLED_PAIRS = 2000
_NO_SEQUENCES = (str, bytes, bytearray, Mapping, Set)


@dataclass(frozen=True)
class MemorySplit:
    sentences: Sentences

    def read(self) -> Sentences:
        return self.sentences


@dataclass(frozen=True)
class MemoryCorpus:
    sentences: Sentences

    @property
    def name(self) -> str:
        return self.sentences.name

    @property
    def sides(self) -> Sides | None:
        return self.sentences.keys

    @property
    def size(self) -> int:
        return sum(map(len, self.sentences.e + self.sentences.f))

    @property
    def fingerprint(self) -> str:
        checksum = 0
        for text in self.sentences.e + self.sentences.f:
            checksum = crc32(text.encode(errors="replace") + b"\n", checksum)
        return f"{len(self.sentences.e)}:{checksum:08x}"

    def sample(self) -> tuple[list[str], list[str]]:
        step = len(self.sentences.e) // SAMPLED_PAIRS + 1
        return self.sentences.e[::step], self.sentences.f[::step]

    def splits(self, partitions: int) -> list[MemorySplit]:
        whole, size = self.sentences, self.size
        step = max(1, math.ceil(len(whole.e) / split_count(size, len(whole.e), partitions)))
        parts = [slice(start, start + step) for start in range(0, len(whole.e), step)]
        return [
            MemorySplit(
                Sentences(
                    whole.name, whole.e[p], whole.f[p], whole.lines[p], languages=whole.languages
                )
            )
            for p in parts
        ]


def sentences_from_pairs(
    pairs: Iterable[Any], name: str = "the list of pairs", first: int = 1
) -> Sentences:
    """Make a batch of pairs.

    A side is a string or a sequence of tokens, and None and NaN are empty sides.
    """
    out = Sentences(name)
    for number, pair in enumerate(checked_pairs(pairs), first):
        sized = isinstance(pair, Collection) and getattr(pair, "ndim", 1) != 0
        if isinstance(pair, _NO_SEQUENCES) or not sized or len(pair) != 2:
            raise InputError(f"{name}, pair {number}: not an (e, f) pair: {pair!r:.60}")
        e, f = (_as_text(side, f"{name}, pair {number}") for side in pair)
        out.add(number, e, f)
    return out


def checked_pairs(pairs: Any) -> Iterator[Any]:
    if isinstance(pairs, str | bytes | Mapping) or not isinstance(pairs, Iterable):
        raise InputError(f"a corpus is a path, (e, f) pairs or a DataFrame; got {pairs!r:.60}")
    return iter(pairs)


def _as_text(side: Any, where: str) -> str:
    if isinstance(side, str):
        return side
    is_nan = isinstance(side, Real) and math.isnan(side)
    if side is None or is_nan or type(side).__name__ in ("NAType", "NaTType"):  # of pandas
        return ""
    if (
        isinstance(side, _NO_SEQUENCES)
        or not isinstance(side, Iterable)
        or not getattr(side, "ndim", 1)
    ):
        raise InputError(f"{where}: {side!r:.60} is neither text nor a list of tokens")
    tokens = list(side)
    for token in tokens:
        if not isinstance(token, str):
            raise InputError(f"{where}: {token!r:.60} is not a token, which is text")
    return TokenList(tokens)
