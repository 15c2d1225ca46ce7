"""The searches and the scores of words, against enumeration and plain formulas."""

import math
import random
from collections import Counter

import numpy as np
import pytest

from ibm1_spark.commands.sentences.beads import wide
from ibm1_spark.commands.sentences.beads.clues import Clues, Partners
from ibm1_spark.commands.sentences.beads.corridor import corridor
from ibm1_spark.commands.sentences.beads.habits import (
    Observations,
    Proportions,
    bead_score,
    bead_scores,
)
from ibm1_spark.commands.sentences.beads.lattice import (
    LONG_GAP_OPENING,
    NEVER,
    Gaps,
    posteriors_in,
    scores_in,
    surest_path,
)
from ibm1_spark.commands.sentences.beads.looks import Looks
from ibm1_spark.commands.sentences.beads.paths import SHAPES, Band
from ibm1_spark.stems import word_scores
from ibm1_spark.stems.counts import NO_LINKS, StemCounts, StemLinks
from ibm1_spark.stems.vocabulary import Stems, stem_counts, stems_in

WORDS = ["garden", "gardener", "gate", "garlic", "12", "7", "water", "wasser", "a", "?"]


def random_document(seed, n, m):
    rng = random.Random(seed)
    sides = [[" ".join(rng.choices(WORDS, k=rng.randint(1, 9))) for _ in range(k)] for k in (n, m)]
    tokens = [stems_in(side) for side in sides]
    stems = Stems.of(*map(stem_counts, tokens))
    looks = [Looks.of(side, [rng.choice([0, 0, 1]) for _ in side]) for side in sides]
    scores = bead_scores(*looks, Proportions(1.0), Observations())
    return stems, [stems.numbered(side, k) for k, side in enumerate(tokens)], scores


def whole(n, m):
    return Band.between(np.zeros(n + 1, np.int64), np.full(n + 1, m + 1))


def paths_to(i, j):
    """Yield every sequence of steps (i, j, a, b) that ends in a cell."""
    if not (i or j):
        yield []
    for a, b in [*SHAPES.tolist(), (1, 0), (0, 1)]:
        if a <= i and b <= j:
            yield from ([*path, (i, j, a, b)] for path in paths_to(i - a, j - b))


def shape_of(a, b):
    return SHAPES.tolist().index([a, b])


def weight_of(path, scores, gaps):
    """Sum over the ways to take each run of lone sentences for a short gap or a long one."""
    states = {0: 1.0}
    for i, j, a, b in path:
        if a and b:
            states = {0: sum(states.values()) * math.exp(bead_score(scores, shape_of(a, b), i, j))}
            continue
        short, long = (1, 2) if a else (3, 4)
        more = {short: gaps.e[i - 1] if a else gaps.f[j - 1], long: 0.0}
        states = {
            state: sum(
                p * math.exp(gaps.moves[before, state] + extra) for before, p in states.items()
            )
            for state, extra in more.items()
        }
    return sum(states.values())


@pytest.mark.parametrize("seed", range(4))
def test_posteriors_and_the_surest_path_are_those_of_enumeration(seed):
    n, m = 3 + seed % 2, 4
    _, _, scores = random_document(seed, n, m)
    gaps, band = Gaps.of(scores, 3.0), whole(n, m)  # so cheap that long gaps count
    weights = [(path, weight_of(path, scores, gaps)) for path in paths_to(n, m)]
    total = sum(weight for _, weight in weights)

    def key(i, j, a, b):
        return (i * bool(a), j * bool(b), a, b)

    expected = Counter()
    for path, weight in weights:
        expected.update({key(*step): weight / total for step in path})
    posteriors = posteriors_in(band, SHAPES, scores_in(band, scores), gaps)
    for (i, j, a, b), share in expected.items():
        lone = posteriors.lone_e[i - 1] if a else posteriors.lone_f[j - 1]
        ours = posteriors.beads[i * (m + 1) + j, shape_of(a, b)] if a and b else lone
        assert ours == pytest.approx(share, abs=1e-5)

    def worth(path):
        return sum(expected[key(*step)] * (1 if all(step[2:]) else 0.5) for step in path)

    beads = surest_path(band, SHAPES, posteriors).beads()
    chosen = [(x.e.stop, x.f.stop, len(x.e), len(x.f)) for x in beads]
    assert worth(chosen) == pytest.approx(max(worth(path) for path, _ in weights), abs=1e-4)


