"""Where the model's words stand in the user's sentences, and what they look like."""

import re
from dataclasses import dataclass
from functools import cached_property
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.alignment.offsets import offsets_of
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.language.token_list import TokenList
from ibm1_spark.text.texts import Items
from ibm1_spark.text.tokens import Tokens, starts_of

Flags = NDArray[np.bool_]
Hashes = NDArray[np.uint64]

_IS_SPACE = np.array([chr(code).isspace() for code in range(0x3002)])  # the last is U+3000
_HAS_LETTER = re.compile(r"[^\W_]")


@dataclass(frozen=True)
class SpanWords:
    """These are the words of one side of a block. Every array has an entry for each of `tokens`."""

    tokens: Tokens
    starts: Offsets  # in its sentence, counted as its spans are
    ends: Offsets
    is_joined: Flags  # no space comes before it

    @classmethod
    def of(cls, tokens: Tokens, items: Items | None, sentences: list[str]) -> "SpanWords":
        firsts = tokens.starts[:-1].repeat(np.diff(tokens.starts))
        position = np.arange(len(firsts)) - firsts
        if not sentences or isinstance(sentences[0], TokenList):
            places = items.places if items else position
            return cls(tokens, places, places + 1, np.zeros(len(places), bool))
        starts, ends = _offsets(tokens, sentences)
        return cls(tokens, starts, ends, (position > 0) & (starts == np.roll(ends, 1)))

    def between(self, pairs: Offsets, starts: Offsets, ends: Offsets) -> tuple[Offsets, Offsets]:
        """Return the first word that each span touches in its pair, and the word after its last."""
        lengths = np.diff(self.tokens.starts)
        pair_keys, before = np.arange(len(lengths)).repeat(lengths) << 32, self.tokens.starts[pairs]
        first = np.searchsorted(pair_keys | self.ends, pairs << 32 | starts, "right") - before
        after = np.searchsorted(pair_keys | self.starts, pairs << 32 | ends) - before
        return first, np.where(starts < ends, np.maximum(after, first), first)

    def touched(self, pair: int, characters: range | None) -> slice:
        """Return the words of one pair that have some of these characters."""
        if not characters:
            return slice(0)
        words = slice(*self.tokens.starts[pair : pair + 2])
        first = np.searchsorted(self.ends[words], characters.start, "right")
        return slice(first, np.searchsorted(self.starts[words], characters.stop))

    @cached_property
    def is_sign(self) -> Flags:
        """Tell which words have neither a letter nor a digit."""
        signs = [not _HAS_LETTER.search(word) for word in self.tokens.words]
        return np.array(signs, bool)[self.tokens.ids]

    @cached_property
    def is_hyphen(self) -> Flags:
        return np.array([word == "-" for word in self.tokens.words], bool)[self.tokens.ids]

    @cached_property
    def spellings(self) -> Hashes:
        return hashes_of([*map(str.lower, self.tokens.words)])[self.tokens.ids]

    @cached_property
    def hashes(self) -> Hashes:
        """Return [3, words], the hashes of each word's spelling, last letters and shape."""
        words = self.tokens.words
        more = hashes_of([x[-2:].lower() for x in words]), hashes_of([*map(_shape, words)])
        return np.stack([self.spellings, *(x[self.tokens.ids] for x in more)])


def _offsets(tokens: Tokens, sentences: list[str]) -> tuple[Offsets, Offsets]:
    """Find the tokens' offsets.

    Mostly a sentence's tokens have all of its characters but the spaces, so counting will do.
    """
    codes = np.frombuffer("".join(sentences).encode("utf-32-le", "surrogatepass"), np.uint32)
    places = np.append(np.flatnonzero(~_IS_SPACE.take(codes, mode="clip")), len(codes))
    edges = starts_of(np.fromiter(map(len, sentences), np.int64))
    letters = starts_of(np.fromiter(map(len, tokens.words), np.int64)[tokens.ids])
    ours = letters[tokens.starts]
    theirs = np.searchsorted(places, edges)
    pair = np.arange(len(sentences)).repeat(np.diff(tokens.starts))
    shift = (theirs - ours)[pair]
    starts = places.take(letters[:-1] + shift, mode="clip") - edges[pair]
    ends = places.take(letters[1:] + shift - 1, mode="clip") - edges[pair] + 1
    for k in np.flatnonzero(np.diff(ours) != np.diff(theirs)).tolist():
        # Tags are nested only if these never go back, whatever normalization has done to a word.
        offsets = np.maximum.accumulate(np.ravel(offsets_of(tokens.sentence(k), sentences[k])))
        at = slice(*tokens.starts[k : k + 2])
        starts[at], ends[at] = offsets[::2], offsets[1::2]
    return starts, ends


def hashes_of(strings: list[str]) -> Hashes:
    """Return hashes that are the same in every process, as Python's own are not."""
    return np.array([crc32(x.encode(errors="replace")) for x in strings], np.uint64)


def _shape(word: str) -> str:
    """Return a word's shape, in which a sign stands for itself."""
    first = word[0]
    if first.isalnum():
        return "0" if first.isdigit() else "A" if first.isupper() else "a"
    return first
