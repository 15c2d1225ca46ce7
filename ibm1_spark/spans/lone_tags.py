"""Place a tag that holds no words, such as a line break or a placeholder."""

from collections.abc import Callable

import numpy as np

from ibm1_spark.kernels.jit import Floats
from ibm1_spark.spans.pairs import MarkedPair

_NEIGHBOUR, _CROSSING = 3.0, -0.5  # for each link of a word beside it, and each that goes across it
_HOLE = 6.0  # two spaces show where a placeholder was taken out


def best_gap(
    posteriors: Floats,
    i: int,
    pair: MarkedPair,
    at: int,
    gaps: list[int],
    spaces: Callable[[int], tuple[int, int]],
) -> tuple[int, float]:
    """Return the target word before which to put what stands before source word i, and how surely.

    `at` is its offset in the source, and `spaces` gives the offsets of a gap in the translation.
    """
    if not posteriors.size:
        return gaps[-1], 0.0
    padded = np.pad(posteriors.astype(float), 1)
    before, after = padded[:, : i + 1].sum(axis=1), padded[:, i + 1 :].sum(axis=1)
    crossing = (before.sum() - before.cumsum() + after.cumsum())[:-1]
    scores = (_NEIGHBOUR * (padded[:-1, i] + padded[1:, i + 1]) + _CROSSING * crossing)[gaps]
    if all(_spaces_round(pair.marked.text, at)):
        scores += [_HOLE * (right - left > 1) for left, right in map(spaces, gaps)]
    best = int(scores.argmax())
    return gaps[best], float(1 / np.exp(scores - scores[best]).sum())


def place_in_gap(source: str, at: int, left: int, right: int) -> int:
    """Place a tag in a gap, so that it keeps to the word that it touches in the source."""
    before, after = _spaces_round(source, at)
    if before and after:
        return (left + right + 1) // 2
    return left if after or (at == len(source) > 0 and not before) else right


def _spaces_round(text: str, at: int) -> tuple[bool, bool]:
    return text[max(at - 1, 0) : at].isspace(), text[at : at + 1].isspace()
