"""Score each word of a translation as the start of a span, as a part of it, and as its end.

A score is a weighted sum of features, which makes this a conditional random field over spans. The
usual weights rest on the posteriors. Marked examples add what only they can show, such as whether
a quotation mark or an article belongs inside.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import Doubles, Floats, Offsets
from ibm1_spark.spans.words import Flags, Hashes, SpanWords
from ibm1_spark.text.tokens import starts_of

HASH_BITS = 20
# The usual weights were chosen for the best spans, and overstate how sure those are.
_USUAL_TEMPERATURE = 1.5

# They were chosen on the sets of docs/spans.md, and are the same for every language.
# Of each word inside a span. "Linked" is a sum of posteriors, and "weakly" is its square root.
INSIDE_WEIGHTS = {
    "linked into the span": 3.5,
    "weakly linked into the span": 1.5,
    "linked into the span, as a share of the word that is most so": 1.0,
    "linked out of the span": -1.0,
    "any word": -1.5,
    # In "the <b>Commission report</b>", the "la" of "le rapport de la Commission" is such a word.
    "linked to the word before the span, which has another link": 3.0,
}
# Of its first word, and again of its last. The neighbour is the next word outside.
EDGE_WEIGHTS = {
    "linked into the span": 1.5,
    "weakly linked into the span": 1.0,
    "linked to the word before the span, which has another link": -3.0,
    "spelled as the span's own edge": 1.5,
    "a sign, as the span's own edge is not": -2.0,
    "the neighbour is a sign": 1.5,
    "the neighbour is a sign or the end, as the span's own is": 0.5,
    "the neighbour is the end, as the span's own is": 0.5,
    "inside a compound, as the span's own edge is not": -2.0,
}


@dataclass(frozen=True)
class Weights:
    """These weights score a span's opening, inside and closing."""

    general: tuple[Doubles, ...] = field(
        default_factory=lambda: tuple(
            np.array([*x.values()]) for x in (EDGE_WEIGHTS, INSIDE_WEIGHTS, EDGE_WEIGHTS)
        )
    )
    lexical: Floats | None = None  # by hash
    temperature: float = _USUAL_TEMPERATURE  # divides the scores of which a confidence is made

    def scores(self, features: "Features") -> Doubles:
        """Return [3, slots] of scores, without matrix products, whose rounding would follow the
        batch.
        """
        scores = np.zeros((3, len(features.span)))
        for part_scores, weights, rows in zip(scores, self.general, features.general, strict=True):
            for weight, row in zip(weights, rows, strict=True):
                part_scores += weight * row
        if self.lexical is not None:
            for part_scores, hashes in zip(scores, features.lexical, strict=True):
                for template in hashes:
                    part_scores += self.lexical[template]
        return scores


