"""Find lines in which the two sides do not belong together, by their lengths alone.

A pair's misfit is how far the logarithm of its length ratio is from the usual one. Pairs that
belong together have a much smaller misfit than pairs put together at random, and drifted ones have
as much. Each pair scores its misfit less a share of the random one, so the drift is the run with
the highest sum (a CUSUM test), which can be found block by block.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import Doubles
from ibm1_spark.text.texts import Text

_SHARE = 0.7
_STRANGERS = (3, 5, 7, 11)  # distances at which sentences are paired at random
_LEAST_PAIRS, _NEIGHBOURS, _LEAST_SUM_SPREAD = 20, 201, 0.75
_LEAST_SPREAD, _LEAST_JOINT_SPREAD = 0.15, 0.1
# The pairs and the standard deviations that it takes. A corpus has one ending, but many middles.
_AN_ENDING, _A_MIDDLE = (50, 3.0), (150, 5.0)
_MUCH, _LEAST_FITTING = 0.05, 50
_SHIFTS = [*range(-10, 0), *range(1, 11)]  # by which a file's first lines may have moved one side
_SHARE_IF_SHIFTED = 0.6  # less than _SHARE, as the best of many shifts is taken
_WINDOW = 200  # pairs on either side, among which the exact line is sought


class Run(NamedTuple):
    """Consecutive pairs, with the sum of their scores and of the squares of those."""

    total: float = 0.0
    squares: float = 0.0
    pairs: int = 0
    first: int = 0  # line
    last: int = 0

    def then(self, later: "Run") -> "Run":
        if not (self.pairs and later.pairs):
            return self if self.pairs else later
        total, squares = self.total + later.total, self.squares + later.squares
        return Run(total, squares, self.pairs + later.pairs, self.first, later.last)

    def stands_out(self, least_pairs: int, deviations: float) -> bool:
        spread = np.sqrt(max(self.squares - self.total**2 / max(self.pairs, 1), 0))
        return bool(self.pairs >= least_pairs and self.total > deviations * spread)


class FileStretch(NamedTuple):
    """Some blocks of one file: all of their pairs, and the best runs among them."""

    name: str
    whole: Run = Run()
    opening: Run = Run()
    ending: Run = Run()
    anywhere: Run = Run()
    shifted: Doubles | float = 0.0  # for each shift, the sum of the scores that it would give

    def then(self, later: "FileStretch") -> "FileStretch":
        return FileStretch(
            self.name,
            self.whole.then(later.whole),
            max(self.opening, self.whole.then(later.opening)),
            max(later.ending, self.ending.then(later.whole)),
            max(self.anywhere, later.anywhere, self.ending.then(later.opening)),
            self.shifted + later.shifted,
        )

    def drift(self) -> tuple[str, bool] | None:
        """Say where the sides have drifted, if they have, and whether that surely spoils the file.

        Text of some kinds has unrelated lengths throughout. So some pairs have to fit, as they are
        or shifted.
        """
        cause = "the two sides' lengths are unrelated; has one side lost or gained a line?"
        cause += " 'ibm1 sentences --presplit' pairs the lines anew"
        ending, middle = self.ending, self.anywhere
        if ending.stands_out(*_AN_ENDING) and 2 * ending.total > middle.total:
            return f"{self.name}, line {ending.first}: from about here on, {cause}", self._is_sure(
                ending
            )
        if middle.stands_out(*_A_MIDDLE):
            until = f"from about here to line {middle.last}"
            is_much = middle.pairs > _MUCH * self.whole.pairs
            where = f"{self.name}, line {middle.first}"
            return f"{where}: {until}, {cause}", is_much and self._is_sure(middle)
        return None

    def _is_sure(self, drifted: Run) -> bool:
        others = self.whole.pairs - drifted.pairs
        return others >= _LEAST_FITTING or bool(np.min(self.shifted) < 0)


def stretch_of(text: Text) -> FileStretch:
    lines = text.lines[text.kept]
    if len(lines) < _LEAST_PAIRS:
        return FileStretch(text.name)
    n, m = (np.diff(side.starts)[text.kept] for side in (text.e, text.f))
    e, f = np.log(n), np.log(m)
    e += np.mean(f - e)

    @cache
    def misfit(distance: int) -> Doubles:
        return np.asarray(np.minimum(np.abs(e - np.roll(f, distance)), 1))

    def spread(x: Doubles) -> Doubles:
        return np.asarray(np.mean([np.abs(x - np.roll(x, d)) for d in _STRANGERS], axis=0))

    at_random = np.mean([misfit(d) for d in _STRANGERS], axis=0)
    scores = misfit(0) - _SHARE * at_random
    # Nothing can be told where a corpus is sorted: by a side's length, or by both.
    jointly = np.min([spread(np.log(x)) for x in (n + m, np.maximum(n, m), np.minimum(n, m))], 0)
    # Sorting by a sum of characters leaves that spread, but makes one side long where the other is
    # short. In sides that have drifted, the sum varies as much as the difference.
    window = np.ones(min(_NEIGHBOURS, len(n)))
    of_sum, of_difference = (np.convolve(spread(x), window, "same") for x in (e + f, e - f))
    jointly *= of_sum > _LEAST_SUM_SPREAD * of_difference
    varies = (np.minimum(spread(e), spread(f)) > _LEAST_SPREAD) & (jointly > _LEAST_JOINT_SPREAD)
    scores = np.where(varies, scores, np.minimum(scores, 0))

    def run(start: int, end: int) -> Run:
        """Measure a run of pairs.

        If a line or two are lost, the neighbours fit from there on, which shows the place.
        """
        if end <= start:
            return Run()
        run_scores = scores[start:end]
        near = slice(max(start - _WINDOW, 0), min(start + _WINDOW, end))
        gain, exact = max(_best_ending((misfit(0) - misfit(d))[near]) for d in (-2, -1, 1, 2))
        is_sharp = start > 0 and gain > 0.4 * misfit(0)[near][exact:].sum()
        first = lines[near.start + exact if is_sharp else start]
        return Run(
            run_scores.sum(),
            (run_scores * run_scores).sum(),
            len(run_scores),
            int(first),
            int(lines[end - 1]),
        )

    sums = np.concatenate([[0], np.cumsum(scores)])
    end = int((sums - np.minimum.accumulate(sums)).argmax())
    whole, opening = run(0, len(scores)), run(0, int(sums.argmax()))
    ending, anywhere = run(int(sums.argmin()), len(scores)), run(int(sums[: end + 1].argmin()), end)
    stretch = FileStretch(text.name, whole, opening, ending, anywhere)
    if whole.total <= 0:
        return stretch
    shifted = np.array([misfit(d).sum() for d in _SHIFTS]) - _SHARE_IF_SHIFTED * at_random.sum()
    return stretch._replace(shifted=shifted)


def _best_ending(scores: Doubles) -> tuple[float, int]:
    sums = np.cumsum(scores[::-1])[::-1]
    return float(sums.max()), int(sums.argmax())
