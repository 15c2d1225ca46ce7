"""The wide search: the best path by lengths, punctuation and clues, wherever it may lie."""

from typing import NamedTuple

import numpy as np

from ibm1_spark.commands.sentences.beads.clues import SENTENCE_BITS, Clues
from ibm1_spark.commands.sentences.beads.habits import BeadScores, bead_score
from ibm1_spark.commands.sentences.beads.lattice import LONG_GAP_OPENING, NEVER
from ibm1_spark.commands.sentences.beads.paths import Band, BeadPath, cell_at
from ibm1_spark.kernels.jit import Bytes, Doubles2D, Offsets, Offsets2D, inlined, kernel

_SHAPES = 8  # the first ones, which have at most four sentences a side
_ROWS = 8  # that are kept, in turn
_LONE = -4.0
_DILUTION = 0.15  # of a clue, for each further f sentence that may hold it by chance

# A cell's choice is a shape or one of these. Its higher bits say how its long gaps got there.
_LONE_E, _LONE_F, _GAP_E, _GAP_F = range(_SHAPES, _SHAPES + 4)
_STEP = 15
_E_GOES_ON, _F_GOES_ON, _F_AFTER_E = 16, 32, 64


class _Rows(NamedTuple):
    """Row i is at i % _ROWS. Only its cells inside the band have a meaning."""

    best: Doubles2D
    gap_e: Doubles2D
    gains: Doubles2D  # of the clues of sentence i - 1, as running sums over the f sentences


def best_path(
    band: Band, scores: BeadScores, clues: Clues, long_gap: float
) -> tuple[BeadPath, float]:
    """Return the best path and its score. `long_gap` is the score of a sentence in a long gap."""
    n, m = len(scores.e.lone), len(scores.f.lone)
    choices = np.zeros(band.size, np.uint8)
    rows = _Rows(*np.zeros((3, _ROWS, m + 1)))
    total = _search(band, scores, clues, long_gap, rows, choices)
    i, j = np.zeros((2, n + m + 1), np.int64)
    first = _follow(band, scores.shapes, choices, i, j)
    return BeadPath(i[first:], j[first:], np.ones(n + m - first, np.float32)), total


@inlined
def _add_up_gains(band: Band, clues: Clues, i: int, gains: Doubles2D) -> None:
    """Fill in the gains of row i, as far as the beads that hold its sentence may reach."""
    low = band.lows[max(i - 4, 0)]
    high = band.highs[min(i + 3, len(band.highs) - 1)]
    row = i % _ROWS
    for j in range(low, high):
        gains[row, j] = 0.0
    for clue in range(clues.starts[i - 1], clues.starts[i]):
        first, last = clues.firsts[clue], clues.ends[clue]
        while first < last:  # find the first holder inside the band
            middle = (first + last) >> 1
            if clues.holders[middle] & SENTENCE_BITS < low:
                first = middle + 1
            else:
                last = middle
        for holder in range(first, clues.ends[clue]):
            after = (clues.holders[holder] & SENTENCE_BITS) + 1
            if after >= high:
                break
            gains[row, after] += clues.gains[clue]
    for j in range(low + 1, high):
        gains[row, j] += gains[row, j - 1]


@inlined
def _best_bead(
    band: Band, scores: BeadScores, clues: Clues, rows: _Rows, i: int, j: int
) -> tuple[float, int]:
    best, choice = NEVER, 0
    for shape in range(_SHAPES):
        a, b = scores.shapes[shape, 0], scores.shapes[shape, 1]
        if cell_at(band, i - a, j - b) >= 0:
            gain = 0.0
            for row in range(i - a + 1, i + 1):
                gain += rows.gains[row & (_ROWS - 1), j] - rows.gains[row & (_ROWS - 1), j - b]
            total = rows.best[(i - a) & (_ROWS - 1), j - b] + bead_score(scores, shape, i, j)
            total += gain * (1 - _DILUTION * (b - 1)) + clues.misses[i] - clues.misses[i - a]
            if total > best:
                best, choice = total, shape
    return best, choice


@kernel
def _search(
    band: Band, scores: BeadScores, clues: Clues, long_gap: float, rows: _Rows, choices: Bytes
) -> float:
    best = 0.0
    for i in range(len(band.lows)):
        row, above = i % _ROWS, (i + _ROWS - 1) % _ROWS
        if i:
            _add_up_gains(band, clues, i, rows.gains)
        gap_f = NEVER
        for j in range(band.lows[i], band.highs[i]):
            best, choice = _best_bead(band, scores, clues, rows, i, j)
            best = best if i or j else 0.0
            gap_e = NEVER
            flags = 0
            if cell_at(band, i - 1, j) >= 0:
                gap_e = rows.best[above, j] + LONG_GAP_OPENING
                if rows.gap_e[above, j] > gap_e:
                    gap_e, flags = rows.gap_e[above, j], _E_GOES_ON
                gap_e += long_gap
                if rows.best[above, j] + _LONE > best:
                    best, choice = rows.best[above, j] + _LONE, _LONE_E
            if j > band.lows[i]:
                way = _F_GOES_ON
                if rows.best[row, j - 1] + LONG_GAP_OPENING > gap_f:
                    gap_f, way = rows.best[row, j - 1] + LONG_GAP_OPENING, 0
                if rows.gap_e[row, j - 1] > gap_f:
                    gap_f, way = rows.gap_e[row, j - 1], _F_AFTER_E
                gap_f += long_gap
                flags |= way
                if rows.best[row, j - 1] + _LONE > best:
                    best, choice = rows.best[row, j - 1] + _LONE, _LONE_F
            if gap_e > best:
                best, choice = gap_e, _GAP_E
            if gap_f > best:
                best, choice = gap_f, _GAP_F
            rows.best[row, j] = best
            rows.gap_e[row, j] = gap_e
            choices[cell_at(band, i, j)] = choice | flags
    return best


@kernel
def _follow(band: Band, shapes: Offsets2D, choices: Bytes, rows: Offsets, columns: Offsets) -> int:
    """Fill the arrays from their end, and return where the path starts in them."""
    at = len(rows) - 1
    i, j = len(band.lows) - 1, band.highs[-1] - 1
    rows[at], columns[at] = i, j
    gap = 0  # that the path is known to be in
    while i or j:
        choice = np.int64(choices[cell_at(band, i, j)])
        step = gap if gap else choice & _STEP
        gap = 0
        if step == _GAP_E and choice & _E_GOES_ON:
            gap = _GAP_E
        elif step == _GAP_F and choice & (_F_GOES_ON | _F_AFTER_E):
            gap = _GAP_F if choice & _F_GOES_ON else _GAP_E
        if step < _SHAPES:
            i -= shapes[step, 0]
            j -= shapes[step, 1]
        elif step in (_LONE_E, _GAP_E):
            i -= 1
        else:
            j -= 1
        at -= 1
        rows[at], columns[at] = i, j
    return at
