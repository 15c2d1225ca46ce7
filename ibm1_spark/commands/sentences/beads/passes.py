"""One pass over one document, which finds its beads with all that has been learned so far."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.commands.sentences.beads import wide
from ibm1_spark.commands.sentences.beads.clues import Clues, Partners
from ibm1_spark.commands.sentences.beads.corridor import corridor
from ibm1_spark.commands.sentences.beads.habits import (
    BeadScores,
    Observations,
    Proportions,
    bead_scores,
    observed,
)
from ibm1_spark.commands.sentences.beads.lattice import (
    NEVER,
    Gaps,
    posteriors_in,
    scores_in,
    surest_path,
)
from ibm1_spark.commands.sentences.beads.looks import Looks
from ibm1_spark.commands.sentences.beads.paths import SHAPES, Band, BeadPath
from ibm1_spark.kernels.jit import Doubles2D, Floats2D, Offsets
from ibm1_spark.kernels.threads import in_parallel
from ibm1_spark.stems.counts import NO_LINKS, StemCounts, StemLinks
from ibm1_spark.stems.vocabulary import StemArrays
from ibm1_spark.stems.word_scores import WordScorer
from ibm1_spark.text.blocks import Block

_WORD_WEIGHT = 0.33  # of each direction
_HOPELESS = -11.0  # a bead with a lower score is not worth looking at its words
_LEAST_BY_LOOKS = 1e-6  # nor is one with a lower posterior
_SHARPNESS = 0.45  # multiplies the last scores, whose posteriors would be too sure
_CELLS_AT_ONCE = 1024
_REACH = 20  # cells, within which the last path is kept in the band beside a new one
_RATIO_STEPS = (1.0, 0.8, 1.25)  # a missing chapter makes the whole lengths' ratio wrong


class Pass(NamedTuple):
    """One step of the schedule."""

    learns_words: bool  # before it
    is_wide: bool
    margin: int
    long_gap: float  # the score of a sentence in one; cheap gaps at the start swallow documents
    is_last: bool = False


SCHEDULE = (
    Pass(learns_words=False, is_wide=True, margin=3, long_gap=-1.0),
    Pass(learns_words=True, is_wide=True, margin=2, long_gap=-0.3),
    Pass(learns_words=True, is_wide=True, margin=2, long_gap=-0.1),
    Pass(learns_words=True, is_wide=True, margin=1, long_gap=-0.1),
    Pass(learns_words=True, is_wide=False, margin=1, long_gap=-0.1, is_last=True),
)


@dataclass(frozen=True)
class NumberedDocument:
    """A document and its translation, as the search sees them."""

    looks: tuple[Looks, Looks]
    stems: Block  # whose sides have their own numbers of sentences
    # For several short documents in a row: the cell at which each starts, and the last cell.
    corners: tuple[Offsets, Offsets] | None = None

    @property
    def sizes(self) -> tuple[int, int]:
        return len(self.looks[0].lengths), len(self.looks[1].lengths)


class Guess(NamedTuple):
    """What a pass has found for one document."""

    path: BeadPath
    proportions: Proportions
    evidence: Doubles2D = np.zeros((0, 2))  # each bead's score by its words, and its tokens
    links: StemLinks = NO_LINKS  # that the lexicon has counted from this path


@dataclass(frozen=True)
class Knowledge:
    """What all documents have taught."""

    stems: StemArrays
    seen: Observations
    counts: StemCounts
    partners: Partners


def next_guess(
    document: NumberedDocument, before: Guess | None, known: Knowledge, step: Pass
) -> tuple[Guess, Observations]:
    n, m = document.sizes
    if not (n and m):
        return Guess(BeadPath.without_pairs(n, m), Proportions(1.0)), Observations()
    band, before = _band_to_search(document, before, known, step)
    scores = bead_scores(*document.looks, before.proportions, known.seen)
    gaps = Gaps.of(scores, step.long_gap)
    beads = _plausible_beads(band, scores, gaps, document.corners)
    e, f = document.stems.e, document.stems.f
    scorers = WordScorer.both(e, f, known.counts, known.stems, before.links)
    in_parallel(partial(_add_words, band, beads, scorers), range(0, band.size, _CELLS_AT_ONCE))
    if step.is_last:
        beads *= _SHARPNESS
        gaps = gaps.scaled(_SHARPNESS)
    path = surest_path(band, SHAPES, posteriors_in(band, SHAPES, beads, gaps))
    proportions, seen = observed(*document.looks, path, before.proportions, known.seen)
    if step.is_last:
        return Guess(path, proportions, _evidence(document, path, scorers)), seen
    return Guess(path, proportions), seen


def _band_to_search(
    document: NumberedDocument, before: Guess | None, known: Knowledge, step: Pass
) -> tuple[Band, Guess]:
    """Return the band, and the guess to go on from. Short documents are searched whole."""
    if document.corners:
        sides = zip(document.looks, document.corners, strict=True)
        e, f = (np.add.reduceat(looks.lengths, corners[:-1]) for looks, corners in sides)
        first = Guess(BeadPath.without_pairs(*document.sizes), Proportions(np.median(f / e)))
        return Band.round_corners(*document.corners, 0), before or first
    band = _band_round(before.path, step) if before else None
    if before is None or band is None or step.is_wide:
        before = _searched_widely(document, before, known, step)
        new_band = _band_round(before.path, step)
        band = new_band.with_nearby(band, _REACH) if band else new_band
    return band, before


def _band_round(path: BeadPath, step: Pass) -> Band:
    return Band.round_corners(path.i, path.j, step.margin)


def _plausible_beads(
    band: Band, scores: BeadScores, gaps: Gaps, corners: tuple[Offsets, Offsets] | None
) -> Floats2D:
    """Score the beads apart from their words, and rule out those that no words could save."""
    beads = scores_in(band, scores)
    if corners:
        beads[_leave_their_document(band, corners)] = NEVER
    by_looks = posteriors_in(band, SHAPES, beads.copy(), gaps).beads
    beads[(beads < _HOPELESS) | (by_looks < _LEAST_BY_LOOKS)] = NEVER
    return beads


def _leave_their_document(band: Band, corners: tuple[Offsets, Offsets]) -> NDArray[np.bool_]:
    """Tell for each cell and shape whether that bead has sentences of several documents."""
    i, j = band.places(np.arange(band.size))
    of_e, of_f = (np.searchsorted(corners[side], at) - 1 for side, at in enumerate((i, j)))
    e_room, f_room = i - corners[0][of_e], j - corners[1][of_f]
    fits = (SHAPES[:, 0] <= e_room[:, None]) & (SHAPES[:, 1] <= f_room[:, None])
    return np.asarray(~fits | (of_e != of_f)[:, None])


def _searched_widely(
    document: NumberedDocument, before: Guess | None, known: Knowledge, step: Pass
) -> Guess:
    clues = Clues.of(document.stems.e, document.stems.f, known.stems, known.partners)
    band = corridor(clues, *document.sizes)

    def search(proportions: Proportions) -> tuple[BeadPath, float]:
        scores = bead_scores(*document.looks, proportions, known.seen)
        return wide.best_path(band, scores, clues, step.long_gap)

    if before:
        return before._replace(path=search(before.proportions)[0])
    e, f = (looks.lengths for looks in document.looks)
    ratios = [f.sum() / e.sum() * factor for factor in _RATIO_STEPS]
    if not min(ratios) <= f.mean() / e.mean() <= max(ratios):
        ratios.append(f.mean() / e.mean())
    results = in_parallel(search, map(Proportions, ratios))
    best = int(np.argmax([total for _, total in results]))
    return Guess(results[best][0], Proportions(ratios[best]))


def _add_words(
    band: Band, beads: Floats2D, scorers: tuple[WordScorer, WordScorer], first: int
) -> None:
    """Add the scores of the words to the beads of some cells."""
    some = beads[first : first + _CELLS_AT_ONCE]
    cells, shapes = np.nonzero(some >= _HOPELESS)
    if len(cells):
        i, j = band.places(cells + first)
        e, f = (i - SHAPES[shapes, 0], i), (j - SHAPES[shapes, 1], j)
        some[cells, shapes] += _WORD_WEIGHT * (scorers[0].scores(e, f) + scorers[1].scores(f, e))


def _evidence(
    document: NumberedDocument, path: BeadPath, scorers: tuple[WordScorer, WordScorer]
) -> Doubles2D:
    evidence = np.zeros((len(path.confidences), 2))
    for first in range(0, len(paired := path.paired), _CELLS_AT_ONCE):
        beads = paired[first : first + _CELLS_AT_ONCE]
        e, f = ((places[beads], places[beads + 1]) for places in (path.i, path.j))
        evidence[beads, 0] = scorers[0].scores(e, f) + scorers[1].scores(f, e)
        for side, (starts, ends) in ((document.stems.e, e), (document.stems.f, f)):
            evidence[beads, 1] += side.starts[ends] - side.starts[starts]
    return evidence
