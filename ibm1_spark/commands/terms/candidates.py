"""Choose likely terms in a language for which we have no tagger.

A candidate is a run of words without punctuation. A logistic model ranks it by what stands round it
and round its words, which tells a noun phrase from a piece of one.
"""

import numpy as np

from ibm1_spark.commands.terms.pieces import UNSPACED, Pieces, pieces_of
from ibm1_spark.commands.terms.prose import (
    Candidate,
    Prose,
    Runs,
    nested_share,
    runs_of,
    share_of_uses,
    text_at,
)
from ibm1_spark.kernels.jit import Bools, Doubles, Doubles2D, Offsets

_COMMONEST = 15  # function words, which no term starts or ends with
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


def ranked_candidates(
    prose: Prose, is_function: Bools, most: int, least_uses: int
) -> list[Candidate]:
    """Return the likeliest terms, the best first."""
    places, sizes, features = features_of(prose, is_function, least_uses)
    scores = features @ np.array(list(WEIGHTS.values()))
    candidates = dict[Pieces, Candidate]()
    for k in np.argsort(-scores, kind="stable")[:most].tolist():
        pieces = pieces_of(text_at(prose, places[k], sizes[k]))
        candidates.setdefault(pieces, Candidate(pieces, float(scores[k])))
    return list(candidates.values())


def features_of(
    prose: Prose, is_function: Bools, least_uses: int
) -> tuple[Offsets, Offsets, Doubles2D]:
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
    every = list(runs_of(ids, least_uses))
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
            "it ends a phrase": share_of_uses(runs, is_edge[places + size]),
            "it starts a phrase": share_of_uses(runs, is_edge[places - 1]),
            "capitals": share_of_uses(runs, prose.capitals[places + size - 1]),
            "function word at an edge": is_function[head] | is_function[tail],
            "function word inside": is_function[words[:, 1:-1]].any(axis=1),
            "several words": np.full(len(counts), size > 1),
            "bursts": _bursts(runs, prose.sentences),
            "nested": nested_share(runs, longer, is_edge),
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


def _bursts(runs: Runs, sentences: Offsets) -> Doubles:
    """Return the share of a run's uses that soon follow another, beyond what chance gives."""
    order = np.argsort(runs.numbers, kind="stable")
    numbers, at = runs.numbers[order], sentences[runs.places[order]]
    is_soon = (np.diff(numbers) == 0) & (np.diff(at) <= _BURST)
    by_chance = 1 - np.exp(-_BURST * runs.counts / (sentences.max() + 1))
    return np.bincount(numbers[1:], is_soon, len(runs.counts)) / runs.counts - by_chance
