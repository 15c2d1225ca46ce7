"""Worked examples, whose values do not come from this code."""

import json
import math

import pytest
from helpers import translated_pairs, write

import ibm1_spark

HOUSE = [("green house", "casa verde"), ("the house", "la casa")]
TABLE = "das\tthe\t0.7\nHaus\thouse\t0.8\nist\tis\t0.8\nklein\tsmall\t0.4\nklein\tlittle\t0.4\n"
CANDIDATES = ["the house is small", "the house is little", "small house the is"]


@pytest.mark.parametrize(
    ("iterations", "expected"),
    [(5, [0.2444, 0.8381, 0.0810]), (10, [0.0963, 0.9820, 0.0090]), (100, [0.0053, 1, 0])],
)
def test_green_house(iterations, expected):
    aligner = ibm1_spark.train(HOUSE, no_null=True, iterations=iterations)
    green, house, the = (dict(aligner.translations(e)) for e in ("green", "house", "the"))
    found = [green["casa"], house["casa"], house.get("verde", 0)]
    assert found == pytest.approx(expected, abs=5e-5)
    assert "la" not in green
    assert "verde" not in the


def test_a_repeated_word_counts_twice():
    aligner = ibm1_spark.train([("a", "x x y")], no_null=True)
    assert dict(aligner.translations("a")) == pytest.approx({"x": 2 / 3, "y": 1 / 3})


@pytest.mark.parametrize(
    ("options", "la", "maison"), [([], "5/8", "24/29"), (["--one-to-one"], "3/4", "7/8")]
)
def test_worksheet(ibm1, options, la, maison):
    write("tiny", "the house ||| la maison\nhouse ||| maison\n")
    sheet = ibm1("explain", "tiny", "--no-null", "--iterations", 2, *options).out
    _, first, second = sheet.split("Iteration ")
    assert "t(la|the) = 1/2\n" in first
    assert "t(maison|house) = 3/4\n" in first
    assert f"t(la|the) = {la}\n" in second
    assert f"t(maison|house) = {maison}\n" in second


def test_worksheet_turns_to_decimals_that_match_training(ibm1):
    write("tiny", "green house ||| casa verde\nthe house ||| la casa\n")
    last = ibm1("explain", "tiny", "--no-null", "--iterations", 10).out.split("Iteration ")[-1]
    assert "t(casa|green) = 0.0963\n" in last


def test_worksheet_refuses_what_it_cannot_enumerate(ibm1):
    write("long", "a b c d e f g h ||| s t u v w x y z\n")
    assert "too large to enumerate" in ibm1("explain", "long", status=2).err


def scores(ibm1, candidates, *options):
    write("table", TABLE)
    write("pairs", "".join(f"das Haus ist klein ||| {f}\n" for f in candidates))
    return [math.exp(float(line)) for line in ibm1("score", "table", "pairs", *options).lines]


def test_model_1_cannot_see_word_order(ibm1):
    found = scores(ibm1, [*CANDIDATES, "the"], "--best")
    assert found == pytest.approx([0.00028672] * 3 + [0.14], rel=1e-5)


def test_the_diagonal_model_can(ibm1):
    small, little, scrambled = scores(ibm1, CANDIDATES, "--best", "--model", "diagonal")
    assert small == little > scrambled


def test_model_2_can_after_training_on_text_in_order():
    german = [("das Haus ist klein", f) for f in CANDIDATES[:2]]
    aligner = ibm1_spark.train(translated_pairs(0, 400, words=30)[0] + german, model="ibm2")
    small, little, scrambled = (aligner.score("das Haus ist klein", f) for f in CANDIDATES)
    assert min(small, little) > scrambled + 1


def test_a_language_model_can(ibm1):
    pytest.importorskip("kenlm")
    words = ["<s>", "</s>", "<unk>", "the", "house", "is", "small", "little"]
    good = [
        "<s> the",
        "the house",
        "house is",
        "is small",
        "is little",
        "small </s>",
        "little </s>",
    ]
    unigrams = "".join(f"-1.0\t{word}\t-0.5\n" for word in words)
    bigrams = "".join(f"{-0.4 if 'is little' in pair else -0.1}\t{pair}\n" for pair in good)
    sizes = f"ngram 1={len(words)}\nngram 2={len(good)}\n"
    write("e.arpa", f"\\data\\\n{sizes}\n\\1-grams:\n{unigrams}\n\\2-grams:\n{bigrams}\n\\end\\\n")
    rows = (line.split("\t") for line in TABLE.splitlines())
    write("table", "".join(f"{e}\t{f}\t{p}\n" for f, e, p in rows))
    pairs = [f"{e} ||| das Haus ist klein\n" for e in reversed(CANDIDATES)] + ["the ||| das\n"]
    write("pairs", "".join(pairs))
    found = [line.split("\t") for line in ibm1("score", "table", "pairs", "--lm", "e.arpa").lines]
    assert [row[3] for row in found] == ["3", "2", "1", "1"]
    total, channel, fluency = map(float, found[2][:3])
    assert (channel, fluency) == pytest.approx(
        (math.log(0.00028672), -0.5 * math.log(10)), abs=1e-4
    )
    assert total == pytest.approx(channel + fluency)


def test_precision_and_recall(ibm1):
    write("gold", " ".join(f"{k}-{k}" for k in range(10)))
    write("links", " ".join(f"{k}-{k}" for k in range(6)) + " 8-9")
    found = json.loads(ibm1("evaluate", "links", "gold", "--json").out)
    expected = {"precision": 6 / 7, "recall": 6 / 10, "f1": 12 / 17, "aer": 5 / 17}
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_several_alignments_share_a_pairs_weight(ibm1, train):
    write("pairs", "old man ||| viejo\nold man ||| anciano hombre\n")
    files = [write(f"{k}.links", f"{int(k < 4)}-0\n0-0 1-1\n") for k in range(5)]
    train("pairs", "--alignments", *files)
    rows = (line.split("\t") for line in ibm1("lexicon", "run", "--all").lines)
    assert {(e, f): float(t) for e, f, t in rows} == pytest.approx(
        {
            ("man", "viejo"): 0.8 / 1.8,
            ("man", "hombre"): 1 / 1.8,
            ("old", "viejo"): 0.2 / 1.2,
            ("old", "anciano"): 1 / 1.2,
        }
    )
