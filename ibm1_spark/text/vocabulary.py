"""Words <-> numbers."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ibm1_spark.kernels.gather import renumbered
from ibm1_spark.kernels.jit import Ids, Offsets
from ibm1_spark.language.styles import SENTENCE_MARKS, bare_word
from ibm1_spark.language.text_rules import TOKENS, TextRules
from ibm1_spark.text.blocks import Block, Side
from ibm1_spark.text.texts import Text
from ibm1_spark.text.tokens import Tokens, starts_of
from ibm1_spark.text.words import MISSING, UNSPELLED, Frequencies, Words

NULL = 0


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """Word 0 is NULL, spelled as the empty string so that no real word can be taken for it."""

    words: Words
    counts: Offsets

    @classmethod
    def empty(cls) -> "Vocabulary":
        return cls(Words.of([""]), np.zeros(1, np.int64))

    def plus(self, frequencies: Frequencies) -> "Vocabulary":
        """Return the vocabulary with these counts added. New words come last, so every id stays.

        Among them the frequent ones come first, which keeps each array's hot part in the cache.
        """
        words, counts = frequencies.totals()
        ids = self.ids(words) if len(self) > 1 else np.full(len(words), NULL)
        new = words.sorted_order()
        new = new[ids[new] == NULL]
        new = new[np.argsort(-counts[new], kind="stable")]
        more = np.bincount(ids, counts * (ids != NULL), len(self)).astype(np.int64)
        all_words = Words.join([self.words, words.chosen(new)])
        return Vocabulary(all_words, np.append(self.counts + more, counts[new]))

    def __len__(self) -> int:
        return len(self.counts)

    def without_spellings(self) -> "Vocabulary":
        return Vocabulary(UNSPELLED, self.counts)

    def ids(self, words: Iterable[str]) -> Ids:
        """Return the words' ids. An unseen word gets that of NULL."""
        indexes = self.words.find(words)
        return np.where(indexes == MISSING, NULL, indexes).astype(np.uint32)

    def number(self, words: list[str]) -> tuple[Ids, list[str]]:
        """Return the words' ids, and the unseen words, which are numbered on from the vocabulary's
        end.
        """
        ids = self.ids(words)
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
        return Block(self._side(text, 0), self._side(text, 1))

    def knowing(self, text: Text, block: Block) -> "Indexer":
        """Return an indexer that need not number this text again."""
        return _Remembering(self.text_rules, self.e, self.f, text, block)

    def _side(self, text: Text, side: int) -> Side:
        tokens, vocabulary = (text.f, self.f) if side else (text.e, self.e)
        rules = self.text_rules.of_side(side)
        ids, starts = tokens.only(text.kept)
        words = tokens.words
        if len(ids) < len(tokens.ids):
            # A word of skipped pairs alone is not "unseen": training blocks must all be one size.
            used = np.bincount(ids, minlength=len(words)) > 0
            words = list(compress(words, used))
            ids = (np.cumsum(used, dtype=np.uint32) - 1)[ids]
        words = self.text_rules.fold(words)
        if text.has_lists and rules.tokenizer:
            words = [
                word if known else _known_part(word, rules, vocabulary)
                for word, known in zip(words, vocabulary.ids(words).tolist(), strict=True)
            ]
        numbers, unseen = vocabulary.number(words)
        numbered = renumbered(ids, numbers)
        if unseen and rules.styles and rules.styles[side] == TOKENS and not rules.tokenizer:
            _look_up_bare(Tokens(words, ids, starts), numbered, unseen, vocabulary)
        return Side(numbered, starts, len(vocabulary) + len(unseen), unseen)


def _known_part(item: str, rules: TextRules, vocabulary: Vocabulary) -> str:
    """Return the part of a user's token that the model knows.

    "Mr." is one word, but the model may know only "Mr" and ".".
    """
    longest = max(rules.fold(rules.split(item).split()), key=len, default=item)
    return longest if vocabulary.ids([longest])[0] != NULL else item


def _look_up_bare(tokens: Tokens, ids: Ids, unseen: list[str], vocabulary: Vocabulary) -> None:
    """Let a model of tokens read raw text: an unseen "milk." gets the id of "milk", in place.

    A sentence in which a comma or a full stop stands alone is in tokens, and stays as it is.
    """
    bare_ids = vocabulary.ids(map(bare_word, unseen))
    if not bare_ids.any():
        return
    stands_alone = np.array([word in SENTENCE_MARKS for word in tokens.words], bool)[tokens.ids]
    is_raw = np.diff(starts_of(stands_alone)[tokens.starts]) == 0
    places = np.flatnonzero((ids >= len(vocabulary)) & is_raw.repeat(np.diff(tokens.starts)))
    found = bare_ids[ids[places] - len(vocabulary)]
    ids[places[found != NULL]] = found[found != NULL]


@dataclass(frozen=True)
class _Remembering(Indexer):
    text: Text
    block: Block

    def index(self, text: Text) -> Block:
        return self.block if text is self.text else super().index(text)
