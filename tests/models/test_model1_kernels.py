"""Model 1's own kernels, against plain loops and against those that serve any prior."""

import random
import weakref
from collections import Counter

import numpy as np
import pytest
from helpers import block_of, translated_pairs

import ibm1_spark
from ibm1_spark.kernels import threads
from ibm1_spark.models.base import Expectation
from ibm1_spark.models.cooccurrence import sampled
from ibm1_spark.models.independent import IndependentModel
from ibm1_spark.models.positions import LIKE_A_WORD, cooccurrences
from ibm1_spark.table import sparse_counts
from ibm1_spark.table.counts import Counts
from ibm1_spark.table.dense_counts import DenseCounts
from ibm1_spark.text.blocks import Block, Side
from ibm1_spark.text.tokens import starts_of

WORDS = 150


def numbered_pairs(seed):
    """Some words are in nearly every pair and some in one, and some pairs were skipped."""
    rng = random.Random(seed)
    weights = [1 / k**1.5 for k in range(1, WORDS)]
    pairs = [
        [rng.choices(range(1, WORDS), weights, k=rng.randint(1, 20)) for _ in "ef"]
        for _ in range(80)
    ]
    return [pair if k % 17 else ([], []) for k, pair in enumerate(pairs)]


def as_block(pairs):
    def side(sentences):
        ids = np.array([word for sentence in sentences for word in sentence], np.uint32)
        return Side(ids, starts_of(np.array([*map(len, sentences)])), WORDS)

    return Block(*map(side, zip(*pairs, strict=True)))


def sentences_of(side):
    return [part.tolist() for part in np.split(side.ids, side.starts[1:-1])][: len(side.starts) - 1]


@pytest.mark.parametrize("is_cut_up", [False, True])
@pytest.mark.parametrize("null", [0, 1])
@pytest.mark.parametrize("seed", range(3))
def test_each_position_gets_an_even_share(seed, null, is_cut_up, monkeypatch):
    if is_cut_up:
        monkeypatch.setattr(sparse_counts, "_MOST_CELLS_AT_ONCE", 0)
        monkeypatch.setattr(threads, "LEAST_WORK", 100)
    pairs, expected = numbered_pairs(seed), Counter()
    for e, f in pairs:
        for y in f:
            for x in [0] * null + e:
                expected[y, x] += 1 / (len(e) + null)
    counts = cooccurrences(as_block(pairs), LIKE_A_WORD * null, 0.0)
    rows = np.arange(WORDS).repeat(np.diff(counts.starts)).tolist()
    assert list(zip(rows, counts.ids.tolist(), strict=True)) == sorted(expected)
    assert counts.values == pytest.approx([expected[key] for key in sorted(expected)], rel=1e-6)


@pytest.mark.parametrize("stride", [1, 2, 7, 400])
@pytest.mark.parametrize("group_size", [1, 3])
def test_a_sample_has_every_token_of_its_rows(stride, group_size):
    pairs = numbered_pairs(0)
    groups = np.arange(WORDS, dtype=np.uint32) // group_size
    sample = sampled(as_block(pairs), stride, groups if group_size > 1 else None)
    kept = [(e, [y for y in groups[f].tolist() if y % stride == stride // 2]) for e, f in pairs]
    found = zip(sentences_of(sample.e), sentences_of(sample.f), strict=True)
    assert list(found) == [(e, f) for e, f in kept if f]
    assert sample.f.words == groups[-1] + 1


@pytest.mark.parametrize("iterations", [0, 1, 4])
@pytest.mark.parametrize(
    "options", [{}, {"no_null": True}, {"prune": 0.05}, {"direction": "reverse"}]
)
def test_the_best_positions_are_those_of_a_uniform_prior(options, iterations):
    pairs = translated_pairs(0, 200, words=60)[0]
    aligner = ibm1_spark.train(pairs[:30], iterations=iterations, **options)
    [model] = aligner._trained.models
    block = block_of(aligner, [*pairs, (["new"], ["unseen", "words"]), ([], ["skipped"])])
    found = model.best(block, model.direction)
    expected = IndependentModel.best(model, block, model.direction)
    assert found.positions.tolist() == expected.positions.tolist()
    assert found.confidence == pytest.approx(expected.confidence, rel=1e-5)


def test_a_sum_holds_only_its_total_while_the_next_block_is_counted():
    made = []

    def expectation(k):
        assert sum(array() is not None for array in made) <= 1
        counts = np.full(3, k, np.float32)
        made.append(weakref.ref(counts))
        return Expectation(Counts(DenseCounts(counts)), k)

    total = Expectation.sum(map(expectation, range(5)))
    assert (total.counts.t.values.tolist(), total.log_likelihood) == ([10, 10, 10], 10)
