"""Learn the weights of the scores from pairs that are marked on both sides."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.kernels.jit import Doubles, Offsets
from ibm1_spark.spans.marked import Span
from ibm1_spark.spans.pairs import AlignedSpans, MarkedSentences, aligned, kind_of
from ibm1_spark.spans.scores import HASH_BITS, Weights
from ibm1_spark.spans.search import CLOSING, INSIDE, OPENING, Ends
from ibm1_spark.text.texts import Text

_STEPS, _RATE = 60, 0.5  # of AdaGrad
# The variances of the prior, which is centred on the usual weights.
_GENERAL_VARIANCE, _LEXICAL_VARIANCE = 1.0, 0.5


@dataclass(frozen=True)
class _Lesson:
    """Some spans, and what each of their slots should be."""

    general: list[Doubles]  # [features, slots] for openings, insides and closings
    lexical: list[Offsets]
    groups: list[Offsets]  # the slots of the spans that are known, by length
    truth: Doubles  # [3, slots]


def learn(trained: Trained, text: Text, marked: list[list[Span]]) -> tuple[Weights, int]:
    """Learn weights from `marked`, which has the spans of each translation.

    Also return how many had a counterpart.

    The weights maximize the examples' log probability, with a Gaussian prior.
    """
    assert isinstance(text.raw, MarkedSentences)
    sources = [pair.marked.spans for pair in text.raw.pairs]
    lessons = [_lesson(x, sources, marked) for x in aligned(trained, text) if len(x.scored)]
    count = sum(len(group) for lesson in lessons for group in lesson.groups)
    if not count:
        return Weights(), 0
    usual = Weights().general
    hashes = np.unique(np.concatenate([x.ravel() for each in lessons for x in each.lexical]))
    for lesson in lessons:
        lesson.lexical[:] = [np.searchsorted(hashes, x) for x in lesson.lexical]
    weights = [*(x.copy() for x in usual), np.zeros(len(hashes))]
    squares = [np.ones_like(x) for x in weights]
    for _ in range(_STEPS):
        slopes = [(a - b) / _GENERAL_VARIANCE for a, b in zip(usual, weights, strict=False)]
        slopes.append(-weights[-1] / _LEXICAL_VARIANCE)
        for lesson in lessons:
            _add_slopes(lesson, weights, slopes)
        for each, square, slope in zip(weights, squares, slopes, strict=True):
            square += slope**2
            each += _RATE * slope / np.sqrt(square)
    lexical = np.zeros(1 << HASH_BITS, np.float32)
    lexical[hashes] = weights[-1]
    return Weights(tuple(weights[:-1]), lexical, temperature=1.0), count


def _add_slopes(lesson: _Lesson, weights: list[Doubles], slopes: list[Doubles]) -> None:
    """Add what the examples have of each feature, less what the weights expect."""
    parts = list(zip(weights, lesson.general, lesson.lexical, strict=False))
    scores = np.stack([(w[:, None] * x).sum(0) + weights[-1][at].sum(0) for w, x, at in parts])
    errors = np.zeros_like(scores)
    for slots in lesson.groups:
        errors[:, slots] = lesson.truth[:, slots] - Ends.of(scores[:, slots]).marginals()
    for slope, error, (_, general, lexical) in zip(slopes, errors, parts, strict=False):
        slope += (general * error).sum(axis=1)
        slopes[-1] += np.bincount(lexical.ravel(), np.tile(error, len(lexical)), len(slopes[-1]))


def _lesson(some: AlignedSpans, sources: list[list[Span]], marked: list[list[Span]]) -> _Lesson:
    features = some.features
    labels = [kind_of(span.label) for k in some.pairs for span in sources[k]]
    alike = defaultdict(list)
    for k, (pair, span) in enumerate(zip(features.pairs.tolist(), some.scored, strict=True)):
        alike[pair, labels[span]].append(k)
    scores = Weights().scores(features)
    truth = np.zeros((3, len(features.span)))
    for (pair, label), spans in alike.items():
        theirs = np.array(
            [(pair, *x[:2]) for x in marked[pair] if kind_of(x.label) == label], np.int64
        )
        if len(theirs) == len(spans):
            extents = np.column_stack(some.target.between(*theirs.T))
            for first, last in _matched(scores, features.slot_starts[spans], extents):
                truth[OPENING, first] = truth[INSIDE, first : last + 1] = truth[CLOSING, last] = 1
    groups = [slots[truth[OPENING, slots].any(axis=1)] for _, slots in features.by_length()]
    general, lexical = [*map(np.array, features.general)], [*map(np.array, features.lexical)]
    return _Lesson(general, lexical, [slots for slots in groups if len(slots)], truth)


def _matched(scores: Doubles, starts: Offsets, extents: Offsets) -> Iterator[tuple[int, int]]:
    """Match spans of one label to the counterparts that fit best, and yield their end slots."""

    def score(first: int, last: int) -> float:
        inside = scores[INSIDE, first : last + 1].sum()
        return float(scores[OPENING, first] + inside + scores[CLOSING, last])

    ways = [
        (-score(start + a, start + b - 1), start, k)
        for start in starts.tolist()
        for k, (a, b) in enumerate(extents.tolist())
        if a < b
    ]
    spans, counterparts = set(), set()
    for _, start, k in sorted(ways):
        if start not in spans and k not in counterparts:
            spans.add(start)
            counterparts.add(k)
            yield start + extents[k, 0], start + extents[k, 1] - 1
