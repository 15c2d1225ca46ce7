"""Files of links: reading, symmetrizing, evaluating and writing them."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import plain
import pytest
from helpers import FRENCH, metrics_in, parse_links, read_pairs, write
from hypothesis import given
from hypothesis import strategies as st

from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.symmetrize import symmetrize
from ibm1_spark.options.settings import SYMMETRIZATIONS

LINKS = st.sets(st.tuples(st.integers(0, 6), st.integers(0, 6)), max_size=12)


def links_of(lists):
    rows = [(pair, i, j) for pair, links in enumerate(lists) for i, j in links]
    return Links.of(*np.array(rows, np.int64).reshape(-1, 3).T, len(lists))


@given(st.lists(st.tuples(LINKS, LINKS), min_size=1, max_size=4), st.sampled_from(SYMMETRIZATIONS))
def test_symmetrization_equals_the_plain_version(pairs, method):
    forward, reverse = (links_of(side) for side in zip(*pairs, strict=True))
    found = parse_links(symmetrize(forward, reverse, method).pharaoh().decode())
    assert found == [plain.symmetrize(*pair, method) for pair in pairs]


def test_large_indices_are_written_whole():
    assert links_of([[(65535, 0), (9, 1000)], []]).pharaoh() == b"9-1000 65535-0\n\n"


@pytest.mark.parametrize(
    ("gold", "options"),
    [
        ("0-0 1?2 2-1\n0-1\n", []),
        ("\ufeff0-0  1p2\t2-1\r\n0-1", []),
        ("1-1 2?3 3-2\n1-2\n", ["--gold-one-based"]),
        ("0-0 2?1 1-2\n1-0\n", ["--gold-swapped"]),
        ("0001 1 1 S\n0001 2 3 P 0.5\n0001 3 2\n0001 0 4 S\n0002 1 2 S\n", []),
        ("1 0 0 S\n1 1 2 P\n1 2 1 S\n2 0 1 S\n", []),
        ("0 0 0 S\n0 1 2 P\n0 2 1 S\n1 0 1 S\n", ["--gold-zero-based"]),
        ("SENT: 0\nS 0 0\nP 1 2\nS 2 1\n\nSENT: 1\nS 0 1\n", []),
        ("0-0:1 1?2:0.5 2-1:1e-3\n0-1:.9\n", []),
        ("e\tf\tlinks\na b 1-2\tx\t0-0 1?2 2-1\n1-2\ty\t0-1\n", []),
        ("a\tb ||| x ||| 0-0 1?2 2-1 ||| -3.5\nb ||| y ||| 0-1 ||| -1\n", []),
    ],
)
def test_sure_and_possible_links_in_every_form(ibm1, gold, options):
    write("gold", gold)
    write("links", "0-0 1-2 3-3 ||| -4.5\n0-1 ||| -1e-3\n7-7 ||| -2\n")
    found = json.loads(ibm1("evaluate", "links", "gold", "--json", *options).out)
    assert [found[key] for key in ("precision", "recall", "aer")] == pytest.approx(
        [3 / 4, 2 / 3, 2 / 7]
    )
    assert "the first 2 of 3 pairs" in ibm1("evaluate", "links", "gold", *options).out


@pytest.mark.parametrize(
    ("gold", "option"),
    [
        ("1-2 2-3\n1-3\n", "--gold-one-based"),
        ("1-0 2-1\n2-0\n", "--gold-swapped"),
    ],
)
def test_suspicious_gold_is_refused_until_an_option_says_how_it_counts(ibm1, gold, option):
    write("links", "0-1 1-2\n0-2\n")
    assert option in ibm1("evaluate", "links", write("gold", gold), status=2).err
    assert ibm1("evaluate", "links", "gold", option).err == ""


def test_naacl_links_of_null_to_null_count_from_0_if_many_pairs_have_one(ibm1):
    write("links", "0-0\n" * 5)
    write("gold", "".join(f"{pair} 0 0\n" for pair in range(1, 6)))
    assert "AER 0.00%" in ibm1("evaluate", "links", "gold").out
    write("gold", "1 0 0\n" + "".join(f"{pair} 1 1\n" for pair in range(2, 6)))
    assert "--gold-zero-based" in ibm1("evaluate", "links", "gold", status=2).err
    assert "recall 20.00%" in ibm1("evaluate", "links", "gold", "--gold-zero-based").out


@pytest.mark.parametrize(
    ("gold", "message"),
    [
        ("0-0\n0-0 1:1\n", "gold, line 2: '1:1' is not a link"),
        ("0-0\n0-70000\n", "gold, line 2: an index above"),
        ("1 1 1\n1 2\n", "gold, line 2: not a NAACL link"),
        ("0-0\n0-0\n0-0\n", "gold has links for 3 pairs; links has 2"),
        ("\n", "gold: holds no links"),
    ],
)
def test_bad_links_are_refused(ibm1, gold, message):
    write("links", "0-0\n0-0\n")
    assert message in ibm1("evaluate", "links", write("gold", gold), status=2).err


def test_directions_of_different_lengths_are_refused(ibm1):
    answer = ibm1("symmetrize", write("a", "0-0\n\n"), write("b", "0-0\n"), status=2)
    assert "a has 2 lines but b has 1" in answer.err


def test_train_scores_itself_as_evaluate_does(ibm1, train):
    write("gold", "0-0 1-1 2-2 3-3\n0-0 1-1 2-2 3-3\n")
    train(FRENCH, "--gold", "gold", "--format", "naacl", "--partitions", 40)
    scores = json.loads(ibm1("evaluate", "run/alignments.txt", "gold", "--json").out)
    assert 0 < scores["aer"] < 0.5
    assert scores.items() <= metrics_in("run").items()


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ("0-0\n0-5\n", "links, line 2: the link 0-5 lies outside"),
        ("0-0\n", "for 1 pairs; the corpus has 2"),
    ],
)
def test_given_links_must_fit_the_corpus(train, links, message):
    write("pairs", "a ||| x\nb ||| y z\n")
    assert message in train("pairs", "--alignments", write("links", links), status=2).err


def test_a_scored_alignment_has_one_link_for_each_word(ibm1):
    files = write("table", "a x 1\nb x 1\n"), write("pairs", "a b ||| x\n")
    answer = ibm1("score", *files, "--alignments", write("links", "0-0 1-0\n"), status=2)
    assert "links, line 1: f word 0 has several links" in answer.err


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("pharaoh", "0-1 1-0\n"),
        ("handout", "NULL red car\nvoiture rouge de\n2 1 0\n" + "=" * 32 + "\n"),
        ("naacl", "0001 1 2 S\n0001 2 1 S\n"),
        (
            "giza",
            "# Sentence pair (1) source length 2 target length 3 alignment score : 0.0138889\n"
            "voiture rouge de\nNULL ({ 3 }) red ({ 2 }) car ({ 1 })\n",
        ),
        (
            "jsonl",
            '{"e": ["red", "car"], "f": ["voiture", "rouge", "de"], "links": [[0, 1], [1, 0]], '
            '"posteriors": [1.0, 0.75]}\n',
        ),
    ],
)
def test_output_formats(ibm1, form, expected):
    write("table", "red\trouge\t1\ncar\tvoiture\t3/4\n<NULL>\tvoiture\t.25\n<NULL>\tde\t0.5\n")
    write("pairs", "red car ||| voiture rouge de\n")
    assert ibm1("align", "table", "pairs", "--format", form).out == expected


def test_fast_aligns_saved_table_aligns_new_text(ibm1):
    lines = FRENCH.read_text().splitlines()
    pairs = [f"{e} ||| {f}\n" for e, f in zip(lines[::3], lines[1::3], strict=True)]
    write("pairs", "".join(pairs) + "<eps> ||| <eps>\n")
    for flags in (["-d"], ["-d", "-r"], [], ["-N", "-T", "2"]):
        trained = ibm1("fast-align", "-i", "pairs", "-s", "-p", "table", "-t", "-1000", *flags)
        ratio = trained.err.split("source length * ")[1].split()[0]
        forced = ibm1(
            "fast-align", "-i", "-", "-f", "table", "-m", ratio, *flags, stdin=pairs[0].encode()
        )
        e, f, links, score = forced.lines[0].split(" ||| ")
        assert f"{e} ||| {f}\n" == pairs[0]
        assert links == trained.lines[0].split(" ||| ")[0]
        assert float(score) == pytest.approx(float(trained.lines[0].split(" ||| ")[1]), abs=1e-3)


def test_fast_aligns_table_is_cut_and_unseen_pairs_get_a_floor(ibm1):
    write("pairs", "a ||| x x x x y\n")
    ibm1("fast-align", "-i", "pairs", "-p", "table")
    rows = [line.split("\t") for line in Path("table").read_text().splitlines()]
    assert [(e, f, float(t)) for e, f, t in rows] == [
        (e, "x", pytest.approx(math.log(4 / 5))) for e in ("<eps>", "a")
    ]
    score = ibm1("fast-align", "-i", write("new", "b ||| z\n"), "-f", "table").out.split("|||")[3]
    assert float(score) == pytest.approx(math.log(1e-9 * 1.05) - 1.05, abs=1e-3)


def test_one_pass_of_fast_align_only_decodes(ibm1):
    assert ibm1("fast-align", "-i", write("p", "a b ||| x y\n"), "-d", "-I", 1).out == "0-0 1-1\n"


@pytest.mark.parametrize("form", ["handout", "giza", "naacl", "jsonl"])
def test_whatever_is_written_is_read(ibm1, train, form):
    corpus = write("c", "a ||| \n" + "".join(f"{x} ({{ 1 ||| }}) {x}\n" for x in ("NULL", "0-0")))
    write(
        corpus,
        corpus.read_text()
        + "".join(f"{' '.join(e)} ||| {' '.join(f)}\n" for e, f in read_pairs(FRENCH)),
    )
    directions = ["forward"] if form == "handout" else ["forward", "reverse"]
    for direction in directions:
        train(corpus, "--direction", direction, out=direction)
        train(corpus, "--direction", direction, "--format", form, out=f"{direction}-{form}")
        ours, plain = (f"{folder}/alignments.txt" for folder in (f"{direction}-{form}", direction))
        assert json.loads(ibm1("evaluate", ours, plain, "--json").out)["f1"] == 1
        assert json.loads(ibm1("evaluate", plain, ours, "--json").out)["f1"] == 1
        ibm1("report", f"{direction}-{form}", "--gold", plain)
        shutil.copy(ours, f"{direction}.links")
    given = ibm1("score", "forward", corpus, "--alignments", "forward.links").out
    assert given == ibm1("score", "forward", corpus, "--best").out
    expected = ibm1("symmetrize", *(f"{directions[k]}/alignments.txt" for k in (0, -1))).out
    assert ibm1("symmetrize", *(f"{directions[k]}.links" for k in (0, -1))).out == expected
    assert (
        ibm1("symmetrize", *(f"{directions[k]}-{form}/alignments.txt" for k in (0, -1))).out
        == expected
    )
