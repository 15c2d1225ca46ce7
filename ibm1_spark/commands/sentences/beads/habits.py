"""What is learned about beads apart from their words: shapes, lengths and punctuation.

Every score is the logarithm of a ratio: how much likelier the sentences are as a bead than alone.
"""

import math
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from ibm1_spark.commands.sentences.beads.looks import (
    BOUNDARIES,
    ENDINGS,
    MARKS,
    OUTLINES,
    Looks,
    edge_of,
)
from ibm1_spark.commands.sentences.beads.paths import MOST_SENTENCES, SHAPES, BeadPath
from ibm1_spark.commands.sentences.documents.passages import EDGES, NO_EDGE, UNSURE
from ibm1_spark.kernels.jit import Doubles, Doubles2D, Offsets, Offsets2D, inlined

_FIRST_SHAPES = np.exp(-1.7 * (SHAPES.sum(axis=1) - 2))
_SHAPE_NUMBERS = np.zeros((MOST_SENTENCES + 1,) * 2, np.int64)
_SHAPE_NUMBERS[*SHAPES.T] = np.arange(len(SHAPES))
# Each estimate starts with so many observations of what was expected before.
_SHAPES_SEEN = 200
_SPREADS_SEEN = 20
_BOUNDARIES_SEEN = 10
_ENDINGS_SEEN = 5
_OUTLINES_SEEN = 50

_FIRST_SPREAD = 0.1  # of the roots of two lengths, where the mean sentence has the length 1
_FREEDOM = 5  # of Student's t
_STEPS_A_SPREAD = 32
_DISTANCES = (np.arange(1 << 12) + 0.5) / _STEPS_A_SPREAD
_LOG_STUDENT = -(_FREEDOM + 1) / 2 * np.log1p(_DISTANCES**2 / _FREEDOM) - 0.9686
_MEAN_DISTANCE = 0.9  # under that distribution, of distances that are cut off at the next
_MOST_DISTANCE = 3
_LEAST_CHANCE = -8.0  # of a length, so that a very long sentence does not decide alone
_FIRST_LONE = 0.01
_ACROSS_AN_EDGE = 0.05  # how much less often a bead goes on across the edge of a paragraph
_ACROSS_AN_UNSURE_EDGE = 0.6  # how often it does so
_SAME_EDGE = 4.0  # how much more often than by chance both sides of a bead end alike


@dataclass
class Observations:
    """Counts over the beads of some documents. An axis of two is for e and f."""

    shapes: Doubles = field(default_factory=lambda: np.zeros(len(SHAPES)))
    spreads: Doubles = field(default_factory=lambda: np.zeros(2))  # their sum and their number
    inside: Doubles = field(default_factory=lambda: np.zeros((2, BOUNDARIES)))
    boundaries: Doubles = field(default_factory=lambda: np.zeros((2, BOUNDARIES)))
    endings: Doubles = field(default_factory=lambda: np.zeros((ENDINGS, ENDINGS)))
    lone: Doubles = field(default_factory=lambda: np.zeros((2, OUTLINES)))
    outlines: Doubles = field(default_factory=lambda: np.zeros((2, OUTLINES)))

    def __add__(self, other: "Observations") -> "Observations":
        names = (each.name for each in fields(self))
        return Observations(*(getattr(self, name) + getattr(other, name) for name in names))


class Proportions(NamedTuple):
    """What differs from one document to the next."""

    ratio: float  # characters of f for each of e
    shapes: Doubles = np.zeros(len(SHAPES))  # as counts
    spreads: Doubles = np.zeros(2)


class SideScores(NamedTuple):
    """Entry [a, i] is for the a sentences before sentence i."""

    roots: Doubles2D  # of their length, in units of the spread
    together: Doubles2D  # the score of their standing in one bead
    endings: Offsets
    lone: Doubles  # [sentences] the score of having no partner


class BeadScores(NamedTuple):
    """All that kernels need to score the beads of one document, apart from their words."""

    shapes: Offsets2D
    priors: Doubles
    e: SideScores
    f: SideScores
    distances: Doubles
    endings: Doubles2D
    gap_opening: float


