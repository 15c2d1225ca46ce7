"""The tokens of one side of a block, numbered within it and still in the user's spelling."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.kernels.gather import copy_ranges
from ibm1_spark.kernels.jit import Ids, Offsets
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.language.token_list import has_lists
from ibm1_spark.language.tokenizer import needs_context
from ibm1_spark.text.narrow_ids import NarrowIds
from ibm1_spark.text.numbering import numbered_words

_PLAIN_WORD = re.compile("[0-9A-Za-zÀ-ÖØ-öø-ɏЀ-ҁ]+")  # Latin or Cyrillic: no tokenizer splits it
_MANY_SENTENCES = 50


@dataclass(frozen=True)
class Tokens:
    """Sentence k is words[ids[starts[k]:starts[k + 1]]]."""

    words: list[str]
    ids: Ids
    starts: Offsets

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled_tokens, (self.words, NarrowIds.of(self.ids), self.starts)

    def sentence(self, k: int) -> list[str]:
        return [self.words[i] for i in self.ids[self.starts[k] : self.starts[k + 1]].tolist()]

    def only(self, kept: NDArray[np.bool_]) -> tuple[Ids, Offsets]:
        """Return the ids and starts after emptying every sentence that is not kept."""
        if kept.all():
            return self.ids, self.starts
        lengths = np.diff(self.starts)
        return self.ids[np.repeat(kept, lengths)], starts_of(lengths * kept)

    @property
    def positions(self) -> Offsets:
        """Return each token's index in its sentence."""
        return np.arange(len(self.ids)) - self.starts[:-1].repeat(np.diff(self.starts))


def _unpickled_tokens(words: list[str], ids: NarrowIds, starts: Offsets) -> Tokens:
    return Tokens(words, ids.widened(), starts)


def starts_of(lengths: NDArray[np.integer | np.bool_]) -> Offsets:
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def numbered(text_rules: TextRules, sentences: Sequence[str]) -> Tokens:
    """Number what stands between a side's spaces."""
    return Tokens(*numbered_words(sentences, text_rules.only_spaces))


def tokens_of(text_rules: TextRules, sentences: Sequence[str]) -> Tokens:
    """Tokenize and number a side.

    What stands between two spaces is tokenized once, however often it occurs.
    """
    if text_rules.tokenizer and len(sentences) >= _MANY_SENTENCES and not has_lists(sentences):
        if text_rules.has_codes:
            sentences = list(map(text_rules.without_codes, sentences))
            text_rules = replace(text_rules, inline_tags=False, placeholders=None)
        runs = numbered(text_rules, sentences)
        if not needs_context(" ".join(runs.words), text_rules.tokenizer or ""):
            return expanded(runs, parts_of(text_rules, runs.words))
    return numbered(text_rules, text_rules.split_all(sentences))


def parts_of(text_rules: TextRules, words: list[str]) -> Tokens:
    """Tokenize some words, each as a sentence of its own."""
    split = list(words)
    odd = [k for k, word in enumerate(words) if not _PLAIN_WORD.fullmatch(word)]
    for k, tokens in zip(odd, text_rules.split_all([words[k] for k in odd]), strict=True):
        split[k] = tokens
    return numbered(text_rules, split)


def expanded(words: Tokens, parts: Tokens) -> Tokens:
    """Put its parts in the place of each word. `parts` has a sentence for each distinct word."""
    lengths = np.diff(parts.starts)[words.ids]
    starts = starts_of(lengths)
    ids = np.empty(starts[-1], np.uint32)
    copy_ranges(parts.ids, parts.starts[words.ids], ids, starts, lengths)
    return Tokens(parts.words, ids, starts[words.starts])
