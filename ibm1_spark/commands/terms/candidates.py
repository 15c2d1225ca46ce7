"""Choose likely terms from text, with no tagger and no list of words.

A candidate is a run of words without punctuation. A logistic model ranks it by what stands round it
and round its words, which tells a noun phrase from a piece of one.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ibm1_spark.commands.terms.pieces import UNSPACED, Pieces, pieces_of
from ibm1_spark.kernels.jit import Bools, Doubles, Doubles2D, Offsets
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.text.tokens import tokens_of

_KATAKANA = re.compile("[\u30a1-\u30fa\u30fc]+")
_MOST_WORDS = 5
_LEAST_USES = 2
_COMMONEST = 15  # function words, which no term starts or ends with
_FREQUENT = 1 / 2000  # of all tokens, as a function word is
_VERY_FREQUENT = 1 / 400
_EVERYWHERE = 1 / 40
_VERY_SHORT = 0.7  # of the mean token
_SURE_PARTNER = 0.6
_BURST = 10  # sentences, within which a use follows the one before

# These were set by hand, and then moved towards a fit on lists of business and health terms.
WEIGHTS = {
    "the last word ends a phrase": 1.0,
    "the first word ends a phrase": -0.5,
    "the first word follows a common word": 1.0,
    "it ends a phrase": 0.5,
    "it starts a phrase": 0.5,
    "capitals": 0.8,
    "function word at an edge": -2.0,
    "function word inside": -1.0,
    "several words": -0.5,
    "bursts": 0.5,
    "nested": -1.0,
    "frequency": 0.4,
    "long words": 1.0,
    "digits": -1.0,
}


class Candidate(NamedTuple):
    pieces: Pieces
    score: float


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


class _Runs(NamedTuple):
    """The runs of some number of words that occur often enough."""

    size: int
    places: Offsets  # of each use, in order
    numbers: Offsets  # [places] which run it is
    counts: Offsets  # [runs]


def ranked_candidates(prose: Prose, is_function: Bools, most: int) -> list[Candidate]:
    """Return the likeliest terms, the best first."""
    places, sizes, features = features_of(prose, is_function)
    scores = features @ np.array(list(WEIGHTS.values()))
    candidates = dict[Pieces, Candidate]()
    for k in np.argsort(-scores, kind="stable")[:most].tolist():
        pieces = pieces_of(text_at(prose, places[k], sizes[k]))
        candidates.setdefault(pieces, Candidate(pieces, float(scores[k])))
    return list(candidates.values())


def text_at(prose: Prose, place: int, size: int) -> str:
    return " ".join(prose.words[k] for k in prose.ids[place : place + size].tolist())


def features_of(prose: Prose, is_function: Bools) -> tuple[Offsets, Offsets, Doubles2D]:
    """Return each candidate's first place, its number of words, and its row of features."""
    ids = prose.ids
    by_count = np.flatnonzero(is_function)[np.argsort(-prose.counts[is_function], kind="stable")]
    is_common = np.isin(np.arange(len(prose.words)), by_count[:_COMMONEST])
    is_edge = is_function[ids] | (ids == 0)
    before_sign = prose.tendency(np.roll(ids, -1) == 0)
    after_common = prose.tendency(np.roll(is_common[ids], 1))
    is_number = np.array([not any(map(str.isalpha, word)) for word in prose.words], bool)
    is_letter = np.array(
        [len(word) == 1 and not UNSPACED.match(word) for word in prose.words], bool
    )
    is_inside_word = prose.is_katakana[ids] & np.roll(prose.is_katakana[ids], 1)  # before a token
    every = list(_runs(ids))
    parts = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, len(WEIGHTS))))]
    for runs, longer in zip(every, [*every[1:], None], strict=False):
        size, places, numbers, counts = runs
        first = places[np.unique(numbers, return_index=True)[1]]
        words = ids[first[:, None] + np.arange(size)]
        head, tail = words[:, 0], words[:, -1]
        features = {
            "the last word ends a phrase": before_sign[tail],
            "the first word ends a phrase": before_sign[head] * (size > 1),
            "the first word follows a common word": after_common[head],
            "it ends a phrase": _mean(runs, is_edge[places + size]),
            "it starts a phrase": _mean(runs, is_edge[places - 1]),
            "capitals": _mean(runs, prose.capitals[places + size - 1]),
            "function word at an edge": is_function[head] | is_function[tail],
            "function word inside": is_function[words[:, 1:-1]].any(axis=1),
            "several words": np.full(len(counts), size > 1),
            "bursts": _bursts(runs, prose.sentences),
            "nested": _nested(runs, longer, is_edge),
            "frequency": np.log(counts),
            "long words": np.log(prose.lengths[words].min(axis=1)),
            "digits": is_number[words].any(axis=1),
        }
        kept = ~(is_common[head] | is_common[tail] | (is_number | is_letter)[words].all(axis=1))
        kept &= features["nested"] < 1
        kept &= (
            np.bincount(numbers, is_inside_word[places] | is_inside_word[places + size]) < counts
        )
        rows = np.column_stack([features[name] for name in WEIGHTS])
        parts.append((first[kept], np.full(kept.sum(), size), rows[kept]))
    firsts, sizes, tables = zip(*parts, strict=True)
    return np.concatenate(firsts), np.concatenate(sizes), np.vstack(tables)


def _runs(ids: Offsets) -> Iterator[_Runs]:
    """Yield the runs of each length. A run is frequent only if its start is."""
    places = np.flatnonzero(ids)
    numbers = np.zeros(len(places), np.int64)
    for size in range(1, _MOST_WORDS + 1):
        last = ids[places + size - 1]
        places, keys = places[last > 0], (numbers << 32 | last)[last > 0]
        _, numbers, counts = np.unique(keys, return_inverse=True, return_counts=True)
        is_frequent = counts >= _LEAST_USES
        kept = is_frequent[numbers]
        places, numbers = places[kept], (np.cumsum(is_frequent) - 1)[numbers[kept]]
        if len(places):
            yield _Runs(size, places, numbers, counts[is_frequent])


def _mean(runs: _Runs, flags: Bools) -> Doubles:
    return (np.bincount(runs.numbers, flags) + flags.mean()) / (runs.counts + 1)


def _bursts(runs: _Runs, sentences: Offsets) -> Doubles:
    """Return the share of a run's uses that soon follow another, beyond what chance gives."""
    order = np.argsort(runs.numbers, kind="stable")
    numbers, at = runs.numbers[order], sentences[runs.places[order]]
    is_soon = (np.diff(numbers) == 0) & (np.diff(at) <= _BURST)
    by_chance = 1 - np.exp(-_BURST * runs.counts / (sentences.max() + 1))
    return np.bincount(numbers[1:], is_soon, len(runs.counts)) / runs.counts - by_chance


def _nested(runs: _Runs, longer: _Runs | None, is_edge: Bools) -> Doubles:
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
