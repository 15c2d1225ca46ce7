"""Find the best words for spans, from scores for each word.

Words a to b get the opening score of a, the inside scores of a to b, and the closing score of b.
With the inside scores summed up, that is `firsts[a] + lasts[b]`. So running maxima find the best
of all m (m + 1) / 2 spans in m steps, and running sums find their probabilities.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import Doubles, Offsets

OPENING, INSIDE, CLOSING = range(3)
NO_SPAN = 2.5  # the score of having no counterpart
_MOST_TOGETHER = 8  # the exact search takes 2 ** spans steps
_MOST_SEARCHED = 32  # among more spans than this, each simply chooses in its turn
_TAKEN = -1e6

Extent = tuple[int, int]  # the first word, and the one after the last


class Ends(NamedTuple):
    """These scores of the spans' ends are each an array of [spans, m]."""

    firsts: Doubles
    lasts: Doubles

    @classmethod
    def of(cls, scores: Doubles) -> "Ends":
        """Compute the ends from scores of [3, spans, m]."""
        sums = scores[INSIDE].cumsum(axis=-1)
        return cls(scores[OPENING] + scores[INSIDE] - sums, scores[CLOSING] + sums)

    def best(self) -> tuple[Offsets, Offsets, Doubles]:
        """Return each span's first word, the one after its last, and its score, on its own."""
        ending = np.maximum.accumulate(self.firsts, axis=1) + self.lasts
        last = ending.argmax(axis=1)
        is_before = np.arange(ending.shape[1]) <= last[:, None]
        first = np.where(is_before, self.firsts, -np.inf).argmax(axis=1)
        return first, last + 1, ending.max(axis=1)

    def log_totals(self, no_span: float = NO_SPAN) -> Doubles:
        """Return what a score is measured against, to make it a log probability."""
        ending = np.logaddexp.accumulate(self.firsts, axis=1) + self.lasts
        return np.asarray(np.logaddexp(np.logaddexp.reduce(ending, axis=1), no_span))

    def marginals(self) -> Doubles:
        """Return [3, spans, m], the probability that a word is the first, is inside, and is the
        last.
        """
        totals = self.log_totals()[:, None]
        later = np.logaddexp.accumulate(self.lasts[:, ::-1], axis=1)[:, ::-1]
        first = np.exp(self.firsts + later - totals)
        last = np.exp(np.logaddexp.accumulate(self.firsts, axis=1) + self.lasts - totals)
        return np.stack([first, (first - last).cumsum(axis=1) + last, last])


def best_apart(scores: Doubles, no_span: float) -> list[Extent | None]:
    """Return the spans that overlap nowhere and have the highest sum. `scores` is [3, spans, m].

    Only those that get in each other's way are searched together. That is exact unless very many
    do; then the better ones choose first.
    """
    first, end, best = Ends.of(scores).best()
    if len(best) > _MOST_SEARCHED:
        return _in_turn(scores, np.argsort(-best, kind="stable").tolist(), no_span)
    extents = [(a, b) if x > no_span else None for a, b, x in zip(first, end, best, strict=True)]
    rivals: set[int] = set()
    while more := _overlapping(extents) - rivals:
        rivals |= more
        ordered = sorted(rivals, key=lambda k: (-best[k], k))
        room = scores.copy()
        for at in range(0, len(ordered), _MOST_TOGETHER):
            some = ordered[at : at + _MOST_TOGETHER]
            for k, words in zip(some, _together(Ends.of(room[:, some]), no_span), strict=True):
                extents[k] = words
                if words:
                    room[INSIDE, :, slice(*words)] = _TAKEN
    return [words and (int(words[0]), int(words[1])) for words in extents]


def _in_turn(scores: Doubles, order: list[int], no_span: float) -> list[Extent | None]:
    """Give each span, in this order, its best words among those that are still free."""
    extents: list[Extent | None] = [None] * len(order)
    is_taken = np.zeros(scores.shape[-1], bool)
    for k in order:
        room = scores[:, [k]]
        room[INSIDE, :, is_taken] = _TAKEN
        [first], [end], [score] = Ends.of(room).best()
        if score > no_span:
            extents[k] = int(first), int(end)
            is_taken[first:end] = True
    return extents


def _overlapping(extents: list[Extent | None]) -> set[int]:
    placed = [(k, words) for k, words in enumerate(extents) if words]
    pairs = combinations(placed, 2)
    return {k for (s, a), (t, b) in pairs if a[0] < b[1] and b[0] < a[1] for k in (s, t)}


def _together(ends: Ends, no_span: float) -> list[Extent | None]:
    """Search all orders, where best[set, p] is the highest sum for those spans in the first p
    words.
    """
    count, m = ends.firsts.shape
    best = np.zeros((1 << count, m + 1))

    def members(chosen: int) -> list[tuple[int, int]]:
        return [(k, chosen ^ 1 << k) for k in range(count) if chosen >> k & 1]

    def with_last(k: int, others: int) -> Doubles:
        """Return the best sum for each word at which span k ends, after all the others."""
        return np.asarray(np.maximum.accumulate(best[others, :-1] + ends.firsts[k]) + ends.lasts[k])

    for chosen in range(1, 1 << count):
        best[chosen] = np.max([best[others] for _, others in members(chosen)], axis=0) + no_span
        endings = np.max([with_last(*both) for both in members(chosen)], axis=0)
        best[chosen, 1:] = np.maximum(best[chosen, 1:], np.maximum.accumulate(endings))

    extents: list[Extent | None] = [None] * count
    chosen, limit = (1 << count) - 1, m
    while chosen:
        ways = [(best[others, limit] + no_span, k, others, -1) for k, others in members(chosen)]
        for k, others in members(chosen) if limit else ():
            last = int((endings := with_last(k, others)[:limit]).argmax())
            ways.append((endings[last], k, others, last))
        _, k, chosen, last = max(ways)
        if last >= 0:
            limit = int((best[chosen, : last + 1] + ends.firsts[k, : last + 1]).argmax())
            extents[k] = limit, last + 1
    return extents
