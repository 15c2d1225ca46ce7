"""Find the line from which the two sides no longer belong together, by their lengths alone.

A pair's misfit is how far the logarithm of its length ratio is from the usual one. Pairs that
belong together have a much smaller misfit than pairs put together at random, and drifted ones have
as much. Each pair scores its misfit less a share of the random one, so the drift is the ending with
the highest sum (a CUSUM test), which can be found block by block.
"""

from typing import NamedTuple

import numpy as np

from ibm1_spark.corpus.text import Text
from ibm1_spark.kernels.jit import Doubles

_SHARE = 0.7
_STRANGERS = (3, 5, 7, 11)  # distances at which sentences are paired at random
_LEAST_PAIRS, _LEAST_ADRIFT = 20, 50
_LEAST_SPREAD = 0.15
_SURE = 3.0  # standard deviations
_WINDOW = 200  # pairs on either side, among which the exact line is sought


class Stretch(NamedTuple):
    """Consecutive pairs. Each of the two arrays has the scores' sum, squares and number."""

    name: str
    whole: Doubles
    ending: Doubles
    line: int  # where that ending starts

    def then(self, later: "Stretch") -> "Stretch":
        longer = self.ending + later.whole
        best = (longer, self.line) if self.ending[2] and longer[0] >= later.ending[0] else later[2:]
        return Stretch(self.name, self.whole + later.whole, *best)

    @property
    def is_adrift(self) -> bool:
        total, squares, pairs = self.ending
        spread = np.sqrt(max(squares - total**2 / max(pairs, 1), 0))
        return bool(pairs >= _LEAST_ADRIFT and total > _SURE * spread)


def stretch_of(text: Text) -> Stretch:
    lines = text.lines[text.kept]
    if len(lines) < _LEAST_PAIRS:
        return Stretch(text.name, np.zeros(3), np.zeros(3), 0)
    e, f = (np.log(np.diff(side.starts)[text.kept]) for side in (text.e, text.f))
    e += np.mean(f - e)

    def misfit(distance: int) -> Doubles:
        return np.asarray(np.minimum(np.abs(e - np.roll(f, distance)), 1))

    scores = misfit(0) - _SHARE * np.mean([misfit(d) for d in _STRANGERS], axis=0)
    # Where a side's sentences are all of one length, as in a sorted corpus, nothing can be told.
    spreads = [np.mean([np.abs(x - np.roll(x, d)) for d in _STRANGERS], axis=0) for x in (e, f)]
    scores = np.where(np.minimum(*spreads) > _LEAST_SPREAD, scores, np.minimum(scores, 0))
    start = _best_ending(scores)[1]
    # If a line or two are lost, the neighbours fit from there on, which shows the place sharply.
    first = max(start - _WINDOW, 0)
    near = slice(first, start + _WINDOW)
    gain, exact = max(_best_ending((misfit(0) - misfit(d))[near]) for d in (-2, -1, 1, 2))
    is_sharp = gain > 0.4 * misfit(0)[near][exact:].sum()
    whole, ending = (np.array([x.sum(), (x * x).sum(), len(x)]) for x in (scores, scores[start:]))
    return Stretch(text.name, whole, ending, int(lines[first + exact if is_sharp else start]))


def _best_ending(scores: Doubles) -> tuple[float, int]:
    sums = np.cumsum(scores[::-1])[::-1]
    return float(sums.max()), int(sums.argmax())
