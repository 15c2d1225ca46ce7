"""How alike the words of a pair are, by their subwords' vectors."""

from typing import NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import Doubles, Floats, Offsets

_BEST_SUBWORDS_SHARE = 0.35
MEAN_SMOOTHING = 2  # in subwords; without it, a sentence of one would have no direction left
_ROWS_AT_ONCE = 1024


class Vectors(NamedTuple):
    """The vectors of one sentence."""

    subwords: Floats  # [subwords, dimensions]
    starts: Offsets  # [words + 1] each word has at least one subword


def similarity(e: Vectors, f: Vectors) -> Doubles:
    """Return an [n, m] mix of two cosines: that of two words' best subwords, and that of their mean
    vectors.
    """
    (e_subwords, e_words), (f_subwords, f_words) = _directions(e), _directions(f)
    best = [
        np.maximum.reduceat(e_subwords[k : k + _ROWS_AT_ONCE] @ f_subwords.T, f.starts[:-1], axis=1)
        for k in range(0, len(e_subwords), _ROWS_AT_ONCE)
    ]
    by_subwords = np.maximum.reduceat(np.vstack(best), e.starts[:-1])
    mixed = _BEST_SUBWORDS_SHARE * by_subwords + (1 - _BEST_SUBWORDS_SHARE) * e_words @ f_words.T
    return np.asarray(mixed, np.float64)


def _directions(sentence: Vectors) -> tuple[Floats, Floats]:
    """Return the unit vectors of the subwords and of the words.

    What all of a sentence's vectors share is mostly its language, so their mean is taken away.
    """
    vectors = sentence.subwords
    centred = vectors - vectors.sum(axis=0) / (len(vectors) + MEAN_SMOOTHING)
    return _unit(centred), _unit(np.add.reduceat(centred, sentence.starts[:-1]))


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9))
