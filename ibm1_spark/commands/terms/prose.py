"""The running text from which terms are chosen, and the runs of words that it repeats."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import regex

from ibm1_spark.commands.terms.pieces import UNSPACED, Pieces
from ibm1_spark.kernels.jit import Bools, Doubles, Offsets
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.text.tokens import tokens_of

_KATAKANA = re.compile("[\u30a1-\u30fa\u30fc]+")
_MOST_WORDS = 5
_FREQUENT = 1 / 2000  # of all tokens, as a function word is
_VERY_FREQUENT = 1 / 400
_EVERYWHERE = 1 / 40
_VERY_SHORT = 0.7  # of the mean token
_SURE_PARTNER = 0.6

_CODE = re.compile(r"`[^`]*`|<[^<>]*>|\{[^{}]*\}")
_LABEL = regex.compile(r"\b\p{Lu}\p{Ll}+\.? (?=[A-Z]?[.-]?\d)")  # as in Figure 2-1
_IDENTIFIER = regex.compile(
    r"[_/\\=$@|%~*+#]|\w[.:]\w|\w\(|^\W*[-.]\w|\p{Ll}\p{Lu}|n['’]t\b|^\W*\d|\w-$"
)
_GAP = " ; "


class Candidate(NamedTuple):
    pieces: Pieces
    score: float


def without_code(sentence: str) -> str:
    """Put a sign in the place of code, identifiers, numbers and labels, which are no terms."""
    text = _LABEL.sub(_GAP, _CODE.sub(_GAP, sentence))
    return " ".join(map(_unless_identifier, text.split()))


@lru_cache(1 << 16)
def _unless_identifier(word: str) -> str:
    if word.isalpha() and word[1:].islower():
        return word
    if UNSPACED.search(word):
        return re.sub(r"[!-~]+", lambda x: _unless_identifier(x[0]), word)
    return _GAP if _IDENTIFIER.search(word) else word


@dataclass(frozen=True)
class Prose:
    """Tokens in lower case. The id 0 stands for every sign, and for the edges of sentences."""

    words: list[str]
    ids: Offsets
    sentences: Offsets  # [tokens]
    capitals: Bools  # [tokens] where that is not just the start of a sentence

    @classmethod
    def of(cls, sentences: Sequence[str], tokenizer: str) -> "Prose":
        tokens = tokens_of(TextRules(tokenizer=tokenizer), sentences)
        numbers = {"": 0}
        folded = (word.lower() * any(map(str.isalnum, word)) for word in tokens.words)
        ids = np.array([numbers.setdefault(word, len(numbers)) for word in folded], np.int64)
        capitals = np.array([word != word.lower() for word in tokens.words], bool)[tokens.ids]
        sentence = np.arange(len(sentences)).repeat(np.diff(tokens.starts))
        with_edges = (np.insert(x, tokens.starts, 0) for x in (ids[tokens.ids], sentence, capitals))
        ids, sentence, capitals = with_edges
        return cls(list(numbers), ids, sentence, capitals & (np.roll(ids, 1) > 0))

    @cached_property
    def counts(self) -> Offsets:
        return np.bincount(self.ids, minlength=len(self.words))

    @cached_property
    def lengths(self) -> Doubles:
        """Return each word's length, as a multiple of the mean token's."""
        lengths = np.array(list(map(len, self.words)), np.float64)
        return lengths * max(self.counts[1:].sum(), 1) / max(lengths @ self.counts, 1)

    def function_words(self, best_shares: Callable[[list[str]], Doubles]) -> Bools:
        """Tell the words that are frequent and short, and that no one word translates."""
        tokens = self.counts[1:].sum()
        frequent = np.flatnonzero((self.counts >= max(5, tokens * _FREQUENT)) & (self.lengths <= 1))
        is_vague = best_shares([self.words[k] for k in frequent]) < _SURE_PARTNER
        is_short = (self.lengths[frequent] <= _VERY_SHORT) & (
            self.counts[frequent] >= tokens * _VERY_FREQUENT
        )
        is_short |= self.counts[frequent] >= tokens * _EVERYWHERE
        is_function = np.zeros(len(self.words), bool)
        is_function[frequent[is_vague | is_short]] = True
        is_function[0] = False
        return is_function & ~self.is_katakana

    @cached_property
    def is_katakana(self) -> Bools:
        """Tell the words in the script of Japanese loans, which ICU cuts up if it lacks them."""
        return np.array([bool(_KATAKANA.fullmatch(word)) for word in self.words], bool)

    def tendency(self, flags: Bools) -> Doubles:
        """Return how much more often than usual each word's tokens have a flag, as a logarithm."""
        usual = (flags[self.ids > 0].sum() + 1) / (self.counts[1:].sum() + 1)
        shares = (np.bincount(self.ids, flags, len(self.words)) + 2 * usual) / (self.counts + 2)
        return np.asarray(np.log(shares / usual))


class Runs(NamedTuple):
    """The runs of some number of words that occur often enough."""

    size: int
    places: Offsets  # of each use, in order
    numbers: Offsets  # [places] which run it is
    counts: Offsets  # [runs]


def text_at(prose: Prose, place: int, size: int) -> str:
    return " ".join(prose.words[k] for k in prose.ids[place : place + size].tolist())


def runs_of(ids: Offsets, least_uses: int) -> Iterator[Runs]:
    """Yield the runs of each length. A run is frequent only if its start is."""
    places = np.flatnonzero(ids)
    numbers = np.zeros(len(places), np.int64)
    for size in range(1, _MOST_WORDS + 1):
        last = ids[places + size - 1]
        places, keys = places[last > 0], (numbers << 32 | last)[last > 0]
        _, numbers, counts = np.unique(keys, return_inverse=True, return_counts=True)
        is_frequent = counts >= least_uses
        kept = is_frequent[numbers]
        places, numbers = places[kept], (np.cumsum(is_frequent) - 1)[numbers[kept]]
        if len(places):
            yield Runs(size, places, numbers, counts[is_frequent])


def share_of_uses(runs: Runs, flags: Bools) -> Doubles:
    return (np.bincount(runs.numbers, flags) + flags.mean()) / (runs.counts + 1)


def nested_share(runs: Runs, longer: Runs | None, is_edge: Bools) -> Doubles:
    """Return the share of a run's uses that its commonest run with one more content word has."""
    most = np.zeros(len(runs.counts))
    if longer:
        number_at = np.full(len(is_edge), -1)
        number_at[runs.places] = runs.numbers
        for inner, added in (
            (longer.places, longer.places + runs.size),
            (longer.places + 1, longer.places),
        ):
            holds = ~is_edge[added] & (number_at[inner] >= 0)
            np.maximum.at(most, number_at[inner][holds], longer.counts[longer.numbers][holds])
    return most / runs.counts
