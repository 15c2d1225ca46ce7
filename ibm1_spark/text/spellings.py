"""How the corpus spells a model's words: in which case, and in which subword pieces.

Moses and Marian look up the corpus's own tokens, so a lexicon for them is made from these.
"""

from itertools import compress
from operator import ne
from typing import NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.text.texts import Subwords
from ibm1_spark.text.tokens import Tokens
from ibm1_spark.text.vocabulary import NULL, Vocabulary
from ibm1_spark.text.words import Frequencies, Words

_BETWEEN = "\n"  # a word and its token are counted as one string


class Spellings(NamedTuple):
    """The tokens that each word was written as.

    Without subwords, what a word's count has beyond these is in its own spelling.
    """

    tokens: Words
    entries: Offsets  # [entries, 3] a word's id, a token's index and their count; sorted

    @classmethod
    def of(cls, frequencies: Frequencies, vocabulary: Vocabulary) -> "Spellings":
        keys, counts = frequencies.totals()
        words = vocabulary.ids(key.partition(_BETWEEN)[0] for key in keys)
        tokens, numbers = Words.of(key.partition(_BETWEEN)[2] for key in keys).numbered()
        order = tokens.sorted_order()
        ranks = np.argsort(order)[numbers]
        entries = np.column_stack([words, ranks, counts])[np.lexsort((ranks, words))]
        return cls(tokens.chosen(order), entries)

    def frequencies(self, vocabulary: Vocabulary) -> Frequencies:
        words, tokens, counts = self.entries.T
        pairs = zip(vocabulary.words.chosen(words), self.tokens.chosen(tokens), strict=True)
        return Frequencies.of(map(_BETWEEN.join, pairs), counts)

    def complete(self, vocabulary: Vocabulary, in_subwords: bool) -> "Spellings":
        """Return the spellings of every word, NULL included."""
        frequencies = self.frequencies(vocabulary)
        words = self.entries[:, 0]
        spelled = np.bincount(words, self.entries[:, 2], len(vocabulary)).astype(np.int64)
        rest = vocabulary.counts * (spelled == 0) if in_subwords else vocabulary.counts - spelled
        rest[NULL] = max(rest[NULL], 1)
        as_themselves = (word + _BETWEEN + word for word in compress(vocabulary.words, rest > 0))
        frequencies.add(Frequencies.of(as_themselves, rest[rest > 0]))
        return Spellings.of(frequencies, vocabulary)


def spellings_in(
    side: Tokens, pieces: Subwords | None, kept: np.ndarray, text_rules: TextRules
) -> Frequencies:
    """Count how often each word has each token, over the kept pairs of a block."""
    words = text_rules.fold(side.words)
    if pieces:
        used = kept.repeat(np.diff(pieces.tokens.starts))
        codes = side.ids.astype(np.int64).repeat(np.diff(pieces.firsts)) << 32 | pieces.tokens.ids
        distinct, counts = np.unique(codes[used], return_counts=True)
        tokens = pieces.tokens.words
        keys = (words[x >> 32] + _BETWEEN + tokens[x & 0xFFFFFFFF] for x in distinct.tolist())
        return Frequencies.of(keys, counts)
    if words == side.words:
        return Frequencies()
    counts = np.bincount(side.only(kept)[0], minlength=len(words))
    counts *= np.fromiter(map(ne, words, side.words), bool, len(words))
    pairs = compress(zip(words, side.words, strict=True), counts.tolist())
    return Frequencies.of(map(_BETWEEN.join, pairs), counts[counts > 0])
