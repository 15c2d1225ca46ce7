"""Model 1, Model 2 and the diagonal model against enumeration and the plain formulas."""

import math
from collections import defaultdict

import numpy as np
import plain
import pytest
from helpers import block_of, random_pairs, table_of, translated_pairs

import ibm1_spark
from ibm1_spark.table import table

SEEDS = range(4)


def check(aligner, pairs, t, likelihoods, prior):
    found = table_of(aligner, pairs)
    for key in found.keys() | t.keys():
        assert found.get(key, 0) == pytest.approx(t[key], abs=1e-5)
    history = [entry["log_likelihood"] for entry in aligner.metrics["iterations"]]
    assert history == pytest.approx(likelihoods, rel=1e-5)
    for e, f in pairs:
        joint = plain.alignments(e, f, t, prior)
        total = sum(joint.values())
        assert aligner.score(e, f) == pytest.approx(math.log(total), abs=1e-3)
        assert aligner.score(e, f, best=True) == pytest.approx(
            math.log(max(joint.values())), abs=1e-3
        )
        posteriors = np.zeros((len(e) + 1, len(f)))
        for a, probability in joint.items():
            posteriors[a, range(len(f))] += probability / total
        assert aligner.align(e, f).posteriors == pytest.approx(posteriors[1:], abs=1e-4)


@pytest.mark.parametrize("null", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_model_1(seed, null):
    pairs = random_pairs(seed, 12)
    t, likelihoods = plain.model1(pairs, 3, null, plain.enumerated_e_step)
    aligner = ibm1_spark.train(pairs, iterations=3, no_null=not null, partitions=1 + seed)
    check(aligner, pairs, t, likelihoods, plain.uniform if null else plain.uniform_without_null)


@pytest.mark.parametrize("null", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_model_2(seed, null):
    pairs = random_pairs(seed, 25)
    t, likelihoods = plain.model1(pairs, 2, null)
    prior = plain.uniform if null else plain.uniform_without_null
    for _ in range(3):
        counts, positions, log_likelihood = plain.enumerated_e_step(pairs, t, prior)
        t, a = plain.normalized(counts), plain.normalized(positions)
        likelihoods.append(log_likelihood)

        def prior(i, j, n, m, a=a):
            return a[(j, n, m), i]

    options = {"ibm1_iterations": 2, "iterations": 3, "no_null": not null}
    check(ibm1_spark.train(pairs, model="ibm2", **options), pairs, t, likelihoods, prior)


@pytest.mark.parametrize("alpha", [0, 0.01, 0.5])
@pytest.mark.parametrize("seed", SEEDS)
def test_diagonal(seed, alpha):
    pairs, prior = random_pairs(seed, 25), plain.diagonal(0.1, 3)
    words = len({word for _, f in pairs for word in f})
    t, likelihoods = defaultdict(lambda: 1 / words), []
    for _ in range(3):
        counts, _, log_likelihood = plain.enumerated_e_step(pairs, t, prior)
        t = plain.variational_bayes(counts, alpha) if alpha else plain.normalized(counts)
        likelihoods.append(log_likelihood)
    options = {"p0": 0.1, "tension": 3, "alpha": alpha, "fixed_tension": True, "iterations": 3}
    check(ibm1_spark.train(pairs, model="diagonal", **options), pairs, t, likelihoods, prior)


def test_the_tensions_gradient_is_that_of_the_likelihood():
    pairs = translated_pairs(1, 30)[0]
    aligner = ibm1_spark.train(pairs, model="diagonal", iterations=2, fixed_tension=True, alpha=0)
    t = defaultdict(float, table_of(aligner, pairs))
    below, above = (plain.e_step(pairs, t, plain.diagonal(0.08, 4 + h))[2] for h in (-0.01, 0.01))
    slope = aligner._trained.models[0].expect(block_of(aligner, pairs)).counts.others["slope"]
    assert slope[0] == pytest.approx((above - below) / 0.02 * len(pairs), rel=1e-3)


def test_the_tension_follows_the_data():
    ordered = translated_pairs(2, 300, words=40)[0]
    reversed_ = [(e, f[::-1]) for e, f in ordered]
    last = (
        ibm1_spark.train(p, model="diagonal", iterations=30).metrics["iterations"][-1]
        for p in (ordered, reversed_)
    )
    in_order, in_reverse = (entry["tension"] for entry in last)
    assert in_order > 10 and in_reverse < 2.5  # from 4


def test_ties_go_to_the_lowest_position_and_unseen_words_to_null():
    assert ibm1_spark.train([("a b", "x y")]).align("a b", "x y").links == []
    # b occurs three times as often as a, so their t are equal but for rounding.
    aligner = ibm1_spark.train([("a b b b", "x y y z"), ("c", "w x")], no_null=True)
    assert aligner.align("b a", "y z new").links == [(0, 0), (0, 1)]
    assert aligner.align("a b", "y z new").links == [(0, 0), (0, 1)]


def test_model_2_falls_back_to_the_diagonal_for_unseen_and_long_lengths():
    pairs = [("a", "x"), ("b", "y"), ("a " * 300, "x " * 300)]
    aligner = ibm1_spark.train(pairs, model="ibm2", no_null=True)
    assert aligner._trained.models[0].a.size == 2
    assert aligner.align("a b a", "x y x").links == [(0, 0), (1, 1), (2, 2)]


def test_entries_that_reach_zero_are_dropped_and_change_nothing(monkeypatch):
    pairs = translated_pairs(3, 150, words=60)[0]
    aligner = ibm1_spark.train(pairs, iterations=50)
    entries = [entry["entries"] for entry in aligner.metrics["iterations"]]
    assert entries[-1] < entries[0] / 2
    monkeypatch.setattr(table, "_MOST_ZEROS", 1)
    whole = ibm1_spark.train(pairs, iterations=50)
    assert whole.metrics["iterations"][-1]["entries"] == entries[0]
    assert table_of(aligner, pairs) == table_of(whole, pairs)
    assert list(aligner.align_corpus(pairs)) == list(whole.align_corpus(pairs))


def test_length_term():
    aligner = ibm1_spark.train([("a", "x"), ("a", "x y"), ("b", "x y"), ("a b", "x")])
    difference = aligner.score("a", "x y", with_length=True) - aligner.score("a", "x y")
    assert difference == pytest.approx(math.log(2 / 3))
    assert aligner.score("a", "x y x", with_length=True) == -math.inf


@pytest.mark.parametrize("rule", ["epsilon", "parameter_epsilon"])
def test_stopping_rules_stop_where_the_formulas_say(rule):
    pairs = random_pairs(5, 20)
    runs = [plain.model1(pairs, k) for k in range(25)]
    tables, likelihoods = [t for t, _ in runs], runs[-1][1]
    if rule == "epsilon":
        expected = next(k + 1 for k in range(1, 24) if likelihoods[k] - likelihoods[k - 1] < 0.01)
    else:
        moved = [
            max(abs(tables[k + 1][key] - t) for key, t in tables[k].items()) for k in range(24)
        ]
        expected = next(k + 1 for k, distance in enumerate(moved) if distance < 0.01)
    metrics = ibm1_spark.train(pairs, **{rule: 0.01}).metrics
    assert (metrics["stopped_by"], len(metrics["iterations"])) == (rule, expected)
    metrics = ibm1_spark.train(pairs, iterations=2, **{rule: 0.01}).metrics
    assert (metrics["stopped_by"], len(metrics["iterations"])) == ("iterations", 2)