@pytest.mark.parametrize("long_gap", [-0.1, 2.5])
@pytest.mark.parametrize("seed", range(3))
def test_the_wide_search_finds_the_best_path(seed, long_gap):
    n, m = 4, 4
    stems, sides, scores = random_document(seed, n, m)
    partners = Partners.of(stems.arrays, StemCounts.of(NO_LINKS, stems.arrays))
    clues = Clues.of(*sides, stems.arrays, partners)

    def score_of(path):
        best, gap_e, gap_f = 0.0, -math.inf, -math.inf
        for i, j, a, b in path:
            if a and b:
                if shape_of(a, b) >= 8:
                    return -math.inf
                gain = sum(
                    clues.gains[k]
                    * sum(
                        j - b <= x % 2**32 < j
                        for x in clues.holders[clues.firsts[k] : clues.ends[k]]
                    )
                    for k in range(clues.starts[i - a], clues.starts[i])
                )
                best += bead_score(scores, shape_of(a, b), i, j) + gain * (1.15 - 0.15 * b)
                best += clues.misses[i] - clues.misses[i - a]
                gap_e = gap_f = -math.inf
            else:
                gap = max(best + LONG_GAP_OPENING, gap_e, gap_f if b else -math.inf) + long_gap
                gap_e, gap_f = (gap, -math.inf) if a else (-math.inf, gap)
                best = max(best - 4, gap)
        return best

    path, total = wide.best_path(whole(n, m), scores, clues, long_gap)
    assert total == pytest.approx(max(map(score_of, paths_to(n, m))))
    assert score_of(
        [(x.e.stop, x.f.stop, len(x.e), len(x.f)) for x in path.beads()]
    ) == pytest.approx(total)


@pytest.mark.parametrize("seed", range(3))
def test_words_score_as_the_formula_says_without_their_own_links(seed):
    rng = random.Random(seed)
    stems, (e, f), _ = random_document(seed, 8, 9)
    arrays = stems.arrays
    tokens = [np.array([rng.randrange(len(x.ids)) for _ in range(40)], np.uint32) for x in (e, f)]
    weights = np.array([rng.random() for _ in range(40)], np.float32)
    links = StemLinks(e.ids[tokens[0]], f.ids[tokens[1]], weights, *tokens)
    _, of_f = word_scores.WordScorer.both(e, f, StemCounts.of(links, arrays), arrays, links)

    def ratio(token, g):
        w = f.ids[token]
        sentence_of = np.searchsorted(f.starts, [token, *tokens[1]], "right")
        others = abs(sentence_of[1:] - sentence_of[0]) > 1
        kinship = arrays.kinship[g]
        same = arrays.families[g] == arrays.families[w]
        value = 1 - kinship + kinship * same / arrays.family_frequencies[w]
        for level in (arrays.roots, np.arange(len(stems))):
            of_g = weights * others * (level[links.e] == level[g])
            count = of_g[level[links.f] == level[w]].sum()
            value = (count / arrays.frequencies[level[w]] + 2 * value) / (of_g.sum() + 2)
        return value, (weights * others)[links.f == w].sum()

    def expected(i, j, a, b):
        given, first, last = e.ids[e.starts[i] : e.starts[i + a]], f.starts[j], f.starts[j + b]
        total = 0.0
        for token in range(first, last):
            ratios, seen = zip(*(ratio(token, g) for g in given), strict=True)
            centre = (token - first + 0.5) * len(given) / (last - first)
            reach = 2 + 0.08 * len(given)
            near = ratios[max(int(centre - reach + 0.5), 0) : int(centre + reach + 0.5)]
            unexplained = 0.2 + 0.4 / (1 + seen[0])
            total += math.log(
                unexplained + (1 - unexplained) * (np.mean(near) + np.mean(ratios)) / 2
            )
        return total

    beads = np.array(
        [
            (rng.randrange(6), rng.randrange(7), rng.randint(1, 2), rng.randint(1, 3))
            for _ in range(12)
        ]
    )
    i, j, a, b = beads.T
    assert of_f.scores((j, j + b), (i, i + a)) == pytest.approx(
        [expected(*x) for x in beads], rel=1e-3, abs=1e-3
    )


def test_a_band_that_has_its_gaps_out_of_turn_has_a_way_through():
    _, _, scores = random_document(0, 9, 9)
    band = Band.between(np.r_[0, np.full(9, 9)], np.full(10, 10))
    posteriors = posteriors_in(
        band, SHAPES, np.full((band.size, len(SHAPES)), NEVER, np.float32), Gaps.of(scores, -1)
    )
    assert [*posteriors.lone_e, *posteriors.lone_f] == pytest.approx([1] * 18)


def test_a_long_document_without_clues_gets_a_corridor_round_its_diagonal():
    n, m = 9000, 12_000
    tokens = [stems_in([word] * count) for word, count in (("abc", n), ("xyz", m))]
    stems = Stems.of(*map(stem_counts, tokens))
    partners = Partners.of(stems.arrays, StemCounts.of(NO_LINKS, stems.arrays))
    sides = (stems.numbered(side, k) for k, side in enumerate(tokens))
    band = corridor(Clues.of(*sides, stems.arrays, partners), n, m)
    diagonal = np.arange(n + 1) * m // n
    assert ((band.lows <= diagonal) & (diagonal < band.highs)).all()
    assert min(np.diff(band.lows).min(), np.diff(band.highs).min()) >= 0
    assert band.size < 2100 * n
