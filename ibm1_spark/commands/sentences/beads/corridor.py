"""Narrow the wide search of a long document, so that its time follows the document's length."""

from bisect import bisect_left

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ibm1_spark.commands.sentences.beads.clues import Clues
from ibm1_spark.commands.sentences.beads.paths import Band
from ibm1_spark.kernels.jit import Offsets

_WHOLE_CELLS = 250_000  # a smaller grid is searched whole
_MOST_HOLDERS = 8  # of a clue that may fix the corridor
_SUPPORT = 3  # even steps to either side of a trusted point
_NEAR = 60  # sentences in such a step
_SLACK = 2  # sentences by which it may leave the usual slope
_SLACK_SHARE = 0.15  # and this share of its length
_STRETCH = 1000  # sentences
_MARGIN = 20
_WIDEST = 1000  # cells to either side of the diagonal, where no point is trusted


def corridor(clues: Clues, n: int, m: int) -> Band:
    """Return a band round the rare clues that come in the same order on both sides.

    Where it is still wide, the clues that are rare in that stretch narrow it once more.
    """
    none = np.zeros(0, np.int64)
    if n * m <= _WHOLE_CELLS:
        return _band_through(none, none, n, m)
    points = [_trusted(*_longest_chain(*clues.points(range(n), range(m), _MOST_HOLDERS)))]
    band = _band_through(*points[0], n, m)
    for first in range(0, n if n > _STRETCH else 0, _STRETCH):
        last = min(first + _STRETCH, n)
        if band.starts[last] - band.starts[first] > _WHOLE_CELLS:
            columns = range(band.lows[first], band.highs[last] - 1)
            local = clues.points(range(first, last), columns, _MOST_HOLDERS // 2)
            points.append(_trusted(*_longest_chain(*local)))
    return _band_through(*_longest_chain(*map(np.concatenate, zip(*points, strict=True))), n, m)


def _band_through(i: Offsets, j: Offsets, n: int, m: int) -> Band:
    """Cover the rectangles between some points, but only the diagonal of a very large one."""
    i, j = np.r_[0, i, n], np.r_[0, j, m]
    band = Band.round_corners(i, j, _MARGIN)
    is_large = np.minimum(np.diff(i), np.diff(j)) > 2 * _WIDEST
    lows, highs = band.lows.copy(), band.highs.copy()
    for k in np.flatnonzero(is_large).tolist():
        rows = slice(i[k] + 1, i[k + 1])
        diagonal = np.linspace(j[k], j[k + 1], i[k + 1] - i[k] + 1).astype(np.int64)[1:-1]
        lows[rows] = np.maximum(lows[rows], diagonal - _WIDEST)
        highs[rows] = np.minimum(highs[rows], diagonal + _WIDEST)
    # The search counts on edges that never go back.
    return Band.between(
        np.maximum.accumulate(lows), np.minimum.accumulate(highs[::-1])[::-1].copy()
    )


def _longest_chain(i: Offsets, j: Offsets) -> tuple[Offsets, Offsets]:
    """Return the most points that rise in both i and j."""
    order = np.lexsort((-j, i))
    tails = list[int]()  # for each length, the lowest j at which a chain of it ends
    last_points = [-1]
    before = []
    for point, column in enumerate(j[order].tolist()):
        length = bisect_left(tails, column)
        before.append(last_points[length])
        tails[length : length + 1] = [column]
        last_points[length + 1 : length + 2] = [point]
    chain = [last_points[-1]]
    while chain[-1] >= 0:
        chain.append(before[chain[-1]])
    points = order[chain[-2::-1]]
    return i[points], j[points]


def _trusted(i: Offsets, j: Offsets) -> tuple[Offsets, Offsets]:
    """Keep the points amid short and even steps. By chance a chain has some points anywhere."""
    if len(i) <= 2 * _SUPPORT:
        return i[:0], j[:0]
    down, across = np.diff(i), np.diff(j)
    steps = 2 * _SUPPORT
    slope = np.median(j[steps:] - j[:-steps]) / np.median(i[steps:] - i[:-steps])
    is_even = (down <= _NEAR) & (np.abs(across - slope * down) <= _SLACK + _SLACK_SHARE * down)
    is_amid = sliding_window_view(is_even, steps).all(axis=1)
    points = np.flatnonzero(is_amid) + _SUPPORT
    return i[points], j[points]
