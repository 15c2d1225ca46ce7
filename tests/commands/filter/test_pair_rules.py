"""The rules of `filter` that need no alignment. The sentences in this file are model-written."""

import random
from collections import Counter
from pathlib import Path

import pytest
from helpers import FRENCH, read_pairs, real_pairs, translated_pairs, write_pairs

import ibm1_spark
from ibm1_spark.commands.filter import repeats
from ibm1_spark.commands.filter.pair_rules import numbers_differ


@pytest.fixture(scope="module")
def french():
    return ibm1_spark.train(FRENCH, model="hmm")


@pytest.mark.parametrize(
    ("e", "f", "differ"),
    [
        ("1,000.5", "1 000,5", False),
        ("1 , 000 and 2", "2 et 1.000", False),
        ("in 1996 - 97", "en 1996 - 1997", False),
        ("12/05/2020", "5.12.2020", False),
        ("at 3 p.m.", "à 15 h", False),
        ("at 9.40", "à 9h40", False),
        ("at 9:40", "à 9 h 40", False),
        ("at 4.20 p.m.", "à 16h20", False),
        ("at 9.40", "à 8h15", True),
        ("two of 12", "2 des 12", False),
        ("1.5 million", "150 万", False),
        ("12.5 %", "12,50 %", False),
        ("2.8 billion", "2.800 millones", False),
        ("25", "२५", False),
        ("100", "1000", True),
        ("12 and 7", "12 et 8", True),
        ("in 1997", "en 1998", True),
        ("1,000.5", "1 000,6", True),
    ],
)
def test_numbers(e, f, differ):
    assert numbers_differ(e, f) == numbers_differ(f, e) == differ


def misread(text, encoding):
    return text.encode().decode(encoding, "ignore")


@pytest.mark.parametrize(
    ("e", "f", "reason"),
    [
        ("the woman buys 3 cars .", "la femme achète 4 voitures .", "numbers"),
        ("the woman buys a car .", misread("la femme achète une voiture .", "latin-1"), "garbled"),
        ("the woman is at home .", misread("la femme est à la maison .", "latin-1"), "garbled"),
        ("the water", misread("l’eau", "cp1252"), "garbled"),
        ("the book", misread("книга", "cp1252"), "garbled"),
        ("the book", misread("这本书", "latin-1"), "garbled"),
        ("12 34", "12 34", "no_words"),
        ("the car", "...", "no_words"),
        ("la femme achète une voiture rouge .", "the woman buys a red car .", "exchanged"),
    ],
)
def test_a_rule_gives_its_reason(french, e, f, reason):
    pairs = [*read_pairs(FRENCH), (e, f)]
    *others, last = french.filter(pairs)
    assert (last.kept, last.reason) == (False, reason)
    assert reason not in {one.reason for one in others}
    assert list(french.filter(pairs, allow=reason))[-1].reason != reason


@pytest.mark.parametrize(
    "text", ["« le café\xa0»", "„Maß“ und Fuß…", "SÃO PAULO", "AMANHÃ”", "été — ça"]
)
def test_good_text_is_not_garbled(french, text):
    assert [one.reason for one in french.filter([("a b", text)], min_score=-9)] != ["garbled"]


def test_a_third_language(shared):
    pairs, others = real_pairs(shared, "eng-spa", 2000), real_pairs(shared, "eng-fra", 3000)
    at = random.Random(0).sample(range(2000), 40)
    for k, other in zip(at, random.Random(0).sample(others, 40), strict=True):
        pairs[k] = other
    found = list(ibm1_spark.train(pairs, model="hmm").filter(pairs))
    assert sum(found[k].reason == "language" for k in at) >= 34
    assert Counter(one.reason for one in found)["language"] <= 60


@pytest.mark.parametrize("partitions", [1, 4])
def test_repeats(ibm1, train, monkeypatch, partitions):
    monkeypatch.setattr(repeats, "_PAIRS_A_BUCKET", 70)
    rng, distinct = random.Random(0), translated_pairs(0, 150)[0]
    distinct += [(e[::-1], f) for e, f in distinct[:20]] + [(f, e) for e, f in distinct[:20]]
    train(corpus := write_pairs("c", rng.choices(distinct, k=400)), "--iterations", 1)
    firsts = list(dict.fromkeys(corpus.read_text().splitlines()))
    command = ["filter", "run", corpus, "--keep", 1, "--partitions", partitions, "--out"]
    assert f"{400 - len(firsts)} pairs repeat an earlier one" in ibm1(*command, "all").err
    assert Path("all").read_text() == corpus.read_text()
    assert f"rejected {400 - len(firsts)} repeat" in ibm1(*command, "once", "--drop-repeats").err
    assert Path("once").read_text().splitlines() == firsts
