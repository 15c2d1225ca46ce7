"""Choose the places of all spans of a pair: inside their parents, and apart from each other."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, pairwise

import numpy as np

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.kernels.jit import Doubles
from ibm1_spark.spans.lone_tags import best_gap, place_in_gap
from ibm1_spark.spans.marked import TOP, Placed
from ibm1_spark.spans.pairs import AlignedSpans, MarkedPair, MarkedSentences, aligned
from ibm1_spark.spans.scores import Weights
from ibm1_spark.spans.search import CLOSING, INSIDE, NO_SPAN, OPENING, Ends, Extent, best_apart
from ibm1_spark.text.texts import Text

_NO_TAG = -1e4  # a tag goes without words only if none is left
_LEAST_CONFIDENCE = 0.001
_LAST_LINES = re.compile(r"[\r\n]\s*\Z")  # are only the layout of a file


def project(
    trained: Trained, text: Text, weights: Weights, are_tags: bool
) -> Iterator[list[Placed | None]]:
    """Yield the places of each pair's spans. A tag always has one."""
    assert isinstance(text.raw, MarkedSentences)
    for some in aligned(trained, text):
        choices = _SpanChoices.of(some, weights, _NO_TAG if are_tags else NO_SPAN)
        first = 0
        for k in some.pairs:
            pair = text.raw.pairs[k]
            placing = _Pair(choices, k, pair, first, are_tags)
            first += len(pair.marked.spans)
            yield placing.placed()


@dataclass(frozen=True)
class _SpanChoices:
    """The lists have an entry for each span of the aligned pairs."""

    aligned: AlignedSpans
    no_span: float
    temperature: float
    scores: Doubles  # [3, slots]
    sources: list[Extent]
    slots: list[int]  # the first; -1 for a span that has no scores
    totals: list[float]
    best: list[Extent | None]  # on its own
    confidences: list[float]  # of that
    starts: list[int]  # of each target word
    ends: list[int]
    sentences: list[int]  # where each pair's target words start

    @classmethod
    def of(cls, some: AlignedSpans, weights: Weights, no_span: float) -> "_SpanChoices":
        count = len(some.firsts)
        features = some.features
        temperature = weights.temperature
        scores = weights.scores(features) if len(some.scored) else np.zeros((3, 0))
        slots = np.full(count, -1)
        firsts, afters = np.zeros((2, count), np.int64)
        totals = np.zeros(count)
        best = np.full(count, -np.inf)
        slots[some.scored] = features.slot_starts[:-1]
        for spans, span_slots in features.by_length():
            ends = Ends.of(scores[:, span_slots])
            at = some.scored[spans]
            firsts[at], afters[at], best[at] = ends.best()
            cooled = Ends(ends.firsts / temperature, ends.lasts / temperature)
            totals[at] = cooled.log_totals(NO_SPAN / temperature)
        bests = zip(firsts.tolist(), afters.tolist(), (best > no_span).tolist(), strict=True)
        return cls(
            some,
            no_span,
            temperature,
            scores,
            list(zip(some.firsts.tolist(), some.afters.tolist(), strict=True)),
            slots.tolist(),
            totals.tolist(),
            [(a, b) if is_found else None for a, b, is_found in bests],
            np.exp(best / temperature - totals).tolist(),
            *(
                x.tolist()
                for x in (some.target.starts, some.target.ends, some.target.tokens.starts)
            ),
        )


