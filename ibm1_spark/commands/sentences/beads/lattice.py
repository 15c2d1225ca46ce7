"""Forward-backward over the beads in a band, and the path that has the most right ones.

A path is in one of five states. It has just ended a bead, or it is in a short or a long gap of e or
of f. A gap takes the sentences of e first, so that no path is counted twice. Any other order is
only allowed at a high price, so that every band has a way through.
"""

import math
from typing import NamedTuple

import numpy as np

from ibm1_spark.commands.sentences.beads.habits import BeadScores, bead_score
from ibm1_spark.commands.sentences.beads.paths import Band, BeadPath, cell_at
from ibm1_spark.kernels.jit import (
    Bytes,
    Doubles,
    Doubles2D,
    Floats,
    Floats2D,
    Offsets,
    Offsets2D,
    inlined,
    kernel,
)

NEVER = -1e30  # the logarithm of 0
LONG_GAP_OPENING = -12.0
_GAP_GOES_ON = math.log(0.3)
_OUT_OF_TURN = -5.0
_PAIRED, _SHORT_E, _LONG_E, _SHORT_F, _LONG_F, _ANY = range(6)
_NEGLIGIBLE = -20.0
_LONE_WORTH = 0.5  # of a sentence that is rightly left alone, where a right pair is worth 1
_LONE_E, _LONE_F = 254, 255  # in the place of a bead's shape


class Gaps(NamedTuple):
    """The scores of sentences without a partner."""

    moves: Doubles2D  # [state before, gap's state]
    e: Doubles  # [sentences] more for a short gap
    f: Doubles

    @classmethod
    def of(cls, scores: BeadScores, long_gap: float) -> "Gaps":
        """`long_gap` is the score of each sentence in a long gap."""
        moves = np.full((_ANY, _ANY), NEVER)
        moves[:, _SHORT_E:] = LONG_GAP_OPENING + _OUT_OF_TURN + min(long_gap, 0)
        moves[_PAIRED, [_SHORT_E, _SHORT_F]] = moves[_SHORT_E, _SHORT_F] = scores.gap_opening
        moves[_SHORT_E, _SHORT_E] = moves[_SHORT_F, _SHORT_F] = _GAP_GOES_ON
        moves[_PAIRED, [_LONG_E, _LONG_F]] = LONG_GAP_OPENING + long_gap
        moves[_LONG_E, [_LONG_E, _LONG_F]] = moves[_LONG_F, _LONG_F] = long_gap
        return cls(moves, scores.e.lone, scores.f.lone)

    def scaled(self, factor: float) -> "Gaps":
        return Gaps(self.moves * factor, self.e * factor, self.f * factor)


class BeadPosteriors(NamedTuple):
    beads: Floats2D  # [cells, shapes] of the bead that ends there
    lone_e: Doubles  # [sentences] of having no partner
    lone_f: Doubles


def scores_in(band: Band, scores: BeadScores) -> Floats2D:
    """Score each bead that starts and ends in the band, as [cells, shapes]."""
    beads = np.full((band.size, len(scores.shapes)), NEVER, np.float32)
    _score_beads(band, scores, beads)
    return beads


def posteriors_in(band: Band, shapes: Offsets2D, beads: Floats2D, gaps: Gaps) -> BeadPosteriors:
    """Turn the scores of the beads into their posteriors, in place."""
    posteriors = BeadPosteriors(beads, np.zeros(len(gaps.e)), np.zeros(len(gaps.f)))
    forward = np.full((band.size, _ANY + 1), NEVER)
    _forward(band, shapes, beads, gaps, forward)
    _backward(band, shapes, gaps, forward, np.full((band.size, _ANY), NEVER), posteriors)
    return posteriors


def surest_path(band: Band, shapes: Offsets2D, posteriors: BeadPosteriors) -> BeadPath:
    """Return the path whose beads have the highest sum of posteriors."""
    room = len(posteriors.lone_e) + len(posteriors.lone_f) + 1
    i, j = np.zeros((2, room), np.int64)
    confidences = np.zeros(room, np.float32)
    choices = np.zeros(band.size, np.uint8)
    _choose(band, shapes, posteriors, np.full(band.size, NEVER), choices)
    first = _trace(band, shapes, posteriors, choices, i, j, confidences)
    return BeadPath(i[first:].copy(), j[first:].copy(), confidences[first:-1].clip(0, 1))


@inlined
def _plus(a: float, b: float) -> float:
    """Add two probabilities that are given as logarithms."""
    high, low = max(a, b), min(a, b)
    if low - high < _NEGLIGIBLE or low < NEVER / 1e3:
        return high
    return high + math.log(1 + math.exp(low - high))


@kernel
def _score_beads(band: Band, scores: BeadScores, beads: Floats2D) -> None:
    for i in range(len(band.lows)):
        for j in range(band.lows[i], band.highs[i]):
            for shape in range(len(scores.shapes)):
                if cell_at(band, i - scores.shapes[shape, 0], j - scores.shapes[shape, 1]) >= 0:
                    beads[cell_at(band, i, j), shape] = bead_score(scores, shape, i, j)


@inlined
def _gap_step(band: Band, gaps: Gaps, state: int, i: int, j: int) -> tuple[int, float]:
    """Return the cell from which a gap leads to (i, j), and the score of the sentence between."""
    is_e = state <= _LONG_E
    before = cell_at(band, i - is_e, j - 1 + is_e)
    score = 0.0
    if before >= 0 and state == _SHORT_E:
        score = gaps.e[i - 1]
    elif before >= 0 and state == _SHORT_F:
        score = gaps.f[j - 1]
    return before, score