@dataclass(frozen=True)
class Features:
    """These are the features of some spans.

    A span has a *slot* for each word of its translation.
    """

    source: SpanWords
    target: SpanWords
    posteriors: Floats  # for each pair, a row for each target word
    pairs: Offsets  # [spans]
    matrices: Offsets  # [spans] where that pair's posteriors start
    firsts: Offsets  # [spans] among the words of its own sentence
    afters: Offsets
    labels: Hashes

    @cached_property
    def slot_starts(self) -> Offsets:
        return starts_of(np.diff(self.target.tokens.starts)[self.pairs])

    @cached_property
    def span(self) -> Offsets:
        """Return the span of each slot."""
        return np.arange(len(self.pairs)).repeat(np.diff(self.slot_starts))

    @cached_property
    def position(self) -> Offsets:
        return np.arange(len(self.span)) - self.slot_starts[self.span]

    @cached_property
    def _sides(self) -> list["_Edge"]:
        n = np.diff(self.source.tokens.starts)[self.pairs][self.span]
        m = np.diff(self.slot_starts)[self.span]
        words = self.target.tokens.starts[self.pairs][self.span] + self.position
        sentence_starts = self.source.tokens.starts[self.pairs][self.span]
        first, last = self.firsts[self.span], self.afters[self.span] - 1
        return [
            _Edge(-1, sentence_starts + first, first > 0, words, self.position > 0),
            _Edge(1, sentence_starts + last, last < n - 1, words, self.position < m - 1),
        ]

    @cached_property
    def general(self) -> list[list[Any]]:
        """Return the general features, in the order of the weights."""
        n, cells = np.diff(self.source.tokens.starts)[self.pairs][self.span], self.posteriors
        rows = self.matrices[self.span] + self.position * n
        into = _sums(cells, rows + self.firsts[self.span], rows + self.afters[self.span])
        _, slots, row = np.unique(rows, return_index=True, return_inverse=True)
        totals = _sums(cells, rows[slots], (rows + n)[slots])  # once for all spans of a pair
        out = np.maximum(totals[row] - into, 0)
        into, out = np.minimum(into, 1), np.minimum(out, 1)
        most = np.maximum.reduceat(into, self.slot_starts[:-1])[self.span]
        inside = [into, weakly := np.sqrt(into), into / (most + 1e-6), out, np.ones(len(into))]
        stray = self._stray_links(rows)
        inside.append(stray)
        first, last = ([into, weakly, stray, *self._looks(edge)] for edge in self._sides)
        return [first, inside, last]

    def _stray_links(self, rows: Offsets) -> Doubles:
        """Return each slot's link to the word before its span, as far as that word has others."""
        before = self.firsts[self.span] - 1
        links = np.where(before < 0, 0, self.posteriors[rows + np.maximum(before, 0)])
        others = np.add.reduceat(links, self.slot_starts[:-1])[self.span] - links
        return np.asarray(links * others.clip(0, 1), float)

    def _looks(self, edge: "_Edge") -> list[Flags]:
        """Return the features of an edge that need no posteriors."""
        step, source_word, own_goes_on, word, goes_on = edge
        source = self.source
        target = self.target
        sign, hyphen, joined = _neighbours(target, word, step) & goes_on
        own_sign, _, own_joined = _neighbours(source, source_word, step) & own_goes_on
        return [
            target.spellings[word] == source.spellings[source_word],
            target.is_sign[word] & ~source.is_sign[source_word],
            sign & ~hyphen,
            (sign | ~goes_on) & (own_sign | ~own_goes_on),
            ~goes_on & ~own_goes_on,
            joined & (hyphen | ~sign) & ~own_joined,
        ]

    @cached_property
    def lexical(self) -> list[list[Offsets]]:
        """Return hashes of the words round an edge, alone and together with what the span is."""
        label = self.labels[self.span]
        edges = []
        for step, source_word, own_goes_on, word, goes_on in self._sides:
            spelling, ending, shape = self.target.hashes[:, word]
            outer, outer_ending, outer_shape = _beside(self.target, word + step, goes_on)
            own_spelling, _, own_shape = self.source.hashes[:, source_word]
            own_outer, _, own_outer_shape = _beside(self.source, source_word + step, own_goes_on)
            joined = _neighbours(self.target, word, step)[-1] & goes_on
            templates = [
                *([x] for x in (spelling, ending, shape, outer, outer_ending, outer_shape)),
                *([label, x] for x in (spelling, shape, outer, outer_shape)),
                [own_spelling, spelling],
                [own_spelling, outer],
                [own_outer, spelling],
                [own_outer, outer],
                [own_shape, shape],
                [own_outer_shape, shape],
                [own_outer_shape, outer_shape],
                [shape, outer_shape, joined.astype(np.uint64)],
            ]
            edges.append([_mixed(3 * k + 1 + step, x) for k, x in enumerate(templates)])
        inside = [[spelling], [shape], [label], [label, spelling]]
        return [edges[0], [_mixed(3 * k + 1, x) for k, x in enumerate(inside)], edges[1]]

    def by_length(self) -> Iterator[tuple[Offsets, Offsets]]:
        """Yield the spans whose translations are equally long, and their slots as [spans, m]."""
        lengths = np.diff(self.slot_starts)
        for m in np.unique(lengths).tolist():
            spans = np.flatnonzero(lengths == m)
            yield spans, self.slot_starts[spans, None] + np.arange(m)


class _Edge(NamedTuple):
    """An edge is one end of each slot's span, and the same end if that were at the slot's word."""

    step: int  # to the neighbour
    own_word: Offsets
    own_goes_on: Flags  # it has a neighbour
    word: Offsets
    goes_on: Flags


def _sums(values: Floats, starts: Offsets, ends: Offsets) -> Doubles:
    """Return the sums of ranges that are not empty.

    reduceat also sums what lies between two ranges, unless the later one comes first.
    """
    edges = np.column_stack([starts, ends])[::-1].ravel()
    return np.add.reduceat(np.append(values, values[:1]), edges)[-2::-2].astype(float)


def _neighbours(words: SpanWords, at: Offsets, step: int) -> Flags:
    """Tell whether each word's neighbour is a sign, is a hyphen, and has no space between."""
    kinds = [flags.take(at + step, mode="clip") for flags in (words.is_sign, words.is_hyphen)]
    return np.stack([*kinds, words.is_joined.take(at + (step > 0), mode="clip")])


def _beside(words: SpanWords, at: Offsets, exists: Flags) -> Hashes:
    return np.asarray(words.hashes.take(at, axis=1, mode="clip") * exists)


def _mixed(template: int, parts: list[Hashes]) -> Offsets:
    mixed = np.full(len(parts[0]), template << 32, np.uint64)
    for part in parts:
        mixed = (mixed ^ mixed >> 29 ^ part) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed >> 64 - HASH_BITS).astype(np.int64)