class _Pair:
    """The spans of pair k, which are the choices' from `first` on.

    `words` and `confidences` have an entry for each span, and one for TOP at the end.
    """

    def __init__(
        self, choices: _SpanChoices, k: int, pair: MarkedPair, first: int, are_tags: bool
    ) -> None:
        self.choices, self.k, self.first = choices, k, first
        self.pair, self.spans, self.are_tags = pair, pair.marked.spans, are_tags
        self.before, self.m = choices.sentences[k], choices.sentences[k + 1] - choices.sentences[k]
        span_range = slice(first, first + len(self.spans))
        self.words = [*choices.best[span_range], (0, self.m) if self.m else None]
        self.confidences = [*choices.confidences[span_range], 1.0]
        if len(self.spans) > 1 or are_tags:
            starts = choices.aligned.source.tokens.starts
            self.sources = [*choices.sources[span_range], (0, int(starts[k + 1] - starts[k]))]
            self.families = defaultdict(list)
            for index, span in enumerate(self.spans):
                if self.sources[index][0] < self.sources[index][1]:
                    self.families[span.parent, span.layer].append(index)
            for (parent, _), members in self.families.items():  # a parent's comes first
                self._arrange(parent, members)

    def _arrange(self, parent: int, members: list[int]) -> None:
        """Search again if their own best places leave the parent, or overlap."""
        room, words = self.words[parent], self.words
        if not (room or self.are_tags):  # a label may outlast the one round it
            room = words[TOP]
        fills_parent = len(members) == 1 and self.sources[members[0]] == self.sources[parent]
        if not room or (fills_parent and (self.are_tags or parent != TOP)):
            for k in members:
                words[k], self.confidences[k] = words[parent], self.confidences[parent]
            return
        in_order = sorted(filter(None, (words[k] for k in members)))
        edges = [room[0], *chain.from_iterable(in_order), room[1]]
        if all(a <= b for a, b in pairwise(edges)):
            return
        slots = [self.choices.slots[self.first + k] for k in members]
        scores = self.choices.scores[:, np.add.outer(slots, np.arange(*room))]
        extents = best_apart(scores, self.choices.no_span)
        for k, span_scores, extent in zip(members, scores.swapaxes(0, 1), extents, strict=True):
            words[k] = extent and (room[0] + extent[0], room[0] + extent[1])
            if extent:
                a, b = extent
                score = (
                    span_scores[OPENING, a]
                    + span_scores[INSIDE, a:b].sum()
                    + span_scores[CLOSING, b - 1]
                )
                self.confidences[k] = math.exp(
                    score / self.choices.temperature - self.choices.totals[self.first + k]
                )

    def placed(self) -> list[Placed | None]:
        places: list[Placed | None] = []
        for k, span in enumerate(self.spans):
            if words := self.words[k]:
                start = self.choices.starts[self.before + words[0]]
                end = self.choices.ends[self.before + words[1] - 1]
                places.append(Placed(start, end, _rounded(self.confidences[k])))
            elif self.are_tags:
                whole = Placed(0, len(_LAST_LINES.sub("", self.pair.translation)), 1.0)
                parent = whole if span.parent == TOP else places[span.parent]
                assert parent
                places.append(self._between_words(k, parent))
            else:
                places.append(None)
        return places

    def _between_words(self, k: int, parent: Placed) -> Placed:
        """Place a tag that stands alone, or one for which there are no words."""
        span, choices = self.spans[k], self.choices
        (i, after), (first, last) = self.sources[k], self.sources[span.parent]
        if not (room := self.words[span.parent]):
            return Placed(parent.start, parent.start, parent.confidence * (first == last))
        if i == after and i in (first, last):
            gap = room[i == last]
            confidence = 1.0
        else:
            siblings = (self.words[x] for x in self.families.get((span.parent, span.layer), ()))
            gaps = set(range(room[0], room[1] + 1))
            gaps -= {gap for a, b in filter(None, siblings) for gap in range(a + 1, b)}
            spaces = partial(self._spaces, room, parent)
            posteriors = choices.aligned.posteriors(self.k)
            gap, confidence = best_gap(posteriors, i, self.pair, span.start, sorted(gaps), spaces)
        at = place_in_gap(self.pair.marked.text, span.start, *self._spaces(room, parent, gap))
        return Placed(at, at, _rounded(confidence) if i == after and confidence else 0.0)

    def _spaces(self, room: Extent, parent: Placed, gap: int) -> Extent:
        """Return the characters before that word, as far as they are inside the parent."""
        left = parent.start if gap == room[0] else self.choices.ends[self.before + gap - 1]
        right = parent.end if gap == room[1] else self.choices.starts[self.before + gap]
        return left, max(left, right)


def _rounded(confidence: float) -> float:
    return max(round(confidence, 3), _LEAST_CONFIDENCE)
