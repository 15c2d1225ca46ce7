"""Words <-> numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, repeat
from typing import Any

import numpy as np

from ibm1_spark.corpus.blocks import Block, Side
from ibm1_spark.corpus.text import Text, TextRules, Tokens
from ibm1_spark.kernels.gather import renumbered
from ibm1_spark.kernels.jit import Bytes, Ids, Offsets

NULL = 0


def pack_words(words: list[str]) -> Bytes:
    """As UTF-8, with a newline between words."""
    return np.frombuffer("\n".join(words).encode(), np.uint8)


def unpack_words(packed: Bytes) -> list[str]:
    return packed.tobytes().decode().split("\n")


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """Word 0 is NULL, spelled as the empty string so that no real word can be taken for it."""

    words: list[str]
    counts: Offsets

    @classmethod
    def from_counts(cls, counts: Mapping[str, int]) -> "Vocabulary":
        """Frequent words come first, which keeps the hot part of every array in the cache."""
        words = sorted(sorted(counts), key=counts.__getitem__, reverse=True)
        return cls(["", *words], np.array([0, *map(counts.__getitem__, words)], np.int64))

    def plus(self, counts: Mapping[str, int]) -> "Vocabulary":
        """With these counts added. New words come last, so every id stays."""
        new = Vocabulary.from_counts({w: n for w, n in counts.items() if w not in self.ids})
        more = np.array([counts.get(word, 0) for word in self.words], np.int64)
        return Vocabulary(self.words + new.words[1:], np.append(self.counts + more, new.counts[1:]))

    def __len__(self) -> int:
        return len(self.words)

    def __reduce__(self) -> tuple[Any, ...]:
        return Vocabulary, (self.words, self.counts)

    @cached_property
    def ids(self) -> dict[str, int]:
        return dict(zip(self.words, range(len(self.words)), strict=True))

    def number(self, words: list[str]) -> tuple[Ids, list[str]]:
        """The words' ids, and the unseen words, which are numbered on from the vocabulary's end."""
        ids = np.fromiter(map(self.ids.get, words, repeat(NULL)), np.uint32, len(words))
        unseen: dict[str, int] = {}
        for k in np.flatnonzero(ids == NULL).tolist():
            ids[k] = unseen.setdefault(words[k], len(self) + len(unseen))
        return ids, list(unseen)


@dataclass(frozen=True)
class Indexer:
    """Turns text into the blocks that one model understands."""

    text_rules: TextRules
    e: Vocabulary
    f: Vocabulary

    def index(self, text: Text) -> Block:
        return Block(self._side(text, text.e, self.e), self._side(text, text.f, self.f))

    def _side(self, text: Text, tokens: Tokens, vocabulary: Vocabulary) -> Side:
        ids, starts = tokens.only(text.kept)
        words = tokens.words
        if len(ids) < len(tokens.ids):
            # A word of skipped pairs alone is not "unseen": training blocks must all be one size.
            used = np.bincount(ids, minlength=len(words)) > 0
            words, ids = list(compress(words, used)), (np.cumsum(used, dtype=np.uint32) - 1)[ids]
        words = self.text_rules.fold(words)
        if text.has_lists and self.text_rules.tokenizer:
            words = [
                word if word in vocabulary.ids else self._known_part(word, vocabulary)
                for word in words
            ]
        numbers, unseen = vocabulary.number(words)
        return Side(renumbered(ids, numbers), starts, len(vocabulary) + len(unseen), unseen)

    def _known_part(self, item: str, vocabulary: Vocabulary) -> str:
        """A user's token such as "Mr." is one word. The model may know it as "Mr" and "." alone."""
        parts = self.text_rules.fold(self.text_rules.split(item).split())
        longest = max(parts, key=len, default=item)
        return longest if longest in vocabulary.ids else item