@kernel
def _forward(
    band: Band, shapes: Offsets2D, beads: Floats2D, gaps: Gaps, forward: Doubles2D
) -> None:
    forward[0, _PAIRED] = 0.0
    for i in range(len(band.lows)):
        for j in range(band.lows[i], band.highs[i]):
            cell = cell_at(band, i, j)
            total = forward[cell, _PAIRED]
            for shape in range(len(shapes)):
                if beads[cell, shape] > NEVER / 1e3:
                    before = cell_at(band, i - shapes[shape, 0], j - shapes[shape, 1])
                    total = _plus(total, forward[before, _ANY] + beads[cell, shape])
            forward[cell, _PAIRED] = total
            for state in range(_SHORT_E, _ANY):
                before, score = _gap_step(band, gaps, state, i, j)
                for earlier in range(_ANY if before >= 0 else 0):
                    way = forward[before, earlier] + gaps.moves[earlier, state] + score
                    forward[cell, state] = _plus(forward[cell, state], way)
                total = _plus(total, forward[cell, state])
            forward[cell, _ANY] = total


@kernel
def _backward(
    band: Band,
    shapes: Offsets2D,
    gaps: Gaps,
    forward: Doubles2D,
    backward: Doubles2D,
    posteriors: BeadPosteriors,
) -> None:
    """Visit the cells from the last to the first. Each passes its sums on to those before it.

    Until a cell is visited, its entry for _PAIRED holds only what the beads that start there give,
    which follow any state alike. What follows from its gaps is added when it is visited.
    """
    beads = posteriors.beads
    whole = forward[-1, _ANY]
    backward[-1, _PAIRED] = 0.0
    for i in range(len(band.lows) - 1, -1, -1):
        for j in range(band.highs[i] - 1, band.lows[i] - 1, -1):
            cell = cell_at(band, i, j)
            _add_gaps(band, gaps, i, j, backward)
            for state in range(_SHORT_E, _ANY):
                share = _probability(forward[cell, state] + backward[cell, state] - whole)
                if share > 0 and state <= _LONG_E:
                    posteriors.lone_e[i - 1] += share
                elif share > 0:
                    posteriors.lone_f[j - 1] += share
            for shape in range(len(shapes)):
                rest = beads[cell, shape] + backward[cell, _PAIRED]
                beads[cell, shape] = 0.0
                if rest > NEVER / 1e3:
                    before = cell_at(band, i - shapes[shape, 0], j - shapes[shape, 1])
                    backward[before, _PAIRED] = _plus(backward[before, _PAIRED], rest)
                    beads[cell, shape] = _probability(forward[before, _ANY] + rest - whole)


@inlined
def _add_gaps(band: Band, gaps: Gaps, i: int, j: int, backward: Doubles2D) -> None:
    cell = cell_at(band, i, j)
    for state in range(_SHORT_E, _ANY):
        backward[cell, state] = backward[cell, _PAIRED]
    for later in range(_SHORT_E, _ANY):
        is_e = later <= _LONG_E
        after = cell_at(band, i + is_e, j + 1 - is_e)
        if after >= 0:
            rest = backward[after, later] + _gap_step(band, gaps, later, i + is_e, j + 1 - is_e)[1]
            for state in range(_ANY):
                backward[cell, state] = _plus(
                    backward[cell, state], gaps.moves[state, later] + rest
                )


@inlined
def _probability(logarithm: float) -> float:
    return math.exp(logarithm) if logarithm > _NEGLIGIBLE else 0.0


@kernel
def _choose(
    band: Band, shapes: Offsets2D, posteriors: BeadPosteriors, best: Doubles, choices: Bytes
) -> None:
    best[0] = 0.0
    for i in range(len(band.lows)):
        for j in range(band.lows[i], band.highs[i]):
            cell = cell_at(band, i, j)
            for shape in range(len(shapes)):
                if posteriors.beads[cell, shape] > 0:
                    before = cell_at(band, i - shapes[shape, 0], j - shapes[shape, 1])
                    _offer(best, choices, cell, best[before] + posteriors.beads[cell, shape], shape)
            above, left = cell_at(band, i - 1, j), cell_at(band, i, j - 1)
            if above >= 0:
                _offer(
                    best,
                    choices,
                    cell,
                    best[above] + _LONE_WORTH * posteriors.lone_e[i - 1],
                    _LONE_E,
                )
            if left >= 0:
                _offer(
                    best,
                    choices,
                    cell,
                    best[left] + _LONE_WORTH * posteriors.lone_f[j - 1],
                    _LONE_F,
                )


@inlined
def _offer(best: Doubles, choices: Bytes, cell: int, total: float, choice: int) -> None:
    if total > best[cell]:
        best[cell] = total
        choices[cell] = choice


@kernel
def _trace(
    band: Band,
    shapes: Offsets2D,
    posteriors: BeadPosteriors,
    choices: Bytes,
    rows: Offsets,
    columns: Offsets,
    confidences: Floats,
) -> int:
    """Fill the arrays from their end, and return where the path starts in them."""
    at = len(rows) - 1
    i, j = len(posteriors.lone_e), len(posteriors.lone_f)
    rows[at], columns[at] = i, j
    while i or j:
        cell = cell_at(band, i, j)
        choice = choices[cell]
        at -= 1
        if choice == _LONE_E:
            i -= 1
            confidences[at] = posteriors.lone_e[i]
        elif choice == _LONE_F:
            j -= 1
            confidences[at] = posteriors.lone_f[j]
        else:
            i -= shapes[choice, 0]
            j -= shapes[choice, 1]
            confidences[at] = posteriors.beads[cell, choice]
        rows[at], columns[at] = i, j
    return at
