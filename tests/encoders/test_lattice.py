"""The similarities and the lattice against plain versions. These need no torch."""

import math
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from helpers import FRENCH

from ibm1_spark.encoders import files, lattice
from ibm1_spark.encoders.calibration import LayerAgreement, best_layer
from ibm1_spark.encoders.similarity import Vectors, similarity

ENCODER = files.Encoder("any", None, "", 1)


@pytest.mark.parametrize("seed", range(10))
def test_forward_backward_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 5, 2)
    emissions, null, expected = rng.random((n, m)), rng.random(m), np.zeros((n + 1, m))
    for alignment in product(range(n + 1), repeat=m):
        position, p = 0, 1.0
        for j, i in enumerate(alignment):
            weights = [math.exp(-0.25 * abs(k - position - 1)) + 0.06 for k in range(1, n + 1)]
            p *= weights[i - 1] / sum(weights) * emissions[i - 1, j] if i else null[j]
            position = i or position
        expected[alignment, range(m)] += p
    found = lattice.forward_backward(emissions, null)
    assert found == pytest.approx(expected[1:] / expected.sum(axis=0))


@pytest.mark.parametrize("seed", range(5))
def test_similarity_equals_the_plain_formula(seed):
    rng = np.random.default_rng(seed)
    e, f = (
        Vectors(rng.normal(1, size=(starts[-1], 8)).astype(np.float32), np.array(starts))
        for starts in ([0, 1, 4, 6], [0, 2, 3])
    )

    def words(side):
        centred = side.subwords - side.subwords.sum(axis=0) / (len(side.subwords) + 2)
        return [centred[first:last] for first, last in pairwise(side.starts)]

    def cosine(x, y):
        return x @ y / math.sqrt((x @ x) * (y @ y))

    def plain(xs, ys):
        best = max(cosine(x, y) for x in xs for y in ys)
        return 0.35 * best + 0.65 * cosine(xs.mean(axis=0), ys.mean(axis=0))

    expected = np.array([[plain(xs, ys) for ys in words(f)] for xs in words(e)])
    assert similarity(e, f) == pytest.approx(expected, abs=1e-5)


def test_extreme_similarities_in_a_long_pair_stay_probabilities():
    found = lattice.encoder_alone(2 * np.eye(300)[::-1] - 1, replace(ENCODER, temperature=0.01))
    assert found.mean == pytest.approx(np.eye(300)[::-1], abs=0.1)


def test_nothing_of_it_is_imported_without_the_option():
    program = f"""
import sys, ibm1_spark
ibm1_spark.train({str(FRENCH)!r}).align("a", "b")
print([name for name in ("torch", "transformers", "huggingface_hub") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


def test_a_missing_extra_is_said_before_training(train, monkeypatch):
    monkeypatch.setattr(files, "find_spec", lambda name: None)
    [line] = train(FRENCH, "--encoder", "any/name", "-q", status=2).err.splitlines()
    assert "[encoder] extra" in line


def test_one_path_needs_an_encoder(ibm1):
    assert "--encoder" in ibm1("align", FRENCH, status=2).err


def test_a_model_counts_for_more_on_words_that_it_has_often_seen():
    """The encoder leans to one order of two words, and the model is sure of the other."""
    similarities, model = 0.06 * np.eye(2)[::-1], lattice.Both(np.eye(2), np.eye(2))

    def posterior(count, weight=1.0):
        counts = np.full(2, count)
        return lattice.with_model(
            similarities, replace(ENCODER, weight=weight), model, counts, counts
        ).mean[0, 0]

    assert posterior(0) < 0.5 < 0.9 < posterior(500) < posterior(0, weight=0.0) == 1


def test_in_a_paragraph_a_repeated_word_is_linked_where_its_neighbours_are():
    """The two halves have changed places. Every third word is more like some far one."""
    right = np.roll(np.eye(200), 100, axis=1)
    far = np.eye(200)[np.random.default_rng(0).permutation(200)] * (np.arange(200) % 3 == 0)
    similarities = np.maximum(0.5 * right, 0.6 * far)
    found, before = (
        lattice.encoder_alone(similarities, replace(ENCODER, recipe=number)).mean[right > 0]
        for number in (2, 1)
    )
    assert np.mean(found > 0.5) > np.mean(before > 0.5) + 0.05 > 0.75


@pytest.mark.parametrize(("spread", "gap"), [(0.11, 0.55), (0.18, 0.7)])
def test_the_temperature_follows_the_spread_of_the_similarities(spread, gap):
    similarities = np.random.default_rng(0).normal(0.1, spread, (400, 400)) + gap * np.eye(400)
    model, counts = lattice.Both(np.eye(400), np.eye(400)), np.full(400, 9)
    found = LayerAgreement.of(similarities, model, model, counts, counts).temperature()
    assert found == pytest.approx(0.7 * spread**2 / gap, abs=0.0015)


@pytest.mark.parametrize(
    ("shares", "links", "layer"),
    [
        ([0.91, 0.9, 0.89, 0.8], 999, 3),
        ([0.6, 0.59, 0.5, 0.4], 999, 2),
        ([0.2, 0.3, 0.5, 0.9], 999, 4),
        ([0.2, 0.3, 0.5, 0.9], 20, 3),
    ],
)
def test_the_usual_layer_yields_only_to_a_clearly_better_one(shares, links, layer):
    agreements = {k: LayerAgreement(x * links, links, 0, 0, 0, 0) for k, x in enumerate(shares, 1)}
    assert best_layer(agreements, 3) == layer
