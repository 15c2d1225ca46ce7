"""Where the cut between good and bad pairs lies. Each group of a table has its own."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.commands.filter.scores import REASONS, PairScorer
from ibm1_spark.engines.datasets import Key
from ibm1_spark.errors import InputError
from ibm1_spark.frame.runners.kept import Kept
from ibm1_spark.frame.runners.per_pair import Columns, PairResults
from ibm1_spark.kernels.jit import Doubles, Offsets
from ibm1_spark.text.texts import CAUSES

# The columns that a block has after the first pass.
SIGNED, STATUS, HASHES = "signs", "status", "hashes"
DROPPED = "dropped"  # whether a pair is a repeat that the user wants out

_BANDS_A_UNIT = 50  # of the score

_Histograms = dict[str, Counter[float]]  # by group


@dataclass(frozen=True)
class Cut:
    """This is what the user has asked for."""

    keep: float | None = None
    min_score: float | None = None
    allowed: Sequence[str] = ()  # the rules that do not count
    drop_repeats: bool = False

    def __post_init__(self) -> None:
        if self.keep is not None and self.min_score is not None:
            raise InputError("--keep and --min-score each set the cut; give one")


@dataclass(frozen=True)
class Judge:
    """This is the cut of one group, once its usual pair is known."""

    scorer: PairScorer
    least: float
    # How many pairs with just that score each block may keep. Any other block keeps all.
    ties: dict[Key, float] = field(default_factory=dict)

    def scores(self, columns: Columns, rows: Offsets) -> tuple[Doubles, NDArray[np.integer]]:
        """Return the score and the worst reason of some pairs of a block."""
        return self.scorer.scores(columns[SIGNED][rows], np.flatnonzero(columns[DROPPED][rows]))

    def verdicts(self, key: Key, columns: Columns, rows: Offsets) -> Columns:
        """Return those pairs' scores, and their reasons. A pair that is kept has no reason."""
        scores, worst = self.scores(columns, rows)
        tied = scores == self.least
        kept = (scores > self.least) | (tied & (np.cumsum(tied) <= self.ties.get(key, math.inf)))
        kept[columns[DROPPED][rows]] = False
        findings = zip(columns[STATUS][rows].tolist(), kept.tolist(), worst.tolist(), strict=True)
        reasons = [
            CAUSES.get(status) or (None if is_kept else REASONS[reason])
            for status, is_kept, reason in findings
        ]
        return {"score": scores.tolist(), "reason": reasons}


def keeping(
    judges: dict[str, Judge], wanted: Mapping[str, int], signed: Kept[PairResults]
) -> dict[str, Judge]:
    """Set each cut so that so many pairs are kept. Only counts travel.

    One pass finds the band of scores in which a cut lies, and another the score.
    """
    by_band = _totals(dict(signed.results(partial(_histograms, judges, None))))
    last_bands = {group: _last_needed(by_band[group], wanted[group]) for group in judges}
    bands = {group: band for group, (band, _) in last_bands.items()}
    by_block = dict(signed.results(partial(_histograms, judges, bands)))
    by_score = _totals(by_block)
    settled = {}
    for group, judge in judges.items():
        least, left = _last_needed(by_score[group], last_bands[group][1])
        ties: dict[Key, float] = {}
        for key, histograms in by_block.items():
            if group in histograms:
                ties[key] = left
                left -= histograms[group][least]
        settled[group] = replace(judge, least=least, ties=ties)
    return settled


def _histograms(
    judges: dict[str, Judge], bands: dict[str, float] | None, key: Key, block: PairResults
) -> tuple[Key, _Histograms]:
    """Count each group's pairs by band, or by score within one band. Scores have four decimals."""
    histograms = {}
    for group, rows in block.groups.items():
        scores = judges[group].scores(block.columns, rows)[0]
        their_bands = np.floor(np.maximum(scores, -1e300) * _BANDS_A_UNIT)
        counted = their_bands if bands is None else scores[their_bands == bands[group]]
        values, counts = np.unique(counted, return_counts=True)
        histograms[group] = Counter(dict(zip(values.tolist(), counts.tolist(), strict=True)))
    return key, histograms


def _totals(by_block: dict[Key, _Histograms]) -> _Histograms:
    totals: _Histograms = defaultdict(Counter)
    for histograms in by_block.values():
        for group, counts in histograms.items():
            totals[group].update(counts)
    return totals


def _last_needed(counts: Counter[float], wanted: int) -> tuple[float, int]:
    """Return the lowest of the `wanted` highest values, and how many of those have that value."""
    values = sorted(counts, reverse=True)
    for value in values[:-1]:
        if wanted <= counts[value]:
            return value, wanted
        wanted -= counts[value]
    return values[-1], wanted
