"""Tell whether a model has been trained on a corpus already, whose pairs would then count twice."""

import zlib

import numpy as np

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.text.vocabulary import Indexer

_LEAST_EXPECTED = 20  # words that one text should have and the other lack, were they different


def digest_of(counts: list[Offsets], shapes: Offsets) -> str:
    """Sum a corpus up by its counts of words and lengths, which no order or format changes."""
    arrays = [shapes, *(np.trim_zeros(side, "b") for side in counts)]
    return f"{zlib.crc32(b''.join(array.astype('<i8').tobytes() for array in arrays)):08x}"


def new_counts(indexer: Indexer, earlier: Trained | None) -> list[Offsets]:
    """Return for each side how often each word occurs in the corpus that has been added."""
    counts = [indexer.e.counts, indexer.f.counts]
    if not earlier:
        return counts
    return [total - old for total, old in zip(counts, _old_counts(indexer, earlier), strict=True)]


def has_seen(earlier: Trained, indexer: Indexer, shapes: Offsets) -> bool:
    """Tell whether the added corpus is one of the model's, is a part of them, or holds them."""
    new = new_counts(indexer, earlier)
    if digest_of(new, shapes) in earlier.corpora:
        return True
    old = _old_counts(indexer, earlier)
    is_the_same = all(map(np.array_equal, old, new)) and np.array_equal(earlier.shapes, shapes)
    return is_the_same or _lies_within(new, old) or _lies_within(old, new)


def _old_counts(indexer: Indexer, earlier: Trained) -> list[Offsets]:
    sides = (indexer.e, earlier.indexer.e), (indexer.f, earlier.indexer.f)
    return [np.pad(old.counts, (0, len(now) - len(old))) for now, old in sides]


def _lies_within(part: list[Offsets], whole: list[Offsets]) -> bool:
    """Tell whether a text has no word more often than another has, as no new text would.

    New text has unseen words at about the rate at which the other has words that occur once.
    """
    if any((ours > theirs).any() for ours, theirs in zip(part, whole, strict=True)):
        return False
    rates = [np.count_nonzero(side == 1) / side.sum() for side in whole]
    expected = sum(rate * side.sum() for rate, side in zip(rates, part, strict=True))
    return bool(expected >= _LEAST_EXPECTED)
