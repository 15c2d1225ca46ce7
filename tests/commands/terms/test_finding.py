"""Finding terms and counting candidates, against plain searches."""

import random
from collections import Counter

import numpy as np
import pytest

from ibm1_spark.commands.terms.candidates import features_of, ranked_candidates
from ibm1_spark.commands.terms.finder import TermFinder
from ibm1_spark.commands.terms.forms.lemmas import Morphology
from ibm1_spark.commands.terms.pieces import piece_edges, pieces_of
from ibm1_spark.commands.terms.prose import Prose, text_at

WORDS = [
    "Pump",
    "pumps",
    "PUMP",
    "mice",
    "mouse",
    "IT",
    "it",
    "pumpkin-pie",
    "pie",
    "(pie)",
    "a",
    "水泵",
    "水",
    "ปั๊ม",
    "12",
    "123",
    "l’eau",
]


@pytest.mark.parametrize("language", ["en", "de", None])
@pytest.mark.parametrize("seed", range(5))
def test_the_finder_finds_what_a_plain_search_does(seed, language):
    morphology = Morphology(language)
    rng = random.Random(seed)
    sentences = [" ".join(rng.choices(WORDS, k=rng.randrange(8))) for _ in range(80)]
    terms = [pieces_of(" ".join(rng.choices(WORDS, k=rng.randint(1, 3)))) for _ in range(12)]
    expected = {
        (form, k, first)
        for k, pieces in enumerate(map(pieces_of, sentences))
        for first in range(len(pieces))
        for term in terms
        if morphology.are_forms(term, form := pieces[first : first + len(term)])
    }
    places = TermFinder(terms, morphology).places(sentences)
    ours = [
        (x.form, k, first) for x in places for k, first in zip(x.sentences, x.firsts, strict=True)
    ]
    assert sorted(ours) == sorted(expected) != []
    assert all(len(piece_edges(x)) == len(pieces_of(x)) for x in sentences)


def test_candidates_are_the_repeated_runs_that_also_stand_alone():
    rng = random.Random(0)
    sentences = [" ".join(rng.choices(["aa", "bb", "cc", "dd", ","], k=9)) for _ in range(30)]
    runs = Counter(
        tuple(words[k : k + size])
        for words in map(str.split, sentences)
        for size in range(1, 6)
        for k in range(len(words) - size + 1)
        if "," not in words[k : k + size]
    )
    inside = {part for run, n in runs.items() for part in (run[1:], run[:-1]) if runs[part] == n}
    prose = Prose.of(sentences, "unicode")
    places, sizes, _ = features_of(prose, np.zeros(len(prose.words), bool), 2)
    ours = [tuple(text_at(prose, *both).split()) for both in zip(places, sizes, strict=True)]
    assert sorted(ours) == sorted(run for run, n in runs.items() if n > 1 and run not in inside)


def test_no_candidate_is_a_part_of_a_japanese_loan():
    prose = Prose.of(
        ["ロケールを設定する", "このロケールは古い", "ロケールの名前"] * 3, "unicode+icu"
    )
    is_function = prose.function_words(lambda words: np.zeros(len(words)))
    terms = {"".join(x.pieces) for x in ranked_candidates(prose, is_function, 50, 2)}
    assert "ロケール" in terms and "ケール" not in terms