@inlined
def bead_score(scores: BeadScores, shape: int, i: int, j: int) -> float:
    """Score the bead of a shape that ends in cell (i, j)."""
    a, b = scores.shapes[shape, 0], scores.shapes[shape, 1]
    distance = abs(scores.e.roots[a, i] - scores.f.roots[b, j]) * _STEPS_A_SPREAD
    score = scores.priors[shape] + scores.distances[min(int(distance), len(scores.distances) - 1)]
    score += scores.e.together[a, i] + scores.f.together[b, j]
    return score + scores.endings[scores.e.endings[i - 1], scores.f.endings[j - 1]]


def bead_scores(e: Looks, f: Looks, proportions: Proportions, seen: Observations) -> BeadScores:
    usual = _smoothed(seen.shapes, _FIRST_SHAPES / _FIRST_SHAPES.sum(), _SHAPES_SEEN)
    shapes = _smoothed(proportions.shapes, usual, _SHAPES_SEEN)
    spread = _spread(proportions.spreads, _spread(seen.spreads, _FIRST_SPREAD))
    merged = shapes @ (SHAPES - 1) / (shapes @ SHAPES)  # the share of boundaries inside a bead
    sides = [
        _side_scores(looks, lengths, spread, seen, side, merged[side])
        for side, (looks, lengths) in enumerate(
            zip((e, f), _lengths(e, f, proportions.ratio), strict=True)
        )
    ]
    lone = (seen.lone.sum() + _FIRST_LONE * _OUTLINES_SEEN) / (seen.outlines.sum() + _OUTLINES_SEEN)
    distances = _LOG_STUDENT - math.log(spread)
    endings = _ending_scores(seen.endings, e, f)
    return BeadScores(
        SHAPES, np.log(shapes), sides[0], sides[1], distances, endings, math.log(lone)
    )


def _smoothed(counts: Doubles, expected: Doubles, weight: float) -> Doubles:
    return (counts + weight * expected) / (counts.sum() + weight)


def _spread(observed: Doubles, expected: float) -> float:
    return float((observed[0] + _SPREADS_SEEN * expected) / (observed[1] + _SPREADS_SEEN))


def _lengths(e: Looks, f: Looks, ratio: float) -> tuple[Doubles, Doubles]:
    """Measure both sides in one unit, which is the mean length of a sentence."""
    unit = (e.lengths.sum() + f.lengths.sum() / ratio) / (len(e.lengths) + len(f.lengths))
    return e.lengths / unit, f.lengths / (ratio * unit)


def _runs(values: Doubles) -> Doubles2D:
    """Return the sums of the a values before place i, as [a, i]. They are 0 where i < a."""
    totals = np.append(0, np.cumsum(values))
    runs = np.zeros((MOST_SENTENCES + 1, len(totals)))
    for count in range(1, MOST_SENTENCES + 1):
        runs[count, count:] = totals[count:] - totals[:-count]
    return runs


def _side_scores(
    looks: Looks, lengths: Doubles, spread: float, seen: Observations, side: int, merged: float
) -> SideScores:
    runs = np.maximum(_runs(lengths), 1e-9)
    roots = np.sqrt(runs)
    # Alone, a sentence has a length from a gamma distribution, and so has a run of them.
    scale = (lengths.var() * len(lengths) + 2) / (lengths.mean() * (len(lengths) + 4))
    orders = np.arange(MOST_SENTENCES + 1).clip(1)[:, None] * lengths.mean() / scale
    normalizers = np.array([[math.lgamma(order)] for order in orders[:, 0]]) + orders * math.log(
        scale
    )
    by_chance = (orders - 1) * np.log(runs) - runs / scale - normalizers + np.log(2 * roots)

    inside, between = _boundary_scores(seen.inside[side], seen.boundaries[side], merged)
    together = _runs(inside[looks.boundaries]) - np.maximum(by_chance, _LEAST_CHANCE) / 2
    together[:, 1:] += (between - inside)[looks.boundaries]
    usual = (seen.lone[side].sum() + 1) / (seen.outlines[side].sum() + 1 / _FIRST_LONE)
    lone = (seen.lone[side] + _OUTLINES_SEEN * usual) / (seen.outlines[side] + _OUTLINES_SEEN)
    return SideScores(roots / spread, together, looks.endings, np.log(lone / usual)[looks.outlines])


