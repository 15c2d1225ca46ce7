"""Score beads by their words, with Model 1 and counts that leave each sentence's own links out.

A token w of one side, given the tokens g of the other, scores

    log(unexplained + (1 - unexplained) sum_g a(g) t(w|g) / p(w))

Some of a(g) is uniform, and the rest lies in a window round the diagonal. t(w|g) is the count of
links over its total plus _BACKOFF. The rest of it goes to the roots, then to cognates, and then to
p(w). A sentence that could count its own links would only confirm the guess that they came from.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import Doubles, Floats, Floats2D, Ids, Offsets, inlined, kernel
from ibm1_spark.kernels.simd import span
from ibm1_spark.stems.counts import StemCounts, StemLinks
from ibm1_spark.stems.vocabulary import StemArrays
from ibm1_spark.table.table import Layout, row_of
from ibm1_spark.text.blocks import Side
from ibm1_spark.text.tokens import starts_of

_BACKOFF = 2.0
_UNEXPLAINED = 0.2
_MORE_IF_UNSEEN = 0.4
_IN_WINDOW = 0.5  # of a(g)
_WINDOW = 2.0  # tokens to either side
_WINDOW_SHARE = 0.08  # and this share of the given side
_LARGE = 1e100

_STEM, _ROOT, _COGNATE, _REST = range(4)  # what each of these weighs in one t(w|g)


class _OwnLinks(NamedTuple):
    """The links of one side's sentences. Those of sentence s are starts[s]:starts[s + 1]."""

    starts: Offsets
    generated: Ids
    given: Ids
    weights: Floats
    neighbours: int  # sentences to either side, whose links are left out too


class _Counts(NamedTuple):
    layout: Layout
    values: Floats
    totals: Doubles
    stems: StemArrays
    links: _OwnLinks
    row: Doubles  # room for the counts of one stem and of its root
    left_out: Doubles  # room for the totals of some sentences' links


class _Stretches(NamedTuple):
    """For each generated sentence, the given tokens that one of its beads holds."""

    first_sentence: int
    firsts: Offsets
    slots: Offsets  # [sentences + 1] where they start in `weights`
    weights: Floats2D  # [slots, 4]
    stems: Ids  # of all given tokens from the first on
    roots: Ids
    families: Ids


class _Members(NamedTuple):
    """An entry for each generated sentence of each bead, sorted by sentence."""

    starts: Offsets  # [sentences + 1]
    given_firsts: Offsets  # within the sentence's stretch
    given_sizes: Offsets
    origins: Doubles  # the place on the diagonal of the document's token 0
    slopes: Doubles
    products: Doubles
    logs: Doubles


