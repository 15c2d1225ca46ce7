"""Subwords, and links as words, offsets and spans."""

import random
from dataclasses import replace
from itertools import pairwise, product

import pytest
from helpers import FRENCH, links_in, parse_links, translated_pairs, write, write_pairs

import ibm1_spark

PAIRS = translated_pairs(3, 150)[0]
MARKED = {
    "bpe": lambda pieces: [f"{x}@@" for x in pieces[:-1]] + pieces[-1:],
    "sentencepiece": lambda pieces: ["▁" + pieces[0], *pieces[1:]],
    "wordpiece": lambda pieces: pieces[:1] + [f"##{x}" for x in pieces[1:]],
}


def cut(words, kind, rng):
    """The pieces, and the positions of each word's."""
    pieces, positions = [], []
    for word in words:
        first = 0 if kind == "sentencepiece" else 1  # its mark may stand alone
        cuts = sorted(rng.sample(range(first, len(word)), rng.randrange(3)))
        own = MARKED[kind]([word[a:b] for a, b in pairwise([0, *cuts, len(word)])])
        positions.append(range(len(pieces), len(pieces) + len(own)))
        pieces += own
    return pieces, positions


@pytest.mark.parametrize("kind", MARKED)
def test_pieces_are_linked_as_their_words_are(ibm1, train, kind):
    rng = random.Random(0)
    cuts = [[cut(side, kind, rng) for side in pair] for pair in PAIRS]
    corpus = write_pairs("pieces", [(e[0], f[0]) for e, f in cuts])
    train(write_pairs("words", PAIRS), "--model", "hmm", out="plain")
    expected = [
        {link for i, j in links for link in product(e[1][i], f[1][j])}
        for (e, f), links in zip(cuts, links_in("plain"), strict=True)
    ]
    train(corpus, "--model", "hmm", "--subwords", kind, "--link-level", "word", out="by-word")
    assert links_in("by-word") == links_in("plain")
    train(corpus, "--model", "hmm", "--subwords", kind)
    assert links_in("run") == parse_links(ibm1("align", "run", corpus).out) == expected
    assert parse_links(ibm1("align", "run", corpus, "--link-level", "word").out) == links_in(
        "plain"
    )
    found = list(ibm1_spark.load("run").align_corpus(corpus))
    assert [set(x.links) for x in found] == expected
    assert found[5].e == cuts[5][0][0] and found[5].posteriors.shape == (
        len(found[5].e),
        len(found[5].f),
    )
    for form in ("jsonl", "giza", "words", "naacl"):
        assert ibm1("align", "run", corpus, "--format", form).out
    assert f"--subwords {kind}" in train(corpus, "--iterations", 1, out="hint").err


def test_links_as_words(ibm1, train):
    train(FRENCH, "--model", "hmm")
    answer = ibm1(
        "align", "run", write("c", "the red car ||| la voiture rouge\n|||\n"), "--format", "words"
    )
    assert answer.lines == ["the la\tred rouge\tcar voiture", ""]
    train(FRENCH, "--format", "words", out="words")
    assert "no positions" in ibm1("report", "words", "--gold", "run/alignments.txt", status=2).err


def test_offsets_and_projection():
    aligner = ibm1_spark.train(FRENCH, model="hmm", tokenize=True)
    e, f = " A  red car.", "Une voiture\u00a0rouge."
    found = aligner.align(e, f)
    assert [e[a:b] for a, b in found.e_offsets] == found.e == ["A", "red", "car", "."]
    assert [f[a:b] for a, b in found.f_offsets] == found.f
    assert found.word_pairs()[:3] == [("A", "Une"), ("red", "rouge"), ("car", "voiture")]
    fewer = replace(found, links=found.links[1:])
    assert fewer.project([(1, 3, "thing"), (0, 1, "odd")]) == ([(1, 3, "thing")], [(0, 1, "odd")])
    [(start, end, _)], _ = found.project([(4, 7, "colour")], characters=True)
    assert f[start:end] == "rouge"
    with pytest.raises(ibm1_spark.InputError, match="within 0 and 4"):
        found.project([(3, 9, "beyond")])


@pytest.mark.parametrize("seed", range(20))
def test_offsets_are_in_order_and_cover_the_text(seed):
    rng = random.Random(seed)
    parts = [
        "a",
        "B",
        "e\u0301",
        "é",
        " ",
        "  ",
        "\u00a0",
        ",",
        "'",
        "İ",
        "ß",
        "中",
        "\u200e",
        "1.5",
    ]
    e = "x" + "".join(rng.choices(parts, k=15))
    found = ibm1_spark.train(
        [(e, "y")], tokenize=seed % 2 == 0, lowercase=True, iterations=0
    ).align(e, "y")
    edges = [edge for span in found.e_offsets for edge in span]
    assert edges == sorted(edges) and len(found.e_offsets) == len(found.e)
    outside = zip([0, *edges[1::2]], [*edges[::2], len(e)], strict=True)
    assert not "".join(e[a:b] for a, b in outside).replace("\u200e", "").strip()
