"""Packed words against Python's own lists, dictionaries and counters."""

import pickle
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ibm1_spark
from ibm1_spark.text import words as module
from ibm1_spark.text.vocabulary import Vocabulary
from ibm1_spark.text.words import MISSING, Frequencies, Words

a_word = st.text("ab\x00\x01é中\uffff😀", min_size=1, max_size=3)
some_words = st.lists(a_word, max_size=30)
repeatable = settings(derandomize=True, max_examples=60, deadline=None)


def as_if_huge(patch):
    patch.setattr(module, "_MOST_IN_A_DICTIONARY", 0)
    patch.setattr(module, "_AT_ONCE", 3)
    patch.setattr(module, "hash", len, raising=False)  # so that most hashes collide


@repeatable
@given(some_words, st.randoms())
def test_words_behave_as_a_list(plain, rng):
    words = Words.of(plain)
    assert list(words) == plain == [words[k] for k in range(len(words))]
    assert [plain[k] for k in words.sorted_order()] == sorted(plain)
    indexes = rng.choices(range(len(plain)), k=len(plain) // 2)
    assert list(words.chosen(np.array(indexes, int))) == [plain[k] for k in indexes]
    distinct, numbers = words.numbered()
    assert list(distinct) == list(dict.fromkeys(plain))
    assert [distinct[k] for k in numbers] == plain
    saved = Words.of(["", *plain])
    assert saved.lines().tobytes() == "\n".join(["", *plain]).encode()
    assert Words.from_lines(saved.lines()) == saved == pickle.loads(pickle.dumps(saved))


@pytest.mark.parametrize("huge", [False, True])
@repeatable
@given(some_words, some_words)
def test_a_word_is_found_only_by_its_own_spelling(huge, known, asked):
    known = list(dict.fromkeys(known))
    with pytest.MonkeyPatch.context() as patch:
        if huge:
            as_if_huge(patch)
        found = Words.of(known).find(asked).tolist()
        one_by_one = list(map(Words.of(known).index, asked))
    assert one_by_one == [None if k == MISSING else k for k in found]
    assert found == [known.index(word) if word in known else MISSING for word in asked]


@repeatable
@given(st.lists(some_words, max_size=6), some_words)
def test_a_vocabulary_puts_frequent_words_first_and_keeps_its_ids(blocks, later):
    def by_frequency(counter):
        return sorted(counter, key=lambda word: (-counter[word], word))

    frequencies, plain = Frequencies(), Counter(word for block in blocks for word in block)
    with pytest.MonkeyPatch.context() as patch:
        as_if_huge(patch)
        for block in blocks:
            frequencies.add(Frequencies.of(block, [1] * len(block)))
        first = Vocabulary.empty().plus(frequencies)
        second = first.plus(Frequencies.of(later, [1] * len(later)))
    assert list(first.words) == ["", *by_frequency(plain)]
    new = by_frequency(Counter(word for word in later if word not in plain))
    assert list(second.words) == [*first.words, *new]
    assert second.counts.tolist() == [(plain + Counter(later))[word] for word in second.words]


def test_the_size_of_a_vocabulary_does_not_change_a_result(monkeypatch):
    pairs = [("The house", "La maison"), ("the red house", "la maison rouge"), ("red", "rouge")]
    new = [("the red houses of Paris", "les maisons rouges de Paris")]

    def results():
        aligner = ibm1_spark.train(pairs * 5, model="hmm", engine="local")
        return [(one.links, aligner.score(*new[0])) for one in aligner.align_corpus(pairs + new)]

    usual = results()
    as_if_huge(monkeypatch)
    assert results() == usual
