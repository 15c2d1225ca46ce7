"""The Python API without Spark, and the handout's class."""

import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import plain
import pytest
from helpers import FRENCH, ROOT, random_pairs, read_pairs, write

import ibm1_spark
from ibm1_spark import IBMModel1, InputError


def test_each_public_name_leads_to_the_thing_of_that_name():
    assert [getattr(ibm1_spark, name).__name__ for name in ibm1_spark.__all__] == ibm1_spark.__all__


def test_a_path_and_a_list_give_the_same_model(tmp_path):
    pairs = read_pairs(FRENCH)
    from_file = ibm1_spark.train(FRENCH, out=tmp_path / "run", partitions=1)
    from_list = ibm1_spark.train(iter(pairs), partitions=1, iterations=np.int64(20))
    assert from_file.translations("house") == from_list.translations("house")
    written = (tmp_path / "run" / "alignments.txt").read_text().splitlines()
    assert list(map(str, from_list.align_corpus(FRENCH))) == written
    assert list(map(str, from_file.align_corpus(pairs))) == written


def test_aligning_one_pair_imports_no_spark():
    model = ROOT / "tests" / "models" / "v1" / "hmm"
    code = (
        "import sys, ibm1_spark; assert 'numpy' not in sys.modules;"
        "print(ibm1_spark.load(sys.argv[1]).align('the dog', 'le chien'), 'pyspark' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code, model]) == b"0-0 1-1 False\n"


@pytest.mark.parametrize(
    ("corpus", "options", "message"),
    [
        ([("a", "x"), "ax"], {}, "pair 2: not an"),
        ([([3], ["x"])], {}, "pair 1: 3 is not a token"),
        ([("a", 1.5)], {}, "pair 1: 1.5 is neither text nor"),
        ([], {}, "empty"),
        ([("a", "x")], {"iteration": 3}, "did you mean 'iterations'"),
    ],
)
def test_bad_arguments(corpus, options, message):
    with pytest.raises(InputError, match=message):
        ibm1_spark.train(corpus, **options)


def test_one_pair_that_is_empty_or_too_long():
    aligner = ibm1_spark.train([("a", "x")], max_length=2)
    assert aligner.align("a", "").links == []
    with pytest.raises(InputError, match="3 tokens"):
        aligner.align("a a a", "x")
    with pytest.raises(InputError, match="no reverse direction"):
        aligner.score("a", "x", direction="both")


def test_an_alignment_draws_itself_with_its_words_as_text():
    pair = ("<b>a</b>", "x&y")
    picture = ibm1_spark.train([pair], no_null=True).align(*pair)._repr_html_()
    root = ElementTree.fromstring(picture)
    assert [text.text for text in root.iterfind(".//{*}text")] == list(pair)
    assert len(root.findall(".//{*}circle")) == 1


PAIRS = random_pairs(7, 15)


@pytest.fixture
def handout(tmp_path):
    text = "".join(f"{' '.join(e)}\n{' '.join(f)}\n\n" for e, f in PAIRS)
    return IBMModel1(write(tmp_path / "corpus", text))


def assert_table(handout, t):
    for (e, f), expected in t.items():
        assert handout.getWordTranslationProbability(f, e or "NULL") == pytest.approx(
            expected, abs=1e-5
        )


def test_handout_attributes_and_lengths(handout):
    assert handout.fCorpus == [f for _, f in PAIRS]
    assert handout.tCorpus == [["NULL", *e] for e, _ in PAIRS]
    assert handout.trans["e0"]["f1"] == sum(e.count("e0") * f.count("f1") for e, f in PAIRS)
    assert handout.trans["NULL"]["f1"] == sum(f.count("f1") for _, f in PAIRS)
    lengths = [len(f) for e, f in PAIRS if len(e) == 2]
    for m in range(6):
        assert handout.getTranslationLengthProbability(2, m) == lengths.count(m) / len(lengths)
    assert handout.getTranslationLengthProbability(99, 1) == 0


def test_handout_steps_work_singly(handout):
    assert_table(handout, plain.cooccurrence_start(PAIRS))
    handout.computeExpectedCounts()
    handout.computeExpectedCounts()
    handout.updateTranslationProbabilities()
    assert_table(handout, plain.model1(PAIRS, 1)[0])
    handout.updateTranslationProbabilities()
    assert_table(handout, plain.model1(PAIRS, 2)[0])
    assert handout.logLikelihoods == pytest.approx(plain.model1(PAIRS, 2)[1])
    handout.initializeWordTranslationProbabilities()
    assert handout.logLikelihoods == []
    assert_table(handout, plain.cooccurrence_start(PAIRS))
    assert handout.getWordTranslationProbability("unseen", "e0") == 0


def test_handout_training(handout):
    handout.trainUsingEM()
    t, likelihoods = plain.model1(PAIRS, 20)
    assert_table(handout, t)
    handout.trainUsingEM(1, 0.02, True)
    iterations = next(k + 1 for k in range(1, 20) if likelihoods[k] - likelihoods[k - 1] < 0.02)
    assert_table(handout, plain.model1(PAIRS, iterations)[0])
    assert handout.logLikelihoods == pytest.approx(likelihoods[:iterations])
    handout.updateTranslationProbabilities()
    assert handout.logLikelihoods == pytest.approx(likelihoods[: iterations + 1])


def test_handout_alignments(tmp_path):
    handout = IBMModel1(FRENCH)
    handout.trainUsingEM()
    french, english = ["voiture", "rouge", "inconnu"], ["red", "car"]
    assert handout.align(french, english) == handout.align(french, ["NULL", *english]) == [2, 1, 0]
    handout.generateAndSaveAlignments(tmp_path / "out")
    lines = (tmp_path / "out").read_text().splitlines()
    positions = handout.align(handout.fCorpus[0], handout.tCorpus[0])
    assert lines[:4] == [
        "NULL the dog sleeps .",
        "le chien dort .",
        " ".join(map(str, positions)),
        "=" * 32,
    ]
    assert len(lines) == 4 * 56
