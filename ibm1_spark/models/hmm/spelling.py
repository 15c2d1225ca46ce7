"""What a word can borrow from: the words that start like it, and its twin in the other language.

Words are grouped at several levels, from a short prefix to the whole word. Each level's groups lie
inside those of the level before.
"""

import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import numpy as np

from ibm1_spark.kernels.jit import Bools, Doubles, Ids, Ints
from ibm1_spark.models.hmm.constants import (
    SHORTEST_PREFIX,
    WHOLE_WORD,
    WIDE_LETTERS,
    Hyperparameters,
)
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.vocabulary import Vocabulary
from ibm1_spark.text.words import MISSING, UNSPELLED, Words


def prefix(word: str, length: int) -> str:
    """Return the first `length` letters, without accents.

    Saved models rely on this staying as it is.
    """
    if length == WHOLE_WORD:
        return word
    if length == SHORTEST_PREFIX and word[:1].isdecimal():  # 23rd and 23日 share 23
        return "".join(takewhile(str.isdecimal, word[:length]))
    if word[:length].isascii():
        return word[:length]
    kept = ""
    for character in unicodedata.normalize("NFD", word[:50]):
        if length > 0 and not (kept and "\u0300" <= character <= "\u036f"):
            kept += character
            wide = character >= "\u2e80" and unicodedata.east_asian_width(character) == "W"
            length -= WIDE_LETTERS if wide else 1
    return kept


@dataclass(frozen=True, eq=False)
class Groups:
    """Groups gather one side's words at one level. Group 0 is NULL."""

    length: int
    keys: Words
    of_word: Ids  # [words]
    frequency: Doubles  # [groups]

    @classmethod
    def of(cls, vocabulary: Vocabulary, length: int) -> "Groups":
        if length == WHOLE_WORD:
            every = np.arange(len(vocabulary), dtype=np.uint32)
            return cls.counted(length, vocabulary.words, every, vocabulary)
        keys, of_word = Words.of(prefix(word, length) for word in vocabulary.words).numbered()
        return cls.counted(length, keys, of_word, vocabulary)

    @classmethod
    def counted(cls, length: int, keys: Words, of_word: Ids, vocabulary: Vocabulary) -> "Groups":
        frequency = np.bincount(of_word, vocabulary.counts, len(keys)).astype(np.float64)
        return cls(length, keys, of_word, frequency)

    def __len__(self) -> int:
        return len(self.frequency)

    def parents(self, coarser: "Groups") -> Ids:
        """Return the coarser group that each of these groups lies in."""
        parents = np.zeros(len(self), np.uint32)
        parents[self.of_word] = coarser.of_word
        return parents

    def of_unseen(self, words: list[str]) -> tuple[Ids, dict[str, int]]:
        """Return unseen words' groups, and the new ones among them, numbered on from the end."""
        new: dict[str, int] = {}
        keys = [prefix(word, self.length) for word in words]
        groups = [
            known if known > 0 else new.setdefault(key, len(self) + len(new))
            for key, known in zip(keys, self.keys.find(keys).tolist(), strict=True)
        ]
        return np.array(groups, np.uint32), new


@dataclass(frozen=True)
class View:
    """A level as one block sees it, with the block's unseen words."""

    e_groups: Ids  # [e words]
    f_groups: Ids
    twins: Ints
    e_size: int

    def grouped(self, block: Block) -> Block:
        e = block.e.renumbered(self.e_groups, self.e_size)
        return Block(e, block.f.renumbered(self.f_groups, len(self.twins)))


@dataclass(frozen=True)
class Level:
    e: Groups
    f: Groups
    twins: Ints  # [f groups] the e group that is spelled the same, or MISSING

    @classmethod
    def of(cls, e: Groups, f: Groups) -> "Level":
        return cls(e, f, e.keys.find(f.keys).astype(np.int32))

    @cached_property
    def twinned(self) -> tuple[Bools, Bools]:
        """Tell whether each e group and each f group has a twin.

        The last, for new groups, has none.
        """
        e = np.zeros(len(self.e) + 1, bool)
        f = np.append(self.twins > 0, False)
        e[self.twins[f[:-1]]] = True
        return e, f

    def grouped(self, block: Block) -> Block:
        return self.view(block).grouped(block)

    def view(self, block: Block) -> View:
        if not (block.e.unseen or block.f.unseen):  # so no spellings are needed
            return View(self.e.of_word, self.f.of_word, self.twins, len(self.e))
        e_groups, new_e = self.e.of_unseen(block.e.unseen)
        f_groups, new_f = self.f.of_unseen(block.f.unseen)
        twins = self.twins
        if new_e or new_f:
            known = zip(new_f, self.e.keys.find(new_f).tolist(), strict=True)
            more = [group if group > 0 else new_e.get(key, MISSING) for key, group in known]
            twins = np.concatenate([twins, np.array(more, np.int32)])
            in_f = self.f.keys.find(new_e)
            twins[in_f[in_f > 0]] = len(self.e) + np.flatnonzero(in_f > 0)
        e_groups, f_groups = _joined(self.e.of_word, e_groups), _joined(self.f.of_word, f_groups)
        return View(e_groups, f_groups, twins, len(self.e) + len(new_e))


def _joined(known: Ids, unseen: Ids) -> Ids:
    return np.concatenate([known, unseen]) if len(unseen) else known


class Levels(tuple[Level, ...]):
    @cached_property
    def without_spellings(self) -> "Levels":
        """Drop the spellings, which only unseen words need.

        The result is always the same object, so it is broadcast once.
        """
        return Levels(
            Level(replace(x.e, keys=UNSPELLED), replace(x.f, keys=UNSPELLED), x.twins) for x in self
        )


def levels_of(e: Vocabulary, f: Vocabulary, recipe: Hyperparameters) -> Levels:
    return Levels(Level.of(Groups.of(e, n), Groups.of(f, n)) for n in recipe.prefix_lengths)
