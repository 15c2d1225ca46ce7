"""`tune` fits a model's choice of links to a little gold."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    links_in,
    overlap,
    parse_links,
    translated_pairs,
    with_articles,
    write_links,
    write_pairs,
)

import ibm1_spark
from ibm1_spark.alignment.links import Links
from ibm1_spark.commands.tune import trees as tuning
from ibm1_spark.decoding.classifier import Classifier, first_odds
from ibm1_spark.decoding.features import FEATURES, MEAN, WORD_IDS, Candidates
from ibm1_spark.kernels.simd import LANES

PAIRS, TRUTH = translated_pairs(1, 900)


@pytest.mark.parametrize("seed", range(3))
def test_saved_trees_give_what_lightgbm_gives(seed):
    rng, size = np.random.default_rng(seed), 100 * LANES
    features = rng.random((size, FEATURES), np.float32)
    features[:, WORD_IDS] = rng.integers(0, 9, (size, len(WORD_IDS)))
    targets = (features[:, 20] + (features[:, 3] == 5) > 0.7 + 0.3 * rng.random(size)) * 1.0
    columns, tests = tuning._with_named_words(features)
    odds = first_odds(features[:, MEAN])
    booster = tuning._fit(columns, targets, odds)
    in_lanes = features.reshape(-1, LANES, FEATURES).transpose(0, 2, 1).copy()
    found = Candidates(0, Links(np.array([0, size]), np.zeros(size, np.uint32)), in_lanes)
    ours = Classifier(tuning._as_arrays(booster, FEATURES, tests), 0.5).probabilities(found)
    theirs = 1 / (1 + np.exp(-booster.predict(columns, raw_score=True) - odds))
    assert ours == pytest.approx(theirs, abs=1e-4)


@pytest.mark.parametrize("model", ["diagonal", "hmm"])
def test_gold_teaches_its_convention(ibm1, train, model):
    pairs, gold = with_articles(PAIRS, TRUTH)
    train(write_pairs("c", pairs), "--model", model, "--direction", "both")
    answer = ibm1("tune", "run", "c", write_links("gold", gold[:60]), "--out", "tuned")
    assert "cross-validated on 60 pairs" in answer.out
    found = parse_links(ibm1("align", "tuned", "c").out)
    assert 1 - overlap(found[60:], gold[60:]) < (1 - overlap(links_in("run")[60:], gold[60:])) / 2
    aligner = ibm1_spark.load("tuned")
    in_python = ibm1_spark.load("run").tune(pairs, gold[:60])
    assert [set(x.links) for x in in_python.align_corpus(pairs)] == found
    one, threshold = aligner.align(*pairs[70]), aligner._trained.classifier.threshold
    assert set(map(tuple, np.argwhere(one.posteriors > threshold).tolist())) == found[70]
    assert [one.links for one in aligner.align_corpus([([], [])])] == [[]]

    shutil.copytree("tuned", "damaged")
    with np.load("tuned/arrays.npz") as saved:
        np.savez("damaged/arrays.npz", **{**saved, "trees.features": saved["trees.features"] + 99})
    assert "damaged" in ibm1("align", "damaged", "c", status=2).err


def test_gold_that_cannot_help(ibm1, train):
    train(write_pairs("c", PAIRS), "--model", "hmm")
    few = write_links("few", TRUTH[:5])
    assert "too little gold: 5 pairs" in ibm1("tune", "run", "c", few, "--out", "t", status=2).err
    outside = write_links("outside", [*TRUTH[:20], {(0, 99)}])
    assert "outside, line 21" in ibm1("tune", "run", "c", outside, "--out", "t", status=2).err
    assert not Path("t").exists()
    same = write_links("same", links_in("run")[:40])
    assert "the plain decoder is kept" in ibm1("tune", "run", "c", same, "--out", "t").err
    assert parse_links(ibm1("align", "t", "c").out) == links_in("run")