def _boundary_scores(inside: Doubles, total: Doubles, merged: float) -> tuple[Doubles, Doubles]:
    """Score each kind of boundary for lying inside a bead, and for lying between two."""
    usual = (inside.sum() + _BOUNDARIES_SEEN * merged) / (total.sum() + _BOUNDARIES_SEEN)
    edges = edge_of(np.arange(BOUNDARIES))
    expected = usual * np.where(edges == NO_EDGE, 1, _ACROSS_AN_EDGE)
    expected[edges == UNSURE] = max(usual, _ACROSS_AN_UNSURE_EDGE)
    shares = (inside + _BOUNDARIES_SEEN * expected) / (total + _BOUNDARIES_SEEN)
    return np.log(shares / usual), np.log((1 - shares) / (1 - usual))


def _ending_scores(counts: Doubles2D, e: Looks, f: Looks) -> Doubles2D:
    """Return the mutual information of the final marks of a bead's sides, and of their edges."""
    by_part = counts.reshape(EDGES, MARKS, EDGES, MARKS)
    marks = _information(by_part.sum(axis=(0, 2)), np.ones((MARKS, MARKS)))
    of_passages = np.where(np.arange(EDGES) == UNSURE, NO_EDGE, np.arange(EDGES))
    have_edges = all(of_passages[edge_of(looks.endings[:-1])].any() for looks in (e, f))
    alike = np.where(
        of_passages[:, None] == of_passages, math.sqrt(_SAME_EDGE), 1 / math.sqrt(_SAME_EDGE)
    )
    edges = _information(by_part.sum(axis=(1, 3)), alike) * have_edges
    return (edges[:, None, :, None] + marks[None, :, None, :]).reshape(ENDINGS, ENDINGS)


def _information(counts: Doubles2D, expected_ratio: Doubles2D) -> Doubles2D:
    by_chance = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1)
    return np.log((counts + _ENDINGS_SEEN * expected_ratio) / (by_chance + _ENDINGS_SEEN))


def observed(
    e: Looks, f: Looks, path: BeadPath, before: Proportions, seen: Observations
) -> tuple[Proportions, Observations]:
    """Count what a path shows. Each bead weighs as much as its confidence."""
    counts = Observations()
    paired = path.paired
    weights = path.confidences[paired].astype(np.float64)
    if not weights.sum():
        return before, counts
    firsts, afters = ([x[paired + step] for x in (path.i, path.j)] for step in (0, 1))
    sizes = [after - first for first, after in zip(firsts, afters, strict=True)]
    np.add.at(counts.shapes, _SHAPE_NUMBERS[*sizes], weights)
    np.add.at(counts.endings, (e.endings[afters[0] - 1], f.endings[afters[1] - 1]), weights)

    def bead_lengths(lengths: tuple[Doubles, Doubles]) -> list[Doubles]:
        totals = (np.append(0, np.cumsum(side)) for side in lengths)
        return [x[after] - x[first] for x, first, after in zip(totals, firsts, afters, strict=True)]

    e_length, f_length = (weights @ x for x in bead_lengths((e.lengths, f.lengths)))
    ratio = float(f_length / e_length)
    e_roots, f_roots = np.sqrt(bead_lengths(_lengths(e, f, ratio)))
    limit = _MOST_DISTANCE * _spread(before.spreads, _spread(seen.spreads, _FIRST_SPREAD))
    distances = np.minimum(np.abs(e_roots - f_roots), limit)
    counts.spreads = np.array([weights @ distances / _MEAN_DISTANCE, weights.sum()])
    for side, looks in enumerate((e, f)):
        _count_sentences(looks, path, side, counts)
    return Proportions(ratio, counts.shapes, counts.spreads), counts


def _count_sentences(looks: Looks, path: BeadPath, side: int, counts: Observations) -> None:
    """Count one side's boundaries, and the sentences that are alone between two pairs."""
    places = (path.i, path.j)[side]
    bead = np.arange(len(path.confidences)).repeat(np.diff(places))  # of each sentence
    is_paired = np.zeros(len(path.confidences), bool)
    is_paired[path.paired] = True
    weights = path.confidences[bead] * is_paired[bead]
    is_inside = np.arange(1, len(bead) + 1) < places[bead + 1]
    counts.inside[side] = np.bincount(looks.boundaries, weights * is_inside, BOUNDARIES)
    counts.boundaries[side] = np.bincount(looks.boundaries, weights, BOUNDARIES)
    opens_gap = ~is_paired & np.roll(is_paired, 1)
    lone = np.bincount(looks.outlines, path.confidences[bead] * opens_gap[bead], OUTLINES)
    counts.lone[side] = lone
    counts.outlines[side] = lone + np.bincount(looks.outlines, weights, OUTLINES)
