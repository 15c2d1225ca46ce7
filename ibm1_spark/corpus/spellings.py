"""How the corpus spells a model's words: in which case, and in which subword pieces.

Moses and Marian look up the corpus's own tokens, so a lexicon for them is made from these.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ibm1_spark.corpus.text import Subwords, TextRules, Tokens
from ibm1_spark.corpus.vocabulary import Vocabulary
from ibm1_spark.kernels.jit import Offsets


class Spellings(NamedTuple):
    """Without subwords, what a word's count has beyond these is in its own spelling."""

    tokens: list[str]
    entries: Offsets  # [entries, 3] a word's id, a token's index and their count; sorted

    @classmethod
    def of(cls, counts: Counter[tuple[str, str]], vocabulary: Vocabulary) -> "Spellings":
        tokens = sorted({token for _, token in counts})
        index = {token: k for k, token in enumerate(tokens)}
        rows = sorted(
            (vocabulary.ids[word], index[token], n) for (word, token), n in counts.items()
        )
        return cls(tokens, np.array(rows, np.int64).reshape(-1, 3))

    def counts(self, vocabulary: Vocabulary) -> Counter[tuple[str, str]]:
        rows = self.entries.tolist()
        return Counter({(vocabulary.words[word], self.tokens[k]): n for word, k, n in rows})

    def complete(self, vocabulary: Vocabulary, in_subwords: bool) -> "Spellings":
        """With every word, NULL included."""
        counts, words = self.counts(vocabulary), self.entries[:, 0]
        spelled = np.bincount(words, self.entries[:, 2], len(vocabulary)).astype(np.int64)
        rest = vocabulary.counts * (spelled == 0) if in_subwords else vocabulary.counts - spelled
        for word, count in zip(vocabulary.words, rest.tolist(), strict=True):
            if count > 0 or not word:
                counts[word, word] += max(count, 1)
        return Spellings.of(counts, vocabulary)


def spellings_in(
    side: Tokens, pieces: Subwords | None, kept: np.ndarray, text_rules: TextRules
) -> Counter[tuple[str, str]]:
    """(word, token) -> count, over the kept pairs of a block."""
    found, words = Counter[tuple[str, str]](), text_rules.fold(side.words)
    if pieces:
        used = kept.repeat(np.diff(pieces.tokens.starts))
        codes = side.ids.astype(np.int64).repeat(np.diff(pieces.firsts)) << 32 | pieces.tokens.ids
        distinct, counts = np.unique(codes[used], return_counts=True)
        for code, count in zip(distinct.tolist(), counts.tolist(), strict=True):
            found[words[code >> 32], pieces.tokens.words[code & 0xFFFFFFFF]] += count
    elif words != side.words:
        counts = np.bincount(side.only(kept)[0], minlength=len(words))
        for word, token, count in zip(words, side.words, counts.tolist(), strict=True):
            if count and word != token:
                found[word, token] += count
    return found
