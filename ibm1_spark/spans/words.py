"""Where the model's words stand in the user's sentences, and what they look like."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.alignment.offsets import offsets_of
from ibm1_spark.corpus.formats.base import TokenList
from ibm1_spark.corpus.text import Items, Tokens
from ibm1_spark.kernels.jit import Offsets

Flags = NDArray[np.bool_]
Hashes = NDArray[np.uint64]

_HAS_LETTER = re.compile(r"[^\W_]")


@dataclass(frozen=True)
class Words:
    """One side of a block. Every array has an entry for each word of `tokens`."""

    tokens: Tokens
    starts: Offsets  # in its sentence, counted as its spans are
    ends: Offsets
    is_joined: Flags  # no space comes before it

    @classmethod
    def of(cls, tokens: Tokens, items: Items | None, sentences: list[str]) -> "Words":
        firsts = tokens.starts[:-1].repeat(np.diff(tokens.starts))
        position = np.arange(len(firsts)) - firsts
        if not sentences or isinstance(sentences[0], TokenList):
            places = items.places if items else position
            return cls(tokens, places, places + 1, np.zeros(len(places), bool))
        found = (offsets_of(tokens.sentence(k), text) for k, text in enumerate(sentences))
        flat = np.fromiter(chain.from_iterable(chain.from_iterable(found)), np.int64)
        # Tags are nested only if these never go back, whatever normalization has done to a word.
        flat = np.maximum.accumulate(firsts.repeat(2) << 32 | flat) & 0xFFFFFFFF
        starts, ends = flat[::2], flat[1::2]
        return cls(tokens, starts, ends, (position > 0) & (starts == np.roll(ends, 1)))

    def between(self, pairs: Offsets, starts: Offsets, ends: Offsets) -> tuple[Offsets, Offsets]:
        """For some spans, the first word that each touches in its pair, and the one after."""
        lengths = np.diff(self.tokens.starts)
        own, before = np.arange(len(lengths)).repeat(lengths) << 32, self.tokens.starts[pairs]
        first = np.searchsorted(own | self.ends, pairs << 32 | starts, "right") - before
        after = np.searchsorted(own | self.starts, pairs << 32 | ends) - before
        return first, np.where(starts < ends, np.maximum(after, first), first)

    @cached_property
    def is_sign(self) -> Flags:
        """It has neither a letter nor a digit."""
        signs = [not _HAS_LETTER.search(word) for word in self.tokens.words]
        return np.array(signs, bool)[self.tokens.ids]

    @cached_property
    def is_hyphen(self) -> Flags:
        return np.array([word == "-" for word in self.tokens.words], bool)[self.tokens.ids]

    @cached_property
    def hashes(self) -> Hashes:
        """[3, words] of its spelling, its last letters and its shape."""
        rows = [(x.lower(), x[-2:].lower(), _shape(x)) for x in self.tokens.words]
        flat = hashes_of([part for row in rows for part in row])
        return flat.reshape(-1, 3)[self.tokens.ids].T


def hashes_of(strings: list[str]) -> Hashes:
    """The same in every process, as Python's own are not."""
    return np.array([crc32(x.encode(errors="replace")) for x in strings], np.uint64)


def _shape(word: str) -> str:
    """A sign stands for itself."""
    first = word[0]
    if first.isalnum():
        return "0" if first.isdigit() else "A" if first.isupper() else "a"
    return first