@dataclass(frozen=True)
class WordScorer:
    """This scores the tokens of one side of a document, given those of the other."""

    generated: Side
    given: Side
    counts: StemCounts
    stems: StemArrays
    links: _OwnLinks

    @classmethod
    def both(
        cls,
        e: Side,
        f: Side,
        counts: StemCounts,
        stems: StemArrays,
        links: StemLinks,
        neighbours: int = 1,
    ) -> tuple["WordScorer", "WordScorer"]:
        """Return the scorers of e and of f. `links` are the document's share of the counts."""

        def by_sentence(side: Side, tokens: Ids, generated: Ids, given: Ids) -> _OwnLinks:
            order = np.argsort(tokens, kind="stable")
            starts = np.searchsorted(tokens[order], side.starts)
            return _OwnLinks(
                starts, generated[order], given[order], links.weights[order], neighbours
            )

        return (
            cls(e, f, counts, stems, by_sentence(e, links.e_tokens, links.e, links.f)),
            cls(f, e, counts, stems, by_sentence(f, links.f_tokens, links.f, links.e)),
        )

    def scores(self, generated: tuple[Offsets, Offsets], given: tuple[Offsets, Offsets]) -> Doubles:
        """Score some beads near each other. Each side has their first sentences and their ends."""
        first, last = int(generated[0].min()), int(generated[1].max())
        sizes = generated[1] - generated[0]
        bead = np.arange(len(sizes)).repeat(sizes)
        sentence = np.arange(len(bead)) - (starts_of(sizes)[:-1] - generated[0] + first)[bead]
        order = np.argsort(sentence.astype(np.min_scalar_type(last - first)), kind="stable")
        bead = bead[order]
        starts = starts_of(np.bincount(sentence, minlength=last - first))

        given_first, given_end = (self.given.starts[x] for x in given)
        tokens_first, tokens_end = (self.generated.starts[x] for x in generated)
        slopes = (given_end - given_first) / np.maximum(tokens_end - tokens_first, 1)
        stretches = self._stretches(first, starts, given_first[bead], given_end[bead])
        offset = given_first.min()
        members = _Members(
            starts,
            given_first[bead] - offset - stretches.firsts.repeat(np.diff(starts)),
            (given_end - given_first)[bead],
            ((0.5 - tokens_first) * slopes)[bead],
            slopes[bead],
            np.ones(len(bead)),
            np.zeros(len(bead)),
        )
        self._multiply(last, stretches, members)
        logs = members.logs + np.log(members.products)
        return np.bincount(bead, logs, len(sizes)).astype(np.float64)

    def _stretches(self, first: int, starts: Offsets, firsts: Offsets, ends: Offsets) -> _Stretches:
        has_beads = np.diff(starts) > 0
        lows, highs = np.full((2, len(has_beads)), firsts.min())
        lows[has_beads] = np.minimum.reduceat(firsts, starts[:-1][has_beads])
        highs[has_beads] = np.maximum.reduceat(ends, starts[:-1][has_beads])
        slots = starts_of(highs - lows)
        stems = self.given.ids[firsts.min() : ends.max()]
        weights = np.empty((slots[-1], 4), np.float32)
        kinds = stems, self.stems.roots[stems], self.stems.families[stems]
        return _Stretches(first, lows - firsts.min(), slots, weights, *kinds)

    def _multiply(self, last: int, stretches: _Stretches, members: _Members) -> None:
        table = self.counts.table
        row, left_out = np.zeros((2, table.e_words))
        counts = _Counts(
            table.layout, table.values, self.counts.totals, self.stems, self.links, row, left_out
        )
        _weigh(counts, stretches)
        first, side = stretches.first_sentence, self.generated
        stems = side.ids[side.starts[first] : side.starts[last]]
        tokens = np.argsort(stems, kind="stable")
        sentences = np.arange(last - first).repeat(side.lengths[first:last])[tokens]
        sums = np.zeros(np.diff(stretches.slots).max() + 1)
        _score_tokens(
            side.ids, tokens + side.starts[first], sentences, counts, stretches, members, sums
        )


@inlined
def _own_links(links: _OwnLinks, sentence: int) -> tuple[int, int]:
    last = min(sentence + links.neighbours + 1, len(links.starts) - 1)
    return links.starts[max(sentence - links.neighbours, 0)], links.starts[last]


@kernel
def _weigh(counts: _Counts, stretches: _Stretches) -> None:
    """Work out how each given token shares out its t(.|g), without a sentence's own links."""
    links, left_out = counts.links, counts.left_out
    for sentence in range(len(stretches.firsts)):
        first, last = _own_links(links, stretches.first_sentence + sentence)
        for link in range(first, last):
            left_out[links.given[link]] += links.weights[link]
            left_out[counts.stems.roots[links.given[link]]] += links.weights[link]
        for slot in range(stretches.slots[sentence], stretches.slots[sentence + 1]):
            token = stretches.firsts[sentence] + slot - stretches.slots[sentence]
            stem, root = stretches.stems[token], stretches.roots[token]
            by_stem = 1 / (counts.totals[stem] - left_out[stem] + _BACKOFF)
            by_root = _BACKOFF * by_stem / (counts.totals[root] - left_out[root] + _BACKOFF)
            kinship = counts.stems.kinship[stem]
            stretches.weights[slot, _STEM] = by_stem
            stretches.weights[slot, _ROOT] = by_root
            stretches.weights[slot, _COGNATE] = _BACKOFF * by_root * kinship
            stretches.weights[slot, _REST] = _BACKOFF * by_root * (1 - kinship)
        for link in range(first, last):
            left_out[links.given[link]] = 0.0
            left_out[counts.stems.roots[links.given[link]]] = 0.0


@inlined
def _spread(counts: _Counts, stem: int, factor: float) -> None:
    """Put the counts of a stem and of its root into the row, or zeros if `factor` is 0."""
    for number in (int(stem), int(counts.stems.roots[stem])):
        ids, values = row_of(counts.layout, counts.values, number)
        for k in range(len(ids)):
            counts.row[ids[k]] = values[k] * factor


@inlined
def _add_own_links(counts: _Counts, stem: int, sentence: int, sign: float) -> float:
    """Add a sentence's links to the row or take them away, and return those of the stem."""
    links, roots = counts.links, counts.stems.roots
    first, last = _own_links(links, sentence)
    total = 0.0
    for link in range(first, last):
        if roots[links.generated[link]] == roots[stem]:
            counts.row[roots[links.given[link]]] += sign * links.weights[link]
            if links.generated[link] == stem:
                counts.row[links.given[link]] += sign * links.weights[link]
                total += links.weights[link]
    return total


@inlined
def _sum_ratios(
    counts: _Counts, stretches: _Stretches, stem: int, sentence: int, sums: Doubles
) -> None:
    """Put the running sums of t(w|g) / p(w) over the sentence's stretch into `sums`."""
    first, slot = stretches.firsts[sentence], stretches.slots[sentence]
    size = stretches.slots[sentence + 1] - slot
    stems, roots = span(stretches.stems, first, size), span(stretches.roots, first, size)
    families = span(stretches.families, first, size)
    family = counts.stems.families[stem]
    by_stem = 1 / counts.stems.frequencies[stem]
    by_root = 1 / counts.stems.frequencies[counts.stems.roots[stem]]
    by_family = 1 / counts.stems.family_frequencies[stem]
    weights, row = stretches.weights, counts.row
    total = 0.0
    for k in range(size):
        at = np.uint64(slot + k)
        ratio = weights[at, _STEM] * by_stem * row[stems[k]] + weights[at, _REST]
        ratio += weights[at, _ROOT] * by_root * row[roots[k]]
        if families[k] == family:
            ratio += weights[at, _COGNATE] * by_family
        total += ratio
        sums[np.uint64(k + 1)] = total


@kernel
def _score_tokens(
    ids: Ids,
    tokens: Offsets,
    sentences: Offsets,
    counts: _Counts,
    stretches: _Stretches,
    members: _Members,
    sums: Doubles,
) -> None:
    """Multiply each token's score into its beads. The tokens are sorted by stem."""
    for k in range(len(tokens)):
        token, sentence = tokens[k], sentences[k]
        stem = ids[token]
        if k == 0 or ids[tokens[k - 1]] != stem:
            _spread(counts, stem, 1.0)
        left_out = _add_own_links(counts, stem, stretches.first_sentence + sentence, -1.0)
        _sum_ratios(counts, stretches, stem, sentence, sums)
        _add_own_links(counts, stem, stretches.first_sentence + sentence, 1.0)
        unexplained = _UNEXPLAINED + _MORE_IF_UNSEEN / (1 + max(counts.totals[stem] - left_out, 0))
        for signed in range(members.starts[sentence], members.starts[sentence + 1]):
            member = np.uint64(signed)
            first, size = members.given_firsts[member], members.given_sizes[member]
            centre = members.origins[member] + token * members.slopes[member]
            reach = _WINDOW + _WINDOW_SHARE * size
            low, high = max(int(centre - reach + 0.5), 0), min(int(centre + reach + 0.5), size)
            near = sums[np.uint64(first + high)] - sums[np.uint64(first + low)]
            anywhere = sums[np.uint64(first + size)] - sums[np.uint64(first)]
            mixed = _IN_WINDOW * near * size + (1 - _IN_WINDOW) * anywhere * (high - low)
            ratio = mixed / max(size * (high - low), 1)
            members.products[member] *= unexplained + (1 - unexplained) * ratio
            if members.products[member] > _LARGE:
                members.logs[member] += math.log(members.products[member])
                members.products[member] = 1.0
        if k + 1 == len(tokens) or ids[tokens[k + 1]] != stem:
            _spread(counts, stem, 0.0)
